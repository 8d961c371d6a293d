"""OsmAnd ingest's settings."""

from baliza_runtime.settings import Count, Port, Seconds, Settings


class OsmandSettings(Settings, kw_only=True, frozen=True):
    osmand_port: Port = 5055
    osmand_connections: Count = 2000
    osmand_request_seconds: Seconds = 30.0
    osmand_store_seconds: Seconds = 5.0
