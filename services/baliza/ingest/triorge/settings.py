"""TRIORGE ingest's settings."""

from baliza_codec.triorge.episodes import END_SECONDS, SILENCE_SECONDS
from baliza_runtime.settings import Count, Port, Seconds, Settings


class TriorgeSettings(Settings, kw_only=True, frozen=True):
    triorge_port: Port = 4500
    triorge_repeat_seconds: Seconds = 2.0
    triorge_give_up_seconds: Seconds = 60.0
    triorge_unregistered_sends: Count = 5
    triorge_send_to_unregistered: bool = True
    triorge_end_seconds: Seconds = END_SECONDS
    triorge_silence_seconds: Seconds = SILENCE_SECONDS
    triorge_message_seconds: Seconds = 3600.0
