"""The API's settings."""

from typing import Annotated

from msgspec import Meta

from baliza_runtime.settings import Count, ExtractSettings, Port, Seconds


class ApiSettings(ExtractSettings, kw_only=True, frozen=True):
    api_port: Port = 8000
    api_request_bytes: Count = 512 * 1024
    api_connections: Count = 1000
    api_streams: Count = 200
    api_query_seconds: Seconds = 30.0
    api_domains: Annotated[str, Meta(pattern=r"^(\s*[a-z][a-z0-9_]{0,39}\s*(,|\Z))*\Z")] = ""
    console_session_hours: Annotated[float, Meta(gt=0, le=24 * 366)] = 12.0
    console_https: bool = False
    console_tiles: Annotated[str, Meta(pattern=r"^(https?://[A-Za-z0-9.:-]+/\S*)?\Z")] = ""
    console_tiles_credit: str = "© OpenStreetMap contributors"
