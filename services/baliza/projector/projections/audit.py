"""The audit trail: a row for each event that a user, a token or the command line made."""

from typing import Any, NamedTuple

from baliza.projector.batch import Batch, Projection
from baliza.projector.table import Table
from baliza_codec.authors import ALERTING, DISPATCH
from baliza_codec.events import Event, RegistryChanged
from baliza_codec.events.access import AccessChanged
from baliza_codec.events.alerts import AlertAcknowledged, AlertCleared, AlertNoted, ChannelTestRequested
from baliza_codec.events.assignments import AssignmentDated
from baliza_codec.events.commands_and_messages import CommandQueued, MessageQueued
from baliza_codec.events.gaps import GapOpened
from baliza_codec.events.incidents import IncidentChanged, UnitStatusSet
from baliza_codec.events.runs import RunEnded, RunOpened
from baliza_runtime.db.connections import Connection, storable

AUDIT = Table(
    "audit",
    "time timestamptz, id text, by text, action text, entity text, subject text, detail jsonb",
    key=("time", "id"),
)
# An index entry has a limit on its size.
MOST_CHARACTERS = 300


class AuditRow(NamedTuple):
    by: str | None
    action: str
    entity: str
    subject: str
    detail: dict[str, Any]


def _is_automatic(event: Event) -> bool:
    """Services sign these kinds with names of their own. In the other kinds they leave `by` null."""
    match event:
        case MessageQueued(by=by):
            return event.parent is not None or by in (ALERTING, DISPATCH) or by.startswith("keyword:")
        case CommandQueued():
            return event.by == DISPATCH
        case IncidentChanged():
            return event.by == DISPATCH or event.action == "message"
        case UnitStatusSet():
            return event.source not in ("operator", "crew")
        case RegistryChanged():
            return event.by == DISPATCH or event.by.startswith("change of serial ")
    return False


def _fields(event: Event, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(event, name))}


def _audit_row(e: Event) -> AuditRow | None:
    match e:
        case RegistryChanged():
            # A channel's `vault` is only the name of its secret, and tells a reader nothing.
            value = {name: each for name, each in (e.value or {}).items() if name != "vault"}
            return AuditRow(e.by, "removed" if e.value is None else "saved", e.entity, e.id, value)
        case AssignmentDated():
            return AuditRow(e.by, "move_dated", "device", e.device, _fields(e, "vehicle", "since"))
        case AccessChanged():
            entity = {"token": "token", "restore": "backup", "crew": "vehicle", "telemetry": "archive"}.get(
                e.action.partition("_")[0], "user"
            )
            return AuditRow(e.by, e.action, entity, e.subject, _fields(e, "detail"))
        case AlertAcknowledged() | AlertCleared() | AlertNoted():
            return AuditRow(
                e.by, e.kind().removeprefix("alert_"), "alert", e.id, _fields(e, "device", "note")
            )
        case CommandQueued():
            return AuditRow(e.by, "sent", "command", e.device, _fields(e, "id", "command", "arguments"))
        case MessageQueued():
            return AuditRow(e.by, "sent", "message", e.device, _fields(e, "id", "text", "urgent"))
        case RunOpened():
            return AuditRow(
                e.by, "opened", "run", e.device, _fields(e, "id", "vehicle", "destination", "note")
            )
        case RunEnded():
            return AuditRow(e.by, "ended", "run", e.device, _fields(e, "id", "detail"))
        case IncidentChanged():
            named = ("number", "details", "vehicle", "reason", "text", "other", "outcome")
            return AuditRow(e.by, e.action, "incident", e.id, _fields(e, *named))
        case UnitStatusSet():
            return AuditRow(e.by, "status_set", "vehicle", e.vehicle, _fields(e, "status", "incident"))
        case GapOpened():
            return AuditRow(e.by, "requested", "backfill", e.device, _fields(e, "id", "start", "end"))
        case ChannelTestRequested():
            return AuditRow(e.by, "tested", "channel", e.channel, {})
    return None


async def apply(connection: Connection, batch: Batch) -> None:
    records = batch.decoded_messages(lambda kind: kind.STREAM == "records")
    rows = []
    for event in (event for decoded in records for event in decoded.events):
        row = _audit_row(event)
        if row and row.by is not None and not _is_automatic(event):
            texts = (row.by, row.action, row.entity, row.subject)
            kept = (storable(text[:MOST_CHARACTERS]) for text in texts)
            rows.append((event.time, event.identity(), *kept, row.detail))
    await AUDIT.append(connection, rows)


PROJECTION = Projection(apply, records=(AUDIT,))
