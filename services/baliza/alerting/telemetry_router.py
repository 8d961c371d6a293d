"""Passes telemetry to the rules. What comes late is remembered, and alerts nobody."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from struct import Struct
from typing import cast

from msgspec import ValidationError

from baliza.alerting import telemetry_decoding
from baliza.alerting.geofence_crossings import Crossings, Moves, Origin
from baliza.alerting.known_devices import LastSeen
from baliza.alerting.rules import Rules
from baliza.alerting.telemetry_decoding import Decoded, Fix, Heard
from baliza.alerting.threshold_rules import ThresholdRules
from baliza_codec.events import Position, Report, SensorReading
from baliza_codec.fixes import FUTURE_AFTER
from baliza_codec.registry.geofences import FenceEntry
from baliza_runtime.log.messages import Message
from baliza_runtime.log.shared_times import SharedTimes

_write_point = Struct("3d").pack_into


class TelemetryRouter:
    def __init__(self, rules: Rules, fences: Mapping[str, FenceEntry], late_after: timedelta) -> None:
        self._fleet = rules.fleet
        self._late_after = late_after
        self._crossings = Crossings(rules, fences)
        self._times = SharedTimes()
        self.levels = ThresholdRules(rules)
        # When the last report that it has heard was received.
        self.heard_until: datetime | None = None

    def configure(self) -> None:
        if self._crossings.configure() | self.levels.configure():
            for known in self._fleet.heard.values():
                known.settled_in = None

    def read(self, message: Message) -> Decoded:
        return telemetry_decoding.decode(message, self.levels.sensors)

    def hear(self, events: Decoded, now: datetime) -> None:
        """Takes events of one kind."""
        match events[0] if events else None:
            case Fix() | Position():
                self._hear_positions(cast(Sequence[Fix | Position], events), now)
            case Heard():
                self._hear_alive(cast(Sequence[Heard], events))
            case Report():
                self._hear_reports(cast(Sequence[Report], events), now)

    def _hear_alive(self, reports: Sequence[Heard]) -> None:
        for report, _ in groupby(reports):
            try:
                self.heard_until = received = self._times[report.received]
            except ValidationError:
                continue
            self._fleet.hear(report.device, received)

    def _hear_reports(self, reports: Sequence[Report], now: datetime) -> None:
        named, self.heard_until = self.levels.sensors, reports[-1].received
        for report in reports:
            self._fleet.hear(report.device, report.received)
            if (
                isinstance(report, SensorReading)
                and report.sensor in named
                and (age := report.received - report.time) >= -FUTURE_AFTER
            ):
                self.levels.judge_reading(report, now, late=age > self._late_after)

    def _hear_positions(self, fixes: Sequence[Fix | Position], now: datetime) -> None:
        """The rules see a fix only if it may change what they hold of its device."""
        heard, times, lowest_limit = self._fleet.heard, self._times, self.levels.lowest_limit_kmh
        moves, last_received = Moves([], [], [], {}), None
        for fix, mask in zip(fixes, self._crossings.holding(fixes), strict=True):
            try:
                time = times.get(fix.time) or times[fix.time]
                if fix.received != last_received:
                    self.heard_until = received = times[fix.received]
                    last_received, live_since = fix.received, received - self._late_after
            except ValidationError:
                continue
            known = heard.get(fix.device)
            if known is None:
                known = heard[fix.device] = LastSeen(received)
            elif received > known.seen:
                known.seen = received
            # This is `Position.trusted`, without the cost of a call.
            if not fix.fix or fix.future or fix.lat is None or fix.lon is None:
                continue
            if known.time is not None and time <= known.time:
                continue
            if time < live_since or known.settled_in != mask or (fix.speed_kmh or 0.0) > lowest_limit:
                position = fix.position(time, received) if isinstance(fix, Fix) else fix
                if time < live_since:
                    self._judge(moves, now)
                    self._note_late(position, known)
                else:
                    self._add(moves, position, known, mask)
                known.settled_in = None
            known.time = time
            _write_point(known.point, 0, fix.lat, fix.lon, fix.accuracy_m or 0.0)
        self._judge(moves, now)

    def _note_late(self, fix: Position, known: LastSeen) -> None:
        self._crossings.note_late(fix.device, known, known if known.time else self._recall(fix))
        self.levels.note_late_speed(fix)

    def _add(self, moves: Moves, fix: Position, known: LastSeen, mask: int) -> None:
        if known.sides is None and (before := known if known.time else self._recall(fix)):
            moves.origins[len(moves.fixes)] = Origin.of(before)
        moves.fixes.append(fix)
        moves.devices.append(known)
        moves.masks.append(mask)

    def _recall(self, fix: Position) -> LastSeen | None:
        """The device's fix from before the start, if that is older than this first one."""
        stored = self._fleet.recalled.get(fix.device)
        if stored and stored.time and stored.time < fix.time:
            return self._fleet.recalled.pop(fix.device)
        return None

    def _judge(self, moves: Moves, now: datetime) -> None:
        """It leaves `moves` empty."""
        if moves.fixes:
            self._crossings.judge(moves, now)
            self.levels.judge_speeds(moves.fixes, now)
            self._mark_settled(moves)
            for each in moves:
                each.clear()

    def _mark_settled(self, moves: Moves) -> None:
        for fix, known, mask in zip(moves.fixes, moves.devices, moves.masks, strict=True):
            if self._crossings.is_settled(fix.device) and self.levels.is_speed_settled(fix.device):
                known.settled_in = mask
