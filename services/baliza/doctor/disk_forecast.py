"""The disk that the next year's telemetry needs, against the room that is free."""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from baliza.doctor import Finding, telemetry_growth
from baliza.doctor.telemetry_growth import Storage
from baliza_codec.errors import UserError
from baliza_runtime.db.connections import DATABASE_FAULTS, connect
from baliza_runtime.log.connection import Log
from baliza_runtime.log.streams import stream_name
from baliza_runtime.system.disks import Disk, Use, size_text

CHECK = "disk for a year"
YEAR_DAYS = 365
_MAKE_ROOM = "add space, move old telemetry away with `baliza archive`, or set BALIZA_RETENTION_DAYS"


class Need(NamedTuple):
    use: Use
    storage: Storage
    kept_days: float | None
    disk: Disk | None

    def within(self, days: int) -> float:
        """It stops growing once it holds all that is kept."""
        held, daily = self.storage
        return min(daily * days, max(0, daily * self.kept_days - held)) if self.kept_days else daily * days


def judge(needs: list[Need]) -> Iterator[Finding]:
    """One finding for each disk. Two machines may give their disks one id."""
    by_disk = defaultdict[object, list[Need]](list)
    for need in needs:
        by_disk[need.disk and (need.disk.id, need.disk.total_bytes)].append(need)
    for shared in by_disk.values():
        seen = " and ".join(
            f"the {each.use} needs {size_text(each.within(YEAR_DAYS))} more" for each in shared
        )
        if (disk := shared[0].disk) is None:
            fix = "set BALIZA_LOG_FOLDER and BALIZA_DATABASE_FOLDER for a service on their machine"
            yield Finding("unknown", CHECK, f"{seen}, and the free space can't be seen", fix)
            continue
        room = max(0, disk.free_bytes - disk.floor_bytes)
        seen = f"{seen}, of {size_text(room)} free above the floor"
        too_many = (days for days in range(1, YEAR_DAYS + 1) if sum(n.within(days) for n in shared) > room)
        if day := next(too_many, None):
            yield Finding("warning", CHECK, f"{seen}, which runs out on day {day}", _MAKE_ROOM)
        else:
            yield Finding("ok", CHECK, seen)


async def examine(log: Log, disks: Mapping[Use, Disk], log_folder: Path | None) -> AsyncIterator[Finding]:
    rate = await telemetry_growth.recent_rate(log, datetime.now(UTC))
    if rate is None:
        yield Finding("ok", CHECK, "the log has too little recent telemetry for an estimate")
        return
    hours = rate.period / timedelta(hours=1)
    yield Finding("ok", CHECK, f"about {rate.events:,.0f} events a day, by the last {hours:,.1f} hours")
    link = await log.link()
    info = await link.call(link.jetstream.stream_info(stream_name(log.settings.domain, "telemetry")))
    in_log = await telemetry_growth.in_log(log, rate, log_folder)
    needs = [Need("log", in_log, (info.config.max_age or 0) / 86400, disks.get("log"))]
    try:
        async with connect(log.settings, "doctor") as connection:
            in_tables = await telemetry_growth.in_tables(connection, rate)
        needs.append(Need("database", in_tables, log.settings.retention_days, disks.get("database")))
    except (UserError, *DATABASE_FAULTS):
        yield Finding("unknown", CHECK, "the tables were not looked at", "mend the database first")
    for finding in judge(needs):
        yield finding
