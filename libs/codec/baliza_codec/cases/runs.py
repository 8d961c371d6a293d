"""A run, from the call until its vehicle is free again."""

from datetime import datetime
from typing import Literal, TypeAlias

import msgspec
from msgspec.structs import replace

from baliza_codec.cases import Case, Fold
from baliza_codec.events.runs import (
    LineString,
    Method,
    RunArrived,
    RunCause,
    RunEnded,
    RunEvent,
    RunOpened,
    RunRouted,
    RunSignal,
    SignalStatus,
    Spot,
)

RunStatus: TypeAlias = Literal["waiting", "en_route", "arrived", "ended"]

MOST_SIGNALS = 500
_OPENING = (
    "id",
    "time",
    "device",
    "cause",
    "called",
    "vehicle",
    "alert",
    "reference",
    "need",
    "origin",
    "by",
    "note",
)
_PLAN = ("revision", "destination", "route", "method", "distance_m", "travel_seconds", "detail")


class SignalRecord(msgspec.Struct, frozen=True, kw_only=True):
    """When the signal was ordered, answered and passed. `command` is its order."""

    signal: str
    status: SignalStatus
    updated: datetime
    command: str | None = None
    ordered: datetime | None = None
    answered: datetime | None = None
    passed: datetime | None = None
    detail: str | None = None

    @property
    def is_held(self) -> bool:
        return self.status in ("ordered", "answered", "unanswered")


class Run(Case, frozen=True, kw_only=True):
    """`assigned` is when it first had a destination, and `revision` counts its plans."""

    device: str
    cause: RunCause
    called: datetime
    status: RunStatus = "waiting"
    vehicle: str | None = None
    alert: str | None = None
    reference: str | None = None
    need: str | None = None
    by: str | None = None
    note: str | None = None
    assigned: datetime | None = None
    arrived: datetime | None = None
    ended: datetime | None = None
    origin: Spot | None = None
    destination: Spot | None = None
    route: LineString | None = None
    method: Method | None = None
    distance_m: float | None = None
    travel_seconds: float | None = None
    revision: int = 0
    detail: str | None = None
    signals: tuple[SignalRecord, ...] = ()

    @property
    def is_open(self) -> bool:
        return self.ended is None

    def end(self, now: datetime, detail: str, by: str | None = None) -> RunEnded:
        return RunEnded(time=now, received=now, id=self.id, device=self.device, detail=detail, by=by)


def _with_signal(run: Run, event: RunSignal) -> Run:
    records = {each.signal: each for each in run.signals}
    old = records.get(event.signal) or SignalRecord(
        signal=event.signal, status=event.status, updated=event.time
    )
    over = old.status in ("passed", "released")
    if event.status in ("answered", "unanswered"):
        # An answer can come after the unit has passed.
        status = old.status if over or old.answered else event.status
        new = replace(
            old, status=status, answered=old.answered or (event.time if event.status == "answered" else None)
        )
    elif event.time < old.updated or (event.time == old.updated and event.signal in records):
        return run
    else:
        times = {
            "ordered": {"ordered": event.time, "answered": None, "passed": None},
            "passed": {"passed": event.time},
        }
        fields = {"command": event.command or old.command, "detail": event.detail, "updated": event.time}
        new = replace(old, status=event.status, **fields, **times.get(event.status, {}))  # type: ignore[arg-type]
    if event.status in ("answered", "unanswered") and (event.command != old.command or new == old):
        return run
    return replace(run, signals=(*(records | {event.signal: new}).values(),)[-MOST_SIGNALS:])


def _apply(run: Run | None, event: RunEvent) -> Run | None:
    if isinstance(event, RunOpened):
        assigned = event.time if event.destination else None
        fields = {name: getattr(event, name) for name in _OPENING}
        return run or Run(destination=event.destination, assigned=assigned, **fields)
    if run is None:
        return None
    if isinstance(event, RunSignal):
        return _with_signal(run, event)
    if isinstance(event, RunEnded) and not run.ended:
        return replace(run, status="ended", ended=event.time, detail=event.detail)
    if isinstance(event, RunArrived) and not run.arrived:
        return replace(run, status="ended" if run.ended else "arrived", arrived=event.time)
    if isinstance(event, RunRouted) and event.revision > run.revision and not (run.arrived or run.ended):
        plan = {name: getattr(event, name) for name in _PLAN}
        assigned = run.assigned or (event.time if event.destination else None)
        return replace(run, status="en_route" if event.destination else "waiting", assigned=assigned, **plan)
    return run


FOLD = Fold("runs", Run, (RunOpened, RunRouted, RunSignal, RunArrived, RunEnded), _apply)
