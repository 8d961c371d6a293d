"""Rules that compare a speed, a digital sensor or a probe with a threshold."""

import math
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple

from baliza.alerting.rules import Rule, Rules
from baliza_codec.events import Position, SensorReading
from baliza_codec.registry.alerting import Overspeed, ProbeRange, SensorState

LevelRule = Rule[Overspeed | SensorState | ProbeRange]
# A fix that is vaguer than this comes from cell towers, and its speed from the jump between two of them.
VAGUEST_FOR_SPEED_M = 200


class _Change(NamedTuple):
    time: datetime
    received: datetime
    what: str


class _Level:
    """One rule's devices: those for which it holds, and those whose last change has yet to last."""

    def __init__(self, rules: Rules, rule: LevelRule) -> None:
        self._rules = rules
        self.rule = rule
        alerts = rules.store.alerts.open.values()
        self.holding = {alert.device for alert in alerts if alert.rule == rule.id and alert.device}
        self.pending: dict[str, _Change] = {}
        # Those of `holding` for which late history shows that the condition ended.
        self.interrupted: set[str] = set()

    def note_late(self, device: str, holds: bool) -> None:
        """History raises and clears nothing, but a live report after it may show a new beginning."""
        if not holds:
            if device in self.holding:
                self.interrupted.add(device)
            else:
                self.pending.pop(device, None)

    def observe(self, report: Position | SensorReading, holds: bool, what: str, now: datetime) -> None:
        device = report.device
        if device in self.interrupted:
            self.interrupted.remove(device)
            if holds and not self._rules.store.open(self.rule.finding(device).key):
                self.holding.discard(device)
                self.pending.pop(device, None)
        if holds == (device in self.holding):
            self.pending.pop(device, None)
        elif not holds or self._rules.fleet.covers(self.rule.entry, device):
            change = self.pending.setdefault(device, _Change(report.time, report.received, what))
            if (report.time - change.time).total_seconds() >= self.rule.when.dwell_seconds:
                self.confirm(device, now)

    def confirm(self, device: str, now: datetime) -> None:
        change = self.pending.pop(device)
        self.holding ^= {device}
        self.interrupted.discard(device)
        summary = f"{self._rules.fleet.title(device)}: {change.what}"
        if device in self.holding:
            self._rules.hold(self.rule, device, device, change.time, now, summary)
        else:
            self._rules.store.lift(self.rule.finding(device), change.time, now, summary)


class ThresholdRules:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._levels: dict[LevelRule, _Level] = {}
        self._speeds: list[tuple[_Level, float]] = []
        self.lowest_limit_kmh = math.inf
        self._sensors: dict[str, list[_Level]] = {}
        # Only for sensors that a rule names.
        self._read_at: dict[tuple[str, str], datetime] = {}

    def configure(self) -> bool:
        """Whether the rules on speed have changed."""
        found: list[LevelRule] = [
            *self._rules.of(Overspeed),
            *self._rules.of(SensorState),
            *self._rules.of(ProbeRange),
        ]
        self._levels = {rule: self._levels.get(rule) or _Level(self._rules, rule) for rule in found}
        before, self._speeds, self._sensors = self._speeds, [], {}
        for rule, level in self._levels.items():
            if isinstance(rule.when, Overspeed):
                self._speeds.append((level, rule.when.limit_kmh))
            else:
                self._sensors.setdefault(rule.when.sensor, []).append(level)
        self.lowest_limit_kmh = min((limit for _, limit in self._speeds), default=math.inf)
        return self._speeds != before

    @property
    def sensors(self) -> Collection[str]:
        """Those that a rule names."""
        return self._sensors

    def judge_speeds(self, fixes: Sequence[Position], now: datetime) -> None:
        for level, limit in self._speeds:
            holding, pending, interrupted = level.holding, level.pending, level.interrupted
            for fix in fixes:
                speed = fix.speed_kmh
                if (
                    speed is not None
                    and (
                        (speed > limit) != (fix.device in holding)
                        or fix.device in pending
                        or (interrupted and fix.device in interrupted)
                    )
                    and (fix.accuracy_m or 0) <= VAGUEST_FOR_SPEED_M
                ):
                    level.observe(fix, speed > limit, f"{speed:.0f} km/h, where the limit is {limit:g}", now)

    def is_speed_settled(self, device: str) -> bool:
        """Whether a fix within every limit would change nothing."""
        return not any(device in level.holding or device in level.pending for level, _ in self._speeds)

    def note_late_speed(self, fix: Position) -> None:
        if fix.speed_kmh is not None and (fix.accuracy_m or 0) <= VAGUEST_FOR_SPEED_M:
            for level, limit in self._speeds:
                level.note_late(fix.device, fix.speed_kmh > limit)

    def judge_reading(self, reading: SensorReading, now: datetime, late: bool = False) -> None:
        levels, key = self._sensors.get(reading.sensor), (reading.device, reading.sensor)
        if not levels or reading.time < self._read_at.get(key, reading.time):
            return
        self._read_at[key] = reading.time
        value = reading.value
        for level in levels:
            when = level.rule.when
            if isinstance(when, SensorState):
                holds, what = bool(value) == when.state, f"{reading.sensor} is {'on' if value else 'off'}"
            else:
                assert isinstance(when, ProbeRange)
                what = f"{reading.sensor} reads {value:g}"
                holds = (when.min is not None and value < when.min) or (
                    when.max is not None and value > when.max
                )
            if late:
                level.note_late(reading.device, holds)
            else:
                level.observe(reading, holds, what, now)

    def settle(self, heard_until: datetime, now: datetime) -> None:
        """A sensor may report only its changes, so its state also counts as lasting while it says nothing."""
        for level in (level for levels in self._sensors.values() for level in levels):
            for device, change in list(level.pending.items()):
                if (heard_until - change.received).total_seconds() >= level.rule.when.dwell_seconds:
                    level.confirm(device, now)
