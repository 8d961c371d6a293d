"""Geofence entry and exit. A crossing counts once a later fix shows that it has lasted the dwell time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from baliza.alerting.geofence_side import Side
from baliza.alerting.known_devices import LastSeen
from baliza.alerting.rules import Rule, Rules
from baliza.alerting.telemetry_decoding import Fix
from baliza_codec.events import Position
from baliza_codec.registry.alerting import Crossing
from baliza_codec.registry.geofences import FenceEntry


class Origin(NamedTuple):
    """An earlier fix, from which a device came."""

    lon: float
    lat: float
    accuracy_m: float | None

    @classmethod
    def of(cls, known: LastSeen) -> "Origin":
        return cls(known.point[1], known.point[0], known.point[2])


class Moves(NamedTuple):
    """Live fixes in their order, and what is known of each one's device."""

    fixes: list[Position]
    devices: list[LastSeen]
    # From `Crossings.holding`.
    masks: list[int]
    # Where a device whose sides aren't known came from, by its fix's index.
    origins: dict[int, Origin]


class Crossings:
    """A device is on the side of its last live fix, except for the rules that keep a `Side` for it."""

    def __init__(self, rules: Rules, fences: Mapping[str, FenceEntry]) -> None:
        self._rules = rules
        self._entries = fences
        self._in_force: list[tuple[Rule[Crossing], FenceEntry]] = []
        self._watching: list[list[Rule[Crossing]]] = []
        self._bits: dict[str, int] = {}
        # By device and rule: crossings that have yet to last, and devices that are at an edge or in doubt.
        self._unsettled: dict[str, dict[str | None, Side]] = {}
        # For each device whose latest fix came late, the live one before, if it had any.
        self._last_live: dict[str, Origin | None] = {}

    def configure(self) -> bool:
        """Whether anything has changed."""
        rules = [rule for rule in self._rules.of(Crossing) if rule.when.geofence in self._entries]
        in_force = [(rule, self._entries[rule.when.geofence]) for rule in rules]
        if in_force == self._in_force:
            return False
        by_fence = defaultdict(list)
        for rule in rules:
            by_fence[rule.when.geofence].append(rule)
        unchanged = {each[0].id for each in in_force if each in self._in_force}
        self._unsettled = {
            device: kept
            for device, sides in self._unsettled.items()
            if (kept := {key: side for key, side in sides.items() if key in unchanged})
        }
        self._in_force, self._watching = in_force, list(by_fence.values())
        self._bits = {fence: bit for bit, fence in enumerate(by_fence)}
        for known in self._rules.fleet.heard.values():
            known.sides = None
        self._resume({rule.id: rule for rule in rules if rule.id not in unchanged})
        if by_fence:
            # Imported here because numpy and shapely take memory that most fleets don't need.
            from baliza.alerting.geofence_index import Fences

            self._fences = Fences([self._entries[fence] for fence in by_fence])
        return True

    def holding(self, fixes: Sequence[Fix | Position]) -> list[int]:
        """For each fix, a bit for each watched geofence that holds it."""
        if not self._watching:
            return [0] * len(fixes)
        return self._fences.holding([fix.lon for fix in fixes], [fix.lat for fix in fixes])

    def is_settled(self, device: str) -> bool:
        """Whether, after a live fix, another within the same geofences would change nothing."""
        return device not in self._unsettled

    def _resume(self, rules: Mapping[str | None, Rule[Crossing]]) -> None:
        """After a restart or a change, the device of an earlier alert may have left, or be at the edge."""
        alerts = self._rules.store.alerts
        for alert in (*alerts.open.values(), *alerts.closed.values()):
            if alert.device and (rule := rules.get(alert.rule)) and alert.type == rule.when.type():
                side = Side.alerting(rule) if alert.is_open else Side(rule, None, at_edge=True)
                self._keep(alert.device, side)

    def note_late(self, device: str, known: LastSeen, before: LastSeen | None) -> None:
        """Call it before a late fix replaces `before`, with which the next live fix is still compared."""
        if device not in self._last_live:
            origin = Origin.of(before) if before else None
            # A fix that has been judged left a `Side` wherever it was in doubt.
            if origin and known.sides is not None:
                origin = origin._replace(accuracy_m=None)
            self._last_live[device] = origin
        known.sides = None

    def judge(self, moves: Moves, now: datetime) -> None:
        fixes, devices, masks, origins = moves
        if not self._watching:
            for fix in fixes if self._last_live else ():
                self._last_live.pop(fix.device, None)
            return
        lons, lats = [each.lon for each in origins.values()], [each.lat for each in origins.values()]
        came_from, unsettled = self._fences.holding(lons, lats) if origins else [], self._unsettled
        baselines = {id(fixes[n]): (origins[n], mask) for n, mask in zip(origins, came_from, strict=True)}
        for fix, known, mask in zip(fixes, devices, masks, strict=True):
            old = known.sides
            if old != mask:
                known.sides = mask
                if old is None:
                    self._begin(fix, mask, baselines.get(id(fix)))
                else:
                    self._cross(fix.device, old, mask)
            if fix.device in unsettled:
                self._settle(fix, mask, now)

    def _begin(self, fix: Position, mask: int, baseline: tuple[Origin, int] | None) -> None:
        """Judges a device's first fix, or its first after late ones or a change of rules."""
        assert fix.lon is not None
        assert fix.lat is not None
        if live := self._last_live.pop(fix.device, None):
            origin, old = live, self._fences.holding([live.lon], [live.lat])[0]
        else:
            origin, old = baseline or (Origin(fix.lon, fix.lat, fix.accuracy_m), mask)
        for rule, bit in self._rules_of(self._fences.doubted(*origin, old), fix.device):
            if rule.when.use_accuracy:
                side = Side(rule, None)
                side.presume(bool(old >> bit & 1), origin.accuracy_m or 0, self._fences.edges[bit])
                self._keep(fix.device, side)
        self._cross(fix.device, old, mask)
        if live and baseline:
            self._cross_from_history(fix.device, *baseline, mask)

    def _cross_from_history(self, device: str, origin: Origin, old: int, mask: int) -> None:
        """A device that went in during late history and comes out live has left, wherever it was before."""
        for rule, bit in self._rules_of((old ^ mask) & ~self._fences.doubted(*origin, old), device):
            side = Side(rule, bool(old >> bit & 1))
            if not side.alerts and not self._rules.store.open(rule.finding(device).key):
                self._keep(device, side)

    def _cross(self, device: str, old: int, mask: int) -> None:
        for rule, bit in self._rules_of(old ^ mask, device):
            self._keep(device, Side(rule, bool(old >> bit & 1)))

    def _rules_of(self, fences: int, device: str) -> Iterator[tuple[Rule[Crossing], int]]:
        while fences:
            bit = fences.bit_length() - 1
            fences ^= 1 << bit
            for rule in self._watching[bit]:
                if self._rules.fleet.covers(rule.entry, device):
                    yield rule, bit

    def _keep(self, device: str, side: Side) -> None:
        """What is already kept for the rule stands."""
        self._unsettled.setdefault(device, {}).setdefault(side.rule.id, side)

    def _settle(self, fix: Position, mask: int, now: datetime) -> None:
        sides = self._unsettled[fix.device]
        for key, side in list(sides.items()):
            bit = self._bits[side.rule.when.geofence]
            inside, edge = bool(mask >> bit & 1), self._fences.edges[bit]
            if since := side.hear(fix, inside, edge):
                self._report(side, fix.device, since, now)
                store, finding = self._rules.store, side.rule.finding(fix.device)
                if not side.alerts and store.has_alerted(finding) and not store.open(finding.key):
                    side.at_edge = side.is_near(fix, inside, edge)
            if side.inside == inside and not side.at_edge and side.sure:
                del sides[key]
        if not sides:
            del self._unsettled[fix.device]

    def _report(self, side: Side, device: str, since: datetime, now: datetime) -> None:
        rule = side.rule
        fence = self._entries[rule.when.geofence].name or rule.when.geofence
        what = f"{self._rules.fleet.title(device)} {'entered' if side.inside else 'left'} {fence}"
        if side.alerts:
            self._rules.hold(rule, device, device, since, now, what)
        else:
            self._rules.store.lift(rule.finding(device), since, now, what)
