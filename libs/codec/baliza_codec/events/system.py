"""What happens to Baliza itself."""

from typing import Any

from baliza_codec.events.base import Event, Stream


class RegistryChanged(Event, tag="registry_changed", kw_only=True):
    """Someone wrote an entry of the registry, or removed it (`value` is null)."""

    IDENTITY = ("entity", "id", "time")

    entity: str
    id: str
    value: dict[str, Any] | None
    by: str


class EventSetAside(Event, tag="event_set_aside", kw_only=True):
    """A consumer could not handle an event, and went on. `index` is null for a whole message."""

    IDENTITY = ("consumer", "stream", "sequence", "index", "payload")

    consumer: str
    stream: Stream
    sequence: int
    index: int | None
    error: str
    payload: str
