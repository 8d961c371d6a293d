"""Archives each closed day, oldest first. A step that is cut off is done again by the next run."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

from baliza.archive import age_limit, audit_trail, copying, purging, service_needs
from baliza.archive.file_format import FORMAT, Heading
from baliza.archive.file_names import drafts_pattern, name_of, stretch_of
from baliza.archive.stored_times import first_from, last_before, telemetry_extent
from baliza.command_io.outputs import counted
from baliza_codec.errors import UserError
from baliza_runtime.db import schema
from baliza_runtime.db.connections import DATABASE_FAULTS, Connection, connect, schema_of
from baliza_runtime.log.connection import Log
from baliza_runtime.system.files import sync_folder

DAY = timedelta(days=1)


def midnight(moment: datetime) -> datetime:
    """The start of that day in UTC."""
    return datetime.combine(moment.astimezone(UTC).date(), time(), UTC)


@asynccontextmanager
async def _only_run(connection: Connection, domain: str) -> AsyncIterator[None]:
    key = f"archive {schema_of(domain)}"
    if not await connection.fetchval("SELECT pg_try_advisory_lock(hashtext($1))", key):
        raise UserError(f"another archive of the domain {domain} is running: wait for it")
    try:
        yield
    finally:
        # Closing the connection frees it too, but the next run may begin before the server has noticed.
        with suppress(*DATABASE_FAULTS):
            await connection.execute("SELECT pg_advisory_unlock(hashtext($1))", key, timeout=30)


@dataclass(frozen=True)
class Archiving:
    """Of the telemetry that was stored before `before`. `tell` gets results, and `warn` what needs care."""

    log: Log
    folder: Path
    before: datetime
    tell: Callable[[str], None]
    warn: Callable[[str], None]
    progress: Callable[[str], None] = lambda _: None
    preview: bool = False
    with_backfill: bool = True

    async def run(self) -> None:
        log, now = self.log, datetime.now(UTC)
        async with (
            connect(log.settings, "archive") as connection,
            nullcontext() if self.preview else _only_run(connection, log.settings.domain),
        ):
            await schema.check(connection)
            names = self._prepare_folder()
            before = min(self.before, now - (window := await service_needs.alerting_window(connection)))
            if before < self.before:
                self.warn(
                    f"The last {window.total_seconds():g} s stay in the log, since alerting needs them."
                )
            limits = [await service_needs.by_projector(log, connection)]
            limits += [await service_needs.by_backfill(log, now)] if self.with_backfill else []
            recorded, extent = await audit_trail.recorded(log), await telemetry_extent(log)
            if warning := await age_limit.age_limit_warning(log):
                self.warn(f"Warning: {warning}: {age_limit.REMEDY}.")
            if lost := age_limit.missed(extent, list(recorded)):
                self.warn(f"Warning: {lost}. Only the tables may still have them.")
            days = 0
            async for day, name in self._days(extent.log_id, before, names):
                if complaints := [each.complaint for each in limits if each.sequence < day.last]:
                    raise UserError(
                        f"{day.start:%Y-%m-%d} stays in the log, since {'; and '.join(complaints)}"
                    )
                await self._archive(day, self.folder / name, recorded.get(name, ""))
                days += 1
            if not days:
                self.tell(f"The log has no telemetry that was stored before {before:%Y-%m-%d %H:%M:%S} UTC.")

    def _prepare_folder(self) -> list[str]:
        """Returns the names in it. Its parent must exist, as a missing one may be an unmounted disk."""
        try:
            if not self.preview:
                if not self.folder.exists():
                    self.folder.mkdir(mode=0o700)
                    sync_folder(self.folder.absolute().parent)
                for draft in self.folder.glob(drafts_pattern(self.log.settings.domain)):
                    draft.unlink(missing_ok=True)
            elif not self.folder.exists() and self.folder.absolute().parent.is_dir():
                return []
            return sorted(path.name for path in self.folder.iterdir())
        except OSError as error:
            raise UserError(f"{self.folder} can't be used as a folder: {error.strerror or error}") from None

    async def _days(
        self, log_id: str, before: datetime, names: list[str]
    ) -> AsyncIterator[tuple[Heading, str]]:
        """A file that an earlier run left without finishing the purge keeps its name and its end."""
        log, after, limit = self.log, 0, await last_before(self.log, before)
        written = [(each, name) for name in names if (each := stretch_of(name)) and each.log_id == log_id]
        while (first := await first_from(log, after + 1)) and first.sequence <= limit:
            start = midnight(first.time)
            end = min(start + DAY, before)
            # A clock that was set back can put messages out of the order of their times.
            last, name = max(await last_before(log, end), first.sequence), None
            for stretch, its_name in written:
                if stretch.first <= first.sequence <= stretch.last:
                    last, name = stretch.last, its_name
            after = min(last, limit)
            day = Heading(FORMAT, log.settings.domain, log_id, start, end, first.sequence, after)
            yield day, name or name_of(day)

    async def _archive(self, day: Heading, path: Path, recorded_detail: str) -> None:
        total = day.last - day.first + 1
        what = f"{day.start:%Y-%m-%d}, {counted(total, 'message')}"
        if self.preview:
            self.tell(f"Would archive {what}, in {path}")
            return

        def showing(step: str) -> Callable[[int], None]:
            return lambda sequence: self.progress(f"{step} {what}: {(sequence - day.first) / total:.0%}")

        if not path.exists():
            await copying.write(self.log, day, path, showing("Writing"))
        file, final = await copying.compare(self.log, path, day.first, day.last, showing("Comparing"))
        if file.checksum not in recorded_detail:
            await audit_trail.record(self.log, file)
        size = path.stat().st_size
        if final:
            await purging.purge(self.log, day.log_id, final)
        self.tell(f"Archived {what}, in {path} ({size:,} bytes)")
