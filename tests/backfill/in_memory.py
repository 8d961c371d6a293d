"""Backfill's logic on a clock of its own, with trackers that are only lists of seconds."""

from datetime import timedelta

from baliza.backfill.gap_fetcher import GapFetcher
from baliza.backfill.gap_finder import GapFinder
from baliza.backfill.open_gaps import OpenGaps
from baliza.backfill.position_decoding import Record
from baliza.backfill.settings import BackfillSettings
from baliza_codec.cases import Cases, gaps
from baliza_codec.events.gaps import HistoryRequested
from tests.support.samples import at

DEVICE = "tracker:1"
FRAME = 76


def second_of(time):
    return int((time - at(0)).total_seconds())


class BackfillHarness:
    def __init__(self, log=(), tracks=None, **settings):
        settings = BackfillSettings(**{f"backfill_{name}": value for name, value in settings.items()})
        self.now, self.log, self.gaps = at(0), [], Cases(gaps.FOLD)
        self.open_gaps = OpenGaps(self.gaps, self.emit)
        for event in log:
            if gap := self.emit(event):
                self.open_gaps.note(gap)
        self.finder = GapFinder(settings, self.open_gaps, tracks or {})
        self.fetcher = GapFetcher(settings, self.open_gaps, self.finder)
        for request in self.requests:
            self.fetcher.recall(request)

    def emit(self, event):
        self.log.append(event)
        return None if isinstance(event, HistoryRequested) else self.gaps.apply(event)

    @property
    def requests(self):
        return [event for event in self.log if isinstance(event, HistoryRequested)]

    def live(self, *records, device=DEVICE, **fields):
        """Each is (second, number), or a second that is also its number."""
        pairs = (each if isinstance(each, tuple) else (each, each) for each in records)
        self.finder.hear(Record(device, at(second), self.now, number, **fields) for second, number in pairs)

    def wait(self, seconds, step=0.1):
        """Returns the requests made meanwhile."""
        before, end = len(self.log), self.now + timedelta(seconds=seconds)
        while self.now < end:
            self.now += timedelta(seconds=step)
            self.finder.settle(self.now, self.now)
            self.fetcher.step(self.now, self.now)
        return [event for event in self.log[before:] if isinstance(event, HistoryRequested)]

    def answer(self, request, memory):
        """Returns the seconds that went into the frame."""
        found = [each for each in memory if request.start <= at(each) <= request.end][:FRAME]
        records = [Record(request.device, at(s), self.now, None, request.request_sequence) for s in found]
        if records:
            self.fetcher.hear(self.finder.hear(records), self.now)
        else:
            self.fetcher.hear_nothing_there(request.device, request.request_sequence, self.now)
        return found

    def story(self):
        found = sorted(self.gaps, key=lambda gap: gap.start)
        return [
            (gap.cause, second_of(gap.start), second_of(gap.end), gap.missing, gap.status) for gap in found
        ]
