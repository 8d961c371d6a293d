"""One vehicle that drives the fixes of an NMEA recording."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from random import Random

from baliza_codec import nmea
from baliza_codec.faults import Fault
from baliza_sim.tracker.device import live_frames
from baliza_sim.tracker.link import Transmission
from baliza_sim.tracker.records import Format, Report, record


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


def drive_reports(
    route: Route,
    serial: int,
    *,
    speed: float | None = None,
    shuffle_seed: int | None = None,
    now: datetime | None = None,
    format: Format = "epoch",
) -> list[Report]:
    """A report for each fix, due at `speed` times real time, or all at once.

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
    records = [
        record(
            time + timedelta(seconds=shift_s),
            rmc.lat or 0,
            rmc.lon or 0,
            format=format,
            speed_kmh=rmc.speed_kmh or 0,
            course_deg=rmc.course_deg or 0,
            fix=rmc.fix,
        )
        for time, rmc in route.fixes.items()
    ]
    if shuffle_seed is None:
        return [Report(due_s, serial, made) for due_s, made in zip(dues_s, records, strict=True)]
    order = list(range(len(records)))
    Random(shuffle_seed).shuffle(order)
    return [Report(due_s, serial, records[index], index) for due_s, index in zip(dues_s, order, strict=True)]


def drive(
    route: Route,
    serial: int,
    *,
    speed: float | None = None,
    shuffle_seed: int | None = None,
    now: datetime | None = None,
) -> list[Transmission]:
    """The frames of `drive_reports`."""
    return list(live_frames(drive_reports(route, serial, speed=speed, shuffle_seed=shuffle_seed, now=now)))
