"""What the services still need of the telemetry stream."""

from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from baliza.alerting.settings import AlertingSettings
from baliza.archive.stored_times import last_before, telemetry_extent
from baliza.backfill.service import LOOK_BACK
from baliza.projector.checkpoints import Checkpoint, disagreement
from baliza_codec.errors import UserError
from baliza_codec.events import Position
from baliza_codec.events.gaps import IngestStarted
from baliza_codec.registry.services import ScopeEntry
from baliza_runtime.db.connections import Connection
from baliza_runtime.folds.snapshots import Snapshots
from baliza_runtime.log.bounded_retry import PATIENCE_SECONDS, retry_within
from baliza_runtime.log.connection import Log
from baliza_runtime.runner.live_settings import tuned
from baliza_runtime.settings import load


class ReadUntil(NamedTuple):
    """`complaint` says what to do if a later message should go."""

    sequence: int
    complaint: str


async def by_projector(log: Log, connection: Connection) -> ReadUntil:
    """Of the slowest partition."""
    checkpoints = await Checkpoint.each(connection, "telemetry")
    ask = partial(disagreement, log, checkpoints, await telemetry_extent(log))
    if reason := await retry_within(log, ask, PATIENCE_SECONDS):
        raise UserError(f"{reason}: restore the log, or run `baliza rebuild --force`, before you archive")
    complaint = "the projector has not read all of it: start it, or let it catch up"
    return ReadUntil(min(each.sequence for each in checkpoints), complaint)


async def by_backfill(log: Log, now: datetime) -> ReadUntil:
    """It resumes from its snapshot, or looks back a day, and reads only two kinds."""
    stored = Snapshots(log, "backfill", "telemetry", object).stored
    head = (await retry_within(log, stored, PATIENCE_SECONDS)).head
    start = head.sequence + 1 if head else now - LOOK_BACK
    sequence = min([await last_before(log, start, kind.kind()) for kind in (Position, IngestStarted)])
    remedy = "start it, let it catch up, or pass --without-backfill if you don't run it"
    return ReadUntil(sequence, f"backfill has not read all of it: {remedy}")


async def alerting_window(connection: Connection) -> timedelta:
    """Alerting keeps no place: it reads this much again at a start, and older telemetry alerts nobody."""
    settings = load(AlertingSettings)
    query = "SELECT value->'parameters' FROM registry WHERE entity = $1 AND value ? 'parameters'"
    scopes = [tuned(settings, row[0]) for row in await connection.fetch(query, ScopeEntry.ENTITY)]
    return timedelta(seconds=max(each.alert_late_seconds for each in (settings, *scopes)))
