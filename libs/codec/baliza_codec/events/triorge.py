"""What only TRIORGE units report."""

from typing import Literal

from baliza_codec.events.base import DeviceId, Event, Latitude, Longitude
from baliza_codec.events.reports import Report


class ResponseStarted(Report, tag="response_started", kw_only=True):
    """A unit is on a run: it answers someone else's emergency."""

    IDENTITY = ("device", "reference")

    cause: str
    reference: str
    lat: Latitude | None = None
    lon: Longitude | None = None


class ResponseEnded(Report, tag="response_ended", kw_only=True):
    IDENTITY = ("device", "reference")

    reference: str


class TriorgeAnswer(Report, tag="triorge_answer", kw_only=True):
    """A unit answered the centre. `part` counts the frames of a message, from 1."""

    IDENTITY = ("device", "subject", "reference", "part")

    subject: Literal["start", "end", "text", "message"]
    reference: str
    part: int = 0


class TriorgeAddress(Report, tag="triorge_address", kw_only=True):
    """A unit was heard at another address or port than before."""

    IDENTITY = ("device", "time", "address", "port")

    address: str
    port: int


class TriorgeFrame(Event, tag="triorge_frame", kw_only=True):
    """A frame that reports nothing, as `baliza decode` shows it. Ingest stores none."""

    IDENTITY = ("device", "time", "name")

    device: DeviceId
    name: str
    points: tuple[dict[str, float], ...] = ()
