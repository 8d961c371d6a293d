"""Requests missing records from trackers, one request at a time for each, at a limited rate."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from baliza.backfill.gap_finder import GapFinder
from baliza.backfill.open_gaps import OpenGaps
from baliza.backfill.position_decoding import Record
from baliza.backfill.schedule import Schedule
from baliza.backfill.sequence_holes import SECOND
from baliza.backfill.settings import BackfillSettings
from baliza_codec.cases.gaps import Gap
from baliza_codec.events.gaps import LAST_BACKFILL_SEQUENCE, HistoryRequested

# A late answer to one of this many requests still counts.
REMEMBERED = 4
# One request also covers the gaps that begin within this many reporting intervals: about a frame's worth.
REACH = 100
WAITING = "waiting for the tracker to be heard again"
_URGENCY = {"requested": 1, "silence": 2}


@dataclass(slots=True)
class _DeviceQueue:
    """What is under way with one tracker. `ignored` counts the failures while it was heard reporting."""

    asked: dict[int, HistoryRequested] = field(default_factory=dict)
    flying: HistoryRequested | None = None
    failures: int = 0
    ignored: int = 0
    parked: datetime | None = None


class GapFetcher:
    def __init__(self, settings: BackfillSettings, open_gaps: OpenGaps, finder: GapFinder) -> None:
        self._settings = settings
        self._open_gaps = open_gaps
        self._finder = finder
        self._spacing = timedelta(seconds=1 / settings.backfill_device_requests_per_second)
        self._queues: dict[str, _DeviceQueue] = {}
        self._schedule = Schedule(settings.backfill_requests_per_second)
        self._swept: datetime | None = None
        finder.returned = self.resume

    def recall(self, request: HistoryRequested) -> None:
        """Takes up a request from before a restart."""
        if track := self._finder.tracks.get(request.device):
            track.request_sequence = request.request_sequence
        if self._open_gaps.of(request.device):
            self._await_answer(request)

    def resume(self, *devices: str) -> None:
        """They can be reached again, so what failed before says nothing. With none given, all can."""
        for device in devices or self._queues:
            if (queue := self._queues.get(device)) and (queue.failures or queue.parked):
                queue.flying, queue.failures, queue.parked = None, 0, None
                self._open_gaps.changed.add(device)

    def hear(self, answers: Iterable[Record], now: datetime) -> None:
        times: dict[tuple[str, int], set[datetime]] = {}
        for record in answers:
            if not record.future:
                times.setdefault((record.device, record.request_sequence or 0), set()).add(record.time)
        for (device, number), found in times.items():
            request = self._request(device, number)
            # An answer that holds nothing new is no answer: closing the gap on it could leave a hole.
            if request and max(found) >= request.start:
                self._advance(request, min(max(found), request.end), found, now)

    def hear_nothing_there(self, device: str, number: int | None, now: datetime) -> None:
        if request := self._request(device, number or 0):
            self._advance(request, request.end, set(), now)

    def step(self, heard_until: datetime, now: datetime) -> None:
        """A request has timed out only once the log has been read that far."""
        changed, self._open_gaps.changed = self._open_gaps.changed, set()
        for device in changed:
            if not self._queues.setdefault(device, _DeviceQueue()).flying:
                self._schedule.set(device, heard_until)
        for device in self._schedule.due(heard_until):
            if (queue := self._queues[device]).flying:
                self._time_out(queue, queue.flying, now)
            self._schedule_next(device, queue, now)
        for device in self._schedule.turns(now):
            if gaps := self._wanted(device):
                self._ask(device, gaps, now)
            else:
                self._open_gaps.changed.add(device)
        if self._swept is None or now - self._swept > SECOND:
            self._swept = now
            self._sweep(now)

    def _request(self, device: str, number: int) -> HistoryRequested | None:
        queue = self._queues.get(device)
        return queue.asked.get(number) if queue else None

    def _wanted(self, device: str) -> list[Gap]:
        """The gaps for the next request, all of one urgency."""
        gaps = [gap for gap in self._open_gaps.of(device) if not self._finder.is_outdated(gap)]
        urgency = min((_URGENCY.get(gap.cause, 0) for gap in gaps), default=0)
        gaps = [gap for gap in gaps if _URGENCY.get(gap.cause, 0) == urgency]
        track = self._finder.tracks.get(device)
        reach = REACH * max(SECOND, track.time - track.previous if track else SECOND)
        return [gap for gap in gaps if gap.next - gaps[0].next <= reach]

    def _schedule_next(self, device: str, queue: _DeviceQueue, now: datetime) -> None:
        for gap in self._open_gaps.of(device):
            if gap.next > gap.end:
                self._open_gaps.close(gap, now)
            elif self._finder.is_outdated(gap):
                self._finder.review(device, now)
        if not (gaps := self._wanted(device)):
            # A tracker that never answers keeps its slow pace for its next gap.
            if not queue.failures:
                del self._queues[device]
        elif not queue.parked:
            self._schedule.line_up(device, _URGENCY.get(gaps[0].cause, 0))

    def _ask(self, device: str, gaps: list[Gap], now: datetime) -> None:
        queue, track = self._queues[device], self._finder.tracks.get(device)
        last = track.request_sequence if track else next(reversed(queue.asked), int(now.timestamp()))
        number = last % LAST_BACKFILL_SEQUENCE + 1
        if track:
            track.request_sequence = number
        for gap in gaps:
            if gap.status == "open":
                self._open_gaps.update(gap, now, status="filling", detail=None)
        # The live record after a hole is asked for too, so that there is an answer and it shows the end.
        end = max(gap.end if gap.cause in _URGENCY else gap.end + SECOND for gap in gaps)
        pause = self._settings.backfill_retry_seconds * 2 ** min(queue.failures, 20)
        request = HistoryRequested(
            time=now,
            received=now,
            device=device,
            request_sequence=number,
            start=gaps[0].next,
            end=end,
            expires=now + timedelta(seconds=min(pause, self._settings.backfill_longest_pause_seconds)),
        )
        self._open_gaps.emit(request)
        self._await_answer(request)

    def _await_answer(self, request: HistoryRequested) -> None:
        queue = self._queues.setdefault(request.device, _DeviceQueue())
        queue.asked[request.request_sequence] = queue.flying = request
        if len(queue.asked) > REMEMBERED:
            del queue.asked[next(iter(queue.asked))]
        self._schedule.set(request.device, request.expires)

    def _advance(
        self, request: HistoryRequested, until: datetime, times: set[datetime], now: datetime
    ) -> None:
        """The tracker has given all that it has from the request's start to `until`."""
        device, queue = request.device, self._queues[request.device]
        for gap in self._open_gaps.of(device):
            if request.start <= gap.next <= until:
                records = gap.records + sum(gap.next <= time <= gap.end for time in times)
                progress = {"records": records, "requests": gap.requests + 1}
                if until >= gap.end:
                    self._open_gaps.close(gap, now, next=gap.end + SECOND, **progress)
                else:
                    self._open_gaps.update(
                        gap, now, status="filling", detail=None, next=until + SECOND, **progress
                    )
        queue.failures, queue.ignored = 0, 0
        if queue.parked or (
            queue.flying and queue.flying.start <= until and queue.flying.start >= request.start
        ):
            self._schedule.set(device, (queue.flying or request).time + self._spacing)
            queue.flying = queue.parked = None

    def _time_out(self, queue: _DeviceQueue, request: HistoryRequested, now: datetime) -> None:
        device, tries = request.device, self._settings.backfill_tries
        track, gaps = self._finder.tracks.get(device), self._wanted(device)
        heard = track is not None and track.heard > request.time
        queue.flying, queue.failures, queue.ignored = None, queue.failures + 1, queue.ignored + heard
        if queue.ignored >= tries:
            queue.ignored = 0
            detail = f"the tracker reports, but gave none of these records in {tries} requests"
            for gap in gaps:
                self._open_gaps.update(gap, now, status="abandoned", detail=detail)
        elif gaps and not heard and queue.failures >= (tries // 3 if gaps[0].cause == "silence" else tries):
            queue.parked = now
            for gap in self._open_gaps.of(device):
                if gap.detail != WAITING:
                    self._open_gaps.update(gap, now, status="open", detail=WAITING)

    def _sweep(self, now: datetime) -> None:
        days = self._settings.backfill_give_up_days
        for device, queue in list(self._queues.items()):
            if not queue.parked:
                continue
            track = self._finder.tracks.get(device)
            if track and track.heard > queue.parked:
                self.resume(device)
            elif now - (track.heard if track else queue.parked) > timedelta(days=days):
                detail = f"the tracker has not been heard for {days:g} days"
                for gap in self._open_gaps.of(device):
                    self._open_gaps.update(gap, now, status="abandoned", detail=detail)
                self.resume(device)
