"""Mesh ingest's settings."""

from baliza_runtime.settings import Count, Days, Port, Seconds, Settings


class MeshSettings(Settings, kw_only=True, frozen=True):
    mesh_port: Port = 4510
    mesh_unreachable_seconds: Seconds = 4.0
    mesh_update_seconds: Seconds = 5.0
    mesh_grace_seconds: Seconds = 15.0
    mesh_forget_days: Days = 7.0
    mesh_vehicles: Count = 20_000
    mesh_unit_vehicles: Count = 200
