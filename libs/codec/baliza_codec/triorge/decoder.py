"""Either side's frames as events, for reading a capture."""

from datetime import datetime

from baliza_codec.events import Event, Position, TextReceived
from baliza_codec.events.triorge import TriorgeFrame
from baliza_codec.faults import Fault
from baliza_codec.triorge.episodes import Episodes
from baliza_codec.triorge.frames import Frame, Kind, parse_frame
from baliza_codec.triorge.reports import read_position
from baliza_codec.triorge.routes import parse_route


class Decoder:
    """Follows one unit, so that it can tell where an emergency ends."""

    def __init__(self, device: str) -> None:
        self._device = device
        self._episodes = Episodes()

    def decode(self, data: bytes, now: datetime) -> list[Event]:
        device = self._device
        try:
            frame = parse_frame(data)
            if frame.kind is Kind.TEXT:
                return [TextReceived(time=now, received=now, device=device, text=frame.text)]
            if frame.kind.is_report and not frame.is_poll:
                return self._report(frame, data, now)
            name = "poll" if frame.is_poll else frame.kind.name.lower()
            points = tuple({"lat": lat, "lon": lon} for lat, lon in parse_route(frame))
            return [TriorgeFrame(time=now, received=now, device=device, name=name, points=points)]
        except Fault as fault:
            return [fault.rejection("triorge", data, now, device)]

    def _report(self, frame: Frame, data: bytes, now: datetime) -> list[Event]:
        try:
            place: Event = read_position(frame, self._device, now)
        except Fault as fault:
            place = fault.rejection("triorge", data, now, self._device)
        events = self._episodes.hear(
            self._device, frame.kind, place if isinstance(place, Position) else None, now
        )
        for event in events:
            self._episodes.apply(event)
        return [*events, place]
