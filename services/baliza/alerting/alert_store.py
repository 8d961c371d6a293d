"""Raises, updates and clears alerts, and looks up the open ones."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from baliza_codec.bounded_dict import BoundedDict
from baliza_codec.cases import Cases
from baliza_codec.cases.alerts import EMERGENCY, Alert
from baliza_codec.events import Event, stable_id
from baliza_codec.events.alerts import AlertCleared, AlertEvent, AlertRaised, AlertUpdated

MOST_KEYS = 500_000


class Finding(NamedTuple):
    """What an alert is about. `subject` is a device, a port, a service or a stream."""

    type: str
    rule: str | None
    subject: str

    @property
    def key(self) -> str:
        return f"{self.type} {self.rule or '-'} {self.subject}"

    @classmethod
    def of(cls, alert: Alert) -> "Finding":
        return cls(alert.type, alert.rule, alert.key.split(" ", 2)[-1])


class SavedAlertStore(NamedTuple):
    open: dict[str, str]
    judged: dict[str, datetime]
    imported: set[str]


class AlertStore:
    """`emit` must apply an event to `alerts` at once, and see that it reaches the log."""

    def __init__(self, alerts: Cases[Alert], emit: Callable[[Event], object]) -> None:
        self.alerts = alerts
        self._emit = emit
        self._open: dict[str, str] = {}
        # For each key, the time up to which it has been judged, so that going over it again changes nothing.
        self._judged = BoundedDict[str, datetime](MOST_KEYS)
        # Alerts that came by import. Nobody is told of one until it is heard again.
        self.imported: set[str] = set()

    def note(self, alert: Alert, event: AlertEvent, imported: bool = False) -> None:
        """Takes every alert event, our own included, with the alert as it now stands."""
        if alert.is_open:
            self._open[alert.key] = alert.id
        elif self._open.get(alert.key) == alert.id:
            del self._open[alert.key]
        judges = isinstance(event, AlertRaised | AlertUpdated) or (
            isinstance(event, AlertCleared) and not event.by
        )
        # An emergency is told from a repeat by its reference, never by its time.
        if judges and alert.type != EMERGENCY:
            # It is taken out first, since a snapshot has the keys in the order in which they were put in.
            self._judged[alert.key] = max(event.time, self._judged.pop(alert.key, event.time))
        if imported:
            self.imported.add(alert.id)
        elif isinstance(event, AlertUpdated) and event.received == alert.heard:
            self.imported.discard(alert.id)
        if len(self.imported) > 2 * (len(self.alerts.open) + len(self.alerts.closed)):
            self.imported = {key for key in self.imported if self.alerts.get(key)}

    def dump(self) -> SavedAlertStore:
        return SavedAlertStore(self._open, self._judged, self.imported)

    def restore(self, saved: SavedAlertStore) -> None:
        self._open.update(saved.open)
        self._judged.update(saved.judged)
        self.imported.update(saved.imported)

    def open(self, key: str) -> Alert | None:
        return self.alerts.open.get(self._open.get(key, ""))

    def has_alerted(self, finding: Finding) -> bool:
        return finding.key in self._judged

    def is_news(self, finding: Finding, time: datetime) -> bool:
        judged = self._judged.get(finding.key)
        return judged is None or time > judged

    def hold(self, finding: Finding, time: datetime, now: datetime, summary: str, **fields: Any) -> None:
        """The condition holds as of `time`: raise its alert, or count a repeat on the open one."""
        if not self.is_news(finding, time):
            return
        if alert := self.open(finding.key):
            self.update(
                alert, time, now, count=alert.count + 1, summary=summary, position=fields.get("position")
            )
        else:
            self.raise_(finding, stable_id(finding.key, time), time, now, summary=summary, **fields)

    def lift(self, finding: Finding, time: datetime, now: datetime, note: str) -> None:
        """The condition ended at `time`."""
        if (alert := self.open(finding.key)) and time >= alert.latest:
            self.write(
                AlertCleared(
                    time=time,
                    received=now,
                    id=alert.id,
                    device=alert.device,
                    emergencies=alert.emergencies,
                    by=None,
                    note=note,
                )
            )

    def raise_(self, finding: Finding, key: str, time: datetime, now: datetime, **fields: Any) -> None:
        self.write(
            AlertRaised(
                time=time,
                received=now,
                id=key,
                type=finding.type,
                key=finding.key,
                rule=finding.rule,
                **fields,
            )
        )

    def update(self, alert: Alert, time: datetime, now: datetime, **changes: Any) -> None:
        fields = {
            "round": alert.round,
            "emergencies": alert.emergencies,
            "count": alert.count,
            "summary": alert.summary,
            **changes,
        }
        self.write(
            AlertUpdated(
                time=time,
                received=now,
                id=alert.id,
                device=alert.device,
                revision=alert.revision + 1,
                **fields,
            )
        )

    def write(self, event: AlertEvent) -> None:
        self._emit(event)
        if alert := self.alerts.get(event.id):
            self.note(alert, event)
