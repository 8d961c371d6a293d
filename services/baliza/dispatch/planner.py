"""Decides when a run needs a new plan, and makes it."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from baliza.dispatch.atlas import Atlas
from baliza.dispatch.journey import Journey
from baliza_codec.cases.runs import Run
from baliza_codec.events.runs import LineString, RunRouted, Spot
from baliza_codec.places import metres_between
from baliza_codec.registry import VehicleEntry
from baliza_codec.registry.dispatch import FacilityEntry, FacilityKind, PolicyEntry

KINDS: dict[str, FacilityKind] = {"medical": "hospital", "police": "police"}
LEAST_BETWEEN_PLANS = timedelta(seconds=2)
# A unit without a route by road is tried again once it has moved this far.
RETRY_M = 100
MOST_PLANS = 500


class Planner:
    def __init__(
        self, atlas: Atlas, facilities: Mapping[str, FacilityEntry], vehicles: Mapping[str, VehicleEntry]
    ) -> None:
        self._atlas = atlas
        self._facilities = facilities
        self._vehicles = vehicles

    def _choices(self, run: Run, policy: PolicyEntry) -> tuple[list[Spot], str]:
        """Where it may go, and what to say if that is nowhere."""
        if run.need is None:
            return [run.destination] if run.destination else [], "nobody has given it a destination"
        kind, vehicle = KINDS.get(run.need, "hospital"), self._vehicles.get(run.vehicle or "")
        by_cause: Mapping[Any, tuple[str, ...]] = policy.needs
        needs = {*by_cause.get(run.need, ()), *(vehicle.needs if vehicle else ())}
        found = [
            Spot(each.lat, each.lon, each.name or key, key)
            for key, each in self._facilities.items()
            if each.kind == kind and each.has_room and needs.issubset(each.capabilities)
        ]
        return found, f"no {kind} facility{' with ' * bool(needs)}{', '.join(sorted(needs))} has room"

    async def revise(
        self, run: Run, journey: Journey, policy: PolicyEntry, now: datetime
    ) -> RunRouted | None:
        if run.revision >= MOST_PLANS:
            return None
        (choices, nowhere), origin = self._choices(run, policy), journey.origin(run)
        kept = [spot for spot in choices if run.destination and spot.place == run.destination.place]
        who: dict[str, Any] = {"time": now, "received": now, "id": run.id, "device": run.device}
        who["revision"] = run.revision + 1
        if not choices or origin is None:
            detail = "the unit's position is unknown" if choices else nowhere
            destination = None if run.need else run.destination
            return None if detail == run.detail else RunRouted(**who, destination=destination, detail=detail)
        if kept and journey.course:
            if journey.planned and now - journey.planned < LEAST_BETWEEN_PLANS:
                return None
            if journey.by_road and (not journey.has_strayed or self._atlas.lack):
                return None
            tried = journey.basis or journey.course.line[0]
            moved = metres_between(tried, origin.place) >= RETRY_M
            if not journey.by_road and (self._atlas.lack or not (moved or journey.lacked_roads)):
                return None
        journey.planned, journey.basis, journey.lacked_roads = now, origin.place, bool(self._atlas.lack)
        # A crew is sent elsewhere only when its facility can't take it, or roads have now become known.
        plan = await self._atlas.plan(origin, kept if kept and journey.by_road else choices)
        estimate = plan.estimate
        if journey.course and estimate.method == run.method != "road" and plan.destination == run.destination:
            return None
        return RunRouted(
            **who,
            destination=plan.destination,
            route=LineString(tuple((round(lon, 7), round(lat, 7)) for lat, lon in plan.line)),
            method=estimate.method,
            distance_m=estimate.distance_m,
            travel_seconds=estimate.travel_seconds,
            detail=estimate.detail,
        )
