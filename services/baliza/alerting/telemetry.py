"""Passes telemetry to the rules. What comes late is remembered, and alerts nobody."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import cast

from baliza.alerting.crossings import Crossings, Move
from baliza.alerting.levels import Levels
from baliza.alerting.rules import Rules
from baliza_codec.events import Event, Position, Report, SensorReading
from baliza_codec.fixes import FUTURE_AFTER
from baliza_codec.registry.geofences import FenceEntry


class Telemetry:
    def __init__(self, rules: Rules, fences: Mapping[str, FenceEntry], late_after: timedelta) -> None:
        self._fleet = rules.fleet
        self._late_after = late_after
        self._crossings = Crossings(rules, fences)
        self.levels = Levels(rules)

    def configure(self) -> None:
        self._crossings.configure()
        self.levels.configure()

    def hear(self, events: Sequence[Event], now: datetime) -> None:
        """Takes events of one kind."""
        if isinstance(events[0], Position):
            self._hear_positions(cast(Sequence[Position], events), now)
            return
        for event in events:
            if isinstance(event, Report):
                self._fleet.hear(event.device, event.received)
            if (
                isinstance(event, SensorReading)
                and -FUTURE_AFTER <= event.received - event.time <= self._late_after
            ):
                self.levels.judge_reading(event, now)

    def _hear_positions(self, positions: Sequence[Position], now: datetime) -> None:
        seen, fixes, recalled = self._fleet.seen, self._fleet.fixes, self._fleet.recalled
        moves: list[Move] = []
        for fix in positions:
            device, received = fix.device, fix.received
            if device not in seen or received > seen[device]:
                seen[device] = received
            before = fixes.get(device)
            if not fix.trusted or (before and fix.time <= before.time):
                continue
            fixes[device] = fix
            if before is None and (stored := recalled.get(device)) and stored.time < fix.time:
                before = recalled.pop(device)
            if received - fix.time <= self._late_after:
                moves.append((fix, before))
            else:
                self._judge(moves, now)
                moves = []
                self._crossings.forget(device)
        self._judge(moves, now)

    def _judge(self, moves: list[Move], now: datetime) -> None:
        if moves:
            self._crossings.judge(moves, now)
            self.levels.judge_speeds([fix for fix, _ in moves], now)
