"""Tracker ingest's settings."""

from baliza_runtime.settings import Count, Port, Seconds, Settings


class TrackerSettings(Settings, kw_only=True, frozen=True):
    tracker_port: Port = 4490
    tracker_tcp_port: Port = 4480
    tracker_crc: str = "ccitt-false"
    tracker_acknowledge_seconds: Seconds = 120.0
    tracker_online_seconds: Seconds = 120.0
    tracker_retry_seconds: Seconds = 10.0
    tracker_tcp_connections: Count = 10_000
    tracker_tcp_idle_seconds: Seconds = 600.0
    tracker_tcp_frame_seconds: Seconds = 10.0
    tracker_tcp_buffer_bytes: Count = 4096
