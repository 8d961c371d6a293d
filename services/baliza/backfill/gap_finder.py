"""Opens a gap where a tracker skipped record numbers or fell silent."""

from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from heapq import heappop, heappush

from msgspec import ValidationError

from baliza.backfill.open_gaps import OpenGaps
from baliza.backfill.position_decoding import Record, RecordText
from baliza.backfill.sequence_holes import LAST_SEQUENCE, MOST_HOLES, SECOND, Mark, Span, Track, spans
from baliza.backfill.settings import BackfillSettings
from baliza_codec.cases.gaps import Gap
from baliza_codec.registry.forgotten import ForgottenEntry
from baliza_runtime.log.shared_times import SharedTimes

MOST_OPEN_FOR_A_DEVICE = 50
# A lossy link's holes gather for this many reordering waits, so that they make few gaps.
GATHERING_WAITS = 5
SILENT_INTERVALS = 3


class GapFinder:
    """`tracks` is all that it needs in order to resume."""

    def __init__(self, settings: BackfillSettings, open_gaps: OpenGaps, tracks: dict[str, Track]) -> None:
        self._open_gaps = open_gaps
        self._wait = timedelta(seconds=settings.backfill_reorder_seconds)
        self._silence = timedelta(seconds=settings.backfill_silence_seconds)
        self.tracks = tracks
        self.ingest_started: datetime | None = None
        self.returned: Callable[[str], None] = lambda _: None
        # When the last record that it has heard was received.
        self.heard_until: datetime | None = None
        self._times = SharedTimes()
        # Devices with holes, or back from a silence, and when the wait of each began. The heap has the same.
        self._pending: dict[str, datetime] = {}
        self._earliest: list[tuple[datetime, str]] = []
        # For devices that were given gaps of late, the time before which no new wait begins.
        self._gathering: dict[str, datetime] = {}
        self._swept: datetime | None = None
        self._forgotten: dict[str, datetime] = {}
        self._to_forget: set[str] = set()
        # When each device that came of a change of serial took over.
        self._renumbered: dict[str, datetime] = {}
        for device, track in tracks.items():
            if track.holes:
                self._look_later(device, track.heard)

    def forget(self, device: str, entry: ForgottenEntry | None) -> None:
        if entry:
            self._forgotten[device] = entry.time
            self._to_forget.add(device)
            if entry.successor:
                self._renumbered[entry.successor] = entry.time

    def _drop_forgotten(self, now: datetime) -> None:
        """If such a device is heard again it begins afresh, and the time between is no gap."""
        devices, self._to_forget = self._to_forget, set()
        for device in devices:
            time = self._forgotten[device]
            if (track := self.tracks.get(device)) and track.heard > time:
                continue
            self.tracks.pop(device, None)
            self._pending.pop(device, None)
            for gap in self._open_gaps.of(device):
                if gap.cause != "requested" or gap.time <= time:
                    self._open_gaps.update(gap, now, status="abandoned", detail="the device was forgotten")

    def hear(self, records: Iterable[Record | RecordText]) -> list[Record]:
        """Returns those that answer a request."""
        tracks, times, answers, last_received = self.tracks, self._times, [], None
        for record in records:
            try:
                time = times.get(record.time) or times[record.time]
                if record.received != last_received:
                    self.heard_until = received = times[record.received]
                    last_received = record.received
            except ValidationError:
                continue
            number = record.live_sequence
            if number is None:
                if request := record.request_sequence:
                    answers.append(Record(record.device, time, received, None, request, record.future))
                continue
            track = tracks.get(record.device)
            if (
                track is not None
                and number == track.number + 1
                and time > track.time
                and not (record.future or track.probed)
            ):
                track.previous, track.time = track.time, time
                track.number, track.heard = number, received
            elif 0 < number <= LAST_SEQUENCE:
                self._hear_unusual(record.device, Mark(time, number), received, record.future)
        return answers

    def _hear_unusual(self, device: str, mark: Mark, received: datetime, future: bool) -> None:
        track = self.tracks.get(device)
        if (forgotten := self._forgotten.get(device)) and received <= forgotten:
            # The registry is read ahead of the positions.
            return
        if track is None or (forgotten and track.heard <= forgotten):
            if future:
                return
            track, back = Track.first(mark, received), True
            self.tracks[device] = track
        else:
            back, started = track.probed, self.ingest_started
            track.hear(mark, received, future, bool(started and track.heard < started <= received))
        if back:
            self.returned(device)
        if track.holes or back:
            self._look_later(device, received)
        if len(track.holes) > MOST_HOLES:
            self._open(device, track, received - self._wait, received)

    def _look_later(self, device: str, since: datetime) -> None:
        if device not in self._pending:
            since = self._pending[device] = max(since, self._gathering.get(device, since))
            heappush(self._earliest, (since, device))

    def settle(self, heard_until: datetime, now: datetime) -> None:
        """`heard_until` is how far the log has been read."""
        self._drop_forgotten(now)
        ripe, due = heard_until - self._wait, []
        while self._earliest and self._earliest[0][0] <= ripe:
            since, device = heappop(self._earliest)
            if self._pending.get(device) == since:
                del self._pending[device]
                due.append(device)
        for device in due:
            track = self.tracks[device]
            if (track.holes or device in self._open_gaps) and self._open(device, track, ripe, now):
                self._gathering[device] = ripe + GATHERING_WAITS * self._wait
            if track.holes:
                self._look_later(device, track.holes[0].seen)
        if self._swept is None or heard_until - self._swept > self._silence / 10:
            self._swept = heard_until
            self._gathering = {device: time for device, time in self._gathering.items() if time > ripe}
            self._probe(heard_until, now)

    def is_outdated(self, gap: Gap) -> bool:
        """A silence that has ended: the tracker's numbering is about to say what it hid."""
        track = self.tracks.get(gap.device)
        return gap.cause == "silence" and track is not None and track.time >= gap.start

    def review(self, device: str, now: datetime) -> None:
        if device in self.tracks:
            self._look_later(device, now)

    def _open(self, device: str, track: Track, seen_by: datetime, now: datetime) -> bool:
        open_gaps, judged = self._open_gaps, self._open_gaps.judged.get(device)
        holes = [
            hole for hole in track.take_holes(seen_by) if not judged or hole.before.time - SECOND > judged
        ]
        if renumbered := self._renumbered.get(device):
            # The records before its first one came under the old serial.
            holes = [hole for hole in holes if hole.after.number or hole.seen > renumbered]
        for span in spans(holes):
            found = [gap for gap in open_gaps.of(device) if gap.cause != "requested"]
            if silence := next((g for g in found if g.cause == "silence" and g.start == span.start), None):
                fields = {"end": span.end, "cause": span.cause, "missing": span.missing, "held": span.held}
                open_gaps.update(silence, now, detail=None, **fields)
                open_gaps.changed.add(device)
            elif len(found) >= MOST_OPEN_FOR_A_DEVICE and found[-1].end < span.end:
                # What arrived between the two is not counted, so it will pass for recovered.
                open_gaps.update(found[-1], now, end=span.end, missing=None, held=found[-1].held + span.held)
            else:
                open_gaps.open(device, span, now)
        for gap in filter(self.is_outdated, open_gaps.of(device)):
            if not any(hole.after.time + SECOND == gap.start for hole in track.holes):
                open_gaps.close(gap, now, end=max(gap.start, min(gap.end, track.time - SECOND)))
        return bool(holes)

    def _probe(self, heard_until: datetime, now: datetime) -> None:
        """The last records before a silence leave no jump behind them, so only asking finds them."""
        quiet_since = heard_until - self._silence
        for device, track in self.tracks.items():
            if (
                track.heard < quiet_since
                and not track.probed
                and heard_until - track.heard > SILENT_INTERVALS * (track.time - track.previous)
            ):
                track.probed = True
                end = max(now, track.time + (now - track.heard)).replace(microsecond=0) + SECOND
                self._open_gaps.open(device, Span(track.time + SECOND, end, "silence", None), now)
