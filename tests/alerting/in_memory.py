"""Alerting's parts wired together, with no log and no clock."""

from datetime import timedelta

import msgspec

from baliza.alerting.alert_store import AlertStore
from baliza.alerting.emergencies import Emergencies
from baliza.alerting.escalation import Escalation
from baliza.alerting.known_devices import Fleet
from baliza.alerting.rules import Rules
from baliza.alerting.telemetry_decoding import parts_of
from baliza.alerting.telemetry_router import TelemetryRouter
from baliza_codec.cases import Cases, alerts
from baliza_codec.events import Emergency
from baliza_codec.events.alerts import AlertAcknowledged, AlertCleared
from baliza_codec.registry.alerting import RuleEntry
from baliza_runtime.log.messages import Message
from tests.support.samples import at


def emergency(seconds=0, device="mesh:a.1", reference="e1", cause="manual", **fields):
    return Emergency(
        device=device,
        time=at(seconds),
        reference=reference,
        cause=cause,
        **{"received": at(seconds)} | fields,
    )


def message_of(events):
    return Message("telemetry", 1, events[0].kind(), msgspec.json.encode(events))


class AlertingCores:
    def __init__(self, rules=(), fences=(), contacts=(), channels=()):
        self.log, self.alerts, self.fleet = [], Cases(alerts.FOLD), Fleet()
        self.store = AlertStore(self.alerts, self.emit)
        self.fences = dict(fences)
        entries = {
            key: rule if isinstance(rule, RuleEntry) else RuleEntry(when=rule)
            for key, rule in dict(rules).items()
        }
        self.rules = Rules(self.store, self.fleet, entries, dict(contacts), dict.fromkeys(channels))
        self.emergencies = Emergencies(self.store, self.fleet)
        self.escalation = Escalation(self.rules, retry_seconds=2, attempts=3)
        self.telemetry = TelemetryRouter(self.rules, self.fences, timedelta(seconds=180))
        self.inputs = 0

    def emit(self, event, imported=False):
        self.log.append(event)
        alert = self.alerts.apply(event)
        self.store.note(alert, event, imported)
        self.emergencies.note(alert, event, imported)
        self.escalation.review(alert.id)

    def restarted(self, imported=False):
        restarted = AlertingCores(self.rules.entries, self.fences, self.rules.contacts, self.rules.channels)
        for event in self.log:
            restarted.emit(event, imported)
        return restarted

    def hear(self, *events):
        for event in events:
            self.inputs += 1
            self.emergencies.hear(event, (self.inputs, 0), event.received)

    def sense(self, *events, together=False):
        self.telemetry.configure()
        for batch in [events] if together else [[event] for event in events]:
            self.read(message_of(batch), batch[-1].received)

    def read(self, message, now):
        for part in parts_of(message):
            self.telemetry.hear(self.telemetry.read(part), now)

    def act(self, what, seconds, alert=None):
        alert, kind = alert or self.one, {"ack": AlertAcknowledged, "clear": AlertCleared}[what]
        self.emit(
            kind(
                time=at(seconds), received=at(seconds), id=alert.id, emergencies=alert.emergencies, by="desk"
            )
        )

    @property
    def all(self):
        return sorted(self.alerts, key=lambda alert: (alert.time, alert.type))

    @property
    def one(self):
        (alert,) = self.all
        return alert

    def story(self):
        """Each alert as (type, seconds at which it began, status)."""
        return [(alert.type, round((alert.time - at(0)).total_seconds()), alert.status) for alert in self.all]
