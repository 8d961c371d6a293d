"""One vehicle that drives the fixes of an NMEA recording."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from random import Random

from baliza_codec import nmea, tracker
from baliza_codec.faults import Fault
from baliza_sim.tracker.fleet import imei_of
from baliza_sim.tracker.link import Transmission, live_sequence


@dataclass
class Route:
    """The sentences that a tracker can send, by their whole second, and what became of the others."""

    fixes: dict[datetime, nmea.Rmc] = field(default_factory=dict)
    skipped: int = 0
    first_skipped: str | None = None

    def skip(self, number: int, reason: str) -> None:
        self.skipped += 1
        self.first_skipped = self.first_skipped or f"line {number}: {reason}"


def read_route(lines: Iterable[tuple[int, str]]) -> Route:
    """Read numbered lines. Sentences other than RMC are passed over."""
    route = Route()
    for number, text in lines:
        if nmea.is_other_sentence(text):
            continue
        try:
            rmc = nmea.parse_rmc(text)
        except Fault as fault:
            route.skip(number, fault.reason)
            continue
        if rmc.time is None:
            route.skip(number, "the sentence has no usable date and time")
        elif route.fixes.setdefault(rmc.time.replace(microsecond=0), rmc) is not rmc:
            route.skip(number, "an earlier sentence has the same second, and a tracker sends one for each")
    return route


def drive(
    route: Route,
    serial: int,
    *,
    speed: float | None = None,
    shuffle_seed: int | None = None,
    now: datetime | None = None,
) -> list[Transmission]:
    """A frame for each fix, due at `speed` times real time, or all at once.

    With `now`, times move by whole seconds to be as recent as they can without any being sent early.
    """
    times = list(route.fixes)
    if not times:
        return []
    gaps_s = (max(0.0, (later - earlier).total_seconds()) for earlier, later in pairwise(times))
    dues_s = [elapsed / speed if speed else 0.0 for elapsed in accumulate(gaps_s, initial=0.0)]
    shift_s = 0.0
    if now:
        shift_s = (
            min((now - time).total_seconds() + due for time, due in zip(times, dues_s, strict=True)) // 1
        )
    frames = [
        tracker.position_frame(
            serial,
            time + timedelta(seconds=shift_s),
            rmc.lat or 0,
            rmc.lon or 0,
            speed_kmh=rmc.speed_kmh or 0,
            course_deg=rmc.course_deg or 0,
            fix=rmc.fix,
            live_sequence=live_sequence(index),
            extra=b"" if index else tracker.connection_subframe(imei_of(serial)),
        )
        for index, (time, rmc) in enumerate(route.fixes.items())
    ]
    if shuffle_seed is not None:
        Random(shuffle_seed).shuffle(frames)
    return [Transmission(due_s, serial, frame) for due_s, frame in zip(dues_s, frames, strict=True)]
