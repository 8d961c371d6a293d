"""The API's settings."""

from baliza_runtime.settings import Count, Port, Seconds, Settings


class ApiSettings(Settings, kw_only=True, frozen=True):
    api_port: Port = 8000
    api_request_bytes: Count = 512 * 1024
    api_connections: Count = 1000
    api_streams: Count = 200
    api_query_seconds: Seconds = 30.0
