"""Starts the backfill service, and feeds it from the log and the clock. It needs no database."""

import asyncio
from datetime import UTC, datetime, timedelta
from functools import partial

from prometheus_client import Counter, Gauge

from baliza.backfill import position_decoding
from baliza.backfill.gap_fetcher import GapFetcher
from baliza.backfill.gap_finder import GapFinder
from baliza.backfill.open_gaps import OpenGaps
from baliza.backfill.sequence_holes import Track
from baliza.backfill.settings import BackfillSettings
from baliza_codec.cases import gaps
from baliza_codec.cases.gaps import Gap
from baliza_codec.events import Event, HistoryEmpty, Position
from baliza_codec.events.gaps import HistoryRequested, IngestStarted
from baliza_codec.registry.forgotten import ForgottenEntry
from baliza_runtime.folds.case_mirror import Mirror
from baliza_runtime.folds.feed import Origin
from baliza_runtime.folds.recent_events import RecentEvents
from baliza_runtime.folds.saved_state import SavedState
from baliza_runtime.folds.snapshots import Snapshots
from baliza_runtime.log.messages import Message
from baliza_runtime.log.publisher import BufferFullError
from baliza_runtime.log.pull import Pull
from baliza_runtime.service.context import ServiceContext, open_context
from baliza_runtime.service.lifecycle import Lifecycle, Service

TICK_SECONDS = 0.05
# Where reading begins without a snapshot.
LOOK_BACK = timedelta(days=1)
# Further behind than this, it asks for nothing: answers would only add to what is waiting.
MOST_BEHIND = timedelta(seconds=2)
LEAST_SNAPSHOT_SECONDS, TRACKS_A_SNAPSHOT_SECOND = 5, 2000

REQUESTS = Counter("baliza_backfill_requests_total", "Requests for a tracker's records")
OPEN = Gauge("baliza_backfill_open_gaps", "Gaps that are open or filling")


class _Tasks:
    def __init__(
        self, context: ServiceContext, finder: GapFinder, fetcher: GapFetcher, sequence: int
    ) -> None:
        self._context = context
        self._finder = finder
        self._fetcher = fetcher
        self._sequence = sequence
        self._caught_up = False

    async def read_requests(self, life: Lifecycle, look_back: timedelta, began: datetime) -> None:
        """Returns once the recent requests and empty answers have been read, and goes on following them."""
        kinds = (HistoryRequested, HistoryEmpty)
        hear = partial(self._hear_record, began=began)
        past = RecentEvents(kinds, look_back, lambda event: (type(event), event.device), hear)
        feed = await self._context.feed(life, "requests", kinds, past.hear, past.since, past.state)
        await feed.loaded.wait()

    def _hear_record(self, event: HistoryRequested | HistoryEmpty, origin: Origin, began: datetime) -> None:
        if origin.imported:
            return
        if isinstance(event, HistoryEmpty):
            self._fetcher.hear_nothing_there(event.device, event.request_sequence, datetime.now(UTC))
        elif event.time < began:
            self._fetcher.recall(event)

    async def follow_telemetry(self) -> None:
        kinds, since = [Position.kind(), IngestStarted.kind()], datetime.now(UTC) - LOOK_BACK
        async with Pull(self._context.log, "telemetry", self._sequence, kinds, since=since) as pull:
            while True:
                for message in await pull.fetch():
                    self._caught_up = False
                    if not message.imported:
                        self._hear(message)
                    self._sequence = message.sequence
                    await asyncio.sleep(0)
                self._caught_up = pull.caught_up

    def _hear(self, message: Message) -> None:
        if message.kind == IngestStarted.kind():
            for event in message.open().events:
                if isinstance(event, IngestStarted) and event.protocol == "tracker":
                    self._finder.ingest_started = event.time
                    self._fetcher.resume()
        else:
            self._fetcher.hear(self._finder.hear(position_decoding.decode(message)), datetime.now(UTC))

    async def tick(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            await self._context.publisher.settled("records")
            now = datetime.now(UTC)
            heard_until = now if self._caught_up else self._finder.heard_until
            if heard_until and not self._context.log.fault():
                self._finder.settle(heard_until, now)
                if now - heard_until < MOST_BEHIND:
                    self._fetcher.step(heard_until, now)

    async def keep_snapshots(self, snapshots: Snapshots[dict[str, Track]]) -> None:
        saved, tracks = self._sequence, self._finder.tracks
        while True:
            await asyncio.sleep(max(LEAST_SNAPSHOT_SECONDS, len(tracks) / TRACKS_A_SNAPSHOT_SECOND))
            if (sequence := self._sequence) != saved:
                frozen = snapshots.freeze(tracks)
                await self._context.publisher.settled("records")
                saved = sequence if await snapshots.save(sequence, frozen) else saved


def _emit(mirror: Mirror[Gap], event: Event) -> None:
    REQUESTS.inc(type(event) is HistoryRequested)
    # Going on past a lost event would lose a gap; a restart finds it again.
    if mirror.submit(event) is None:
        raise BufferFullError("gaps can't be stored, and no more can wait")


def _watch_gaps(mirror: Mirror[Gap]) -> OpenGaps:
    """Call it before the first wait after the mirror was started, or it misses events."""
    OPEN.set_function(lambda: len(mirror.open))
    open_gaps = OpenGaps(mirror, partial(_emit, mirror))
    mirror.watchers.append(lambda gap, *_: open_gaps.note(gap))
    logged = OpenGaps(mirror.logged, lambda _: None)
    mirror.derive(lambda gap, *_: logged.note(gap), SavedState.of(logged, open_gaps))
    return open_gaps


async def start(life: Lifecycle, settings: BackfillSettings) -> None:
    began = datetime.now(UTC)
    context = await open_context(life, settings, "backfill")
    mirror = await context.mirror(life, gaps.FOLD, lambda _: True, snapshots=True)
    open_gaps = _watch_gaps(mirror)
    snapshots = Snapshots(context.log, "backfill", "telemetry", dict[str, Track])
    sequence, tracks = await snapshots.load() or (0, {})
    await mirror.loaded.wait()

    finder = GapFinder(settings, open_gaps, tracks)
    context.registry.section(ForgottenEntry, finder.forget)
    await context.registry.loaded.wait()
    tasks = _Tasks(context, finder, GapFetcher(settings, open_gaps, finder), sequence)
    await tasks.read_requests(life, timedelta(seconds=settings.backfill_longest_pause_seconds), began)
    await life.spawn("telemetry", tasks.follow_telemetry())
    await life.spawn("clock", tasks.tick())
    await life.spawn("snapshots", tasks.keep_snapshots(snapshots))


SERVICE = Service("backfill", BackfillSettings, start, single=True)
