"""The gaps that are open, by device."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from baliza.backfill.sequence_holes import Span
from baliza_codec.cases import Cases
from baliza_codec.cases.gaps import Gap
from baliza_codec.events import Event, stable_id
from baliza_codec.events.gaps import GapOpened


class OpenGaps:
    """`emit` must apply a gap's event to `gaps` at once."""

    def __init__(self, gaps: Cases[Gap], emit: Callable[[Event], None]) -> None:
        self._gaps = gaps
        self.emit = emit
        self._open: dict[str, set[str]] = {}
        # For each device, the end of its latest gap that came from a hole. A restart finds some holes again.
        self.judged: dict[str, datetime] = {}
        # Devices whose gaps have changed, for the fetcher to look at.
        self.changed: set[str] = set()

    def note(self, gap: Gap) -> None:
        device = gap.device
        keys = self._open.setdefault(device, set())
        if not gap.is_open:
            keys.discard(gap.id)
        elif gap.id not in keys:
            keys.add(gap.id)
            self.changed.add(device)
        if not keys:
            del self._open[device]
        if gap.cause not in ("silence", "requested"):
            self.judged[device] = max(gap.end, self.judged.get(device, gap.end))

    def dump(self) -> dict[str, datetime]:
        return self.judged

    def restore(self, saved: dict[str, datetime]) -> None:
        """Call it once the gaps have been restored."""
        self.judged.update(saved)
        for gap in self._gaps.open.values():
            self.note(gap)

    def __contains__(self, device: str) -> bool:
        return device in self._open

    def of(self, device: str) -> list[Gap]:
        """In order of time."""
        found = (self._gaps.open.get(key) for key in self._open.get(device, ()))
        return sorted(filter(None, found), key=lambda gap: (gap.next, gap.id))

    def open(self, device: str, span: Span, now: datetime) -> None:
        key = stable_id("gap", device, span.start, span.cause == "silence")
        self._write(
            GapOpened(
                time=now,
                received=now,
                id=key,
                device=device,
                start=span.start,
                end=span.end,
                cause=span.cause,
                missing=span.missing,
                held=span.held,
            )
        )

    def update(self, gap: Gap, now: datetime, **changes: Any) -> Gap:
        return self._write(gap.update(now, **changes))

    def close(self, gap: Gap, now: datetime, **changes: Any) -> None:
        """The tracker has nothing more for it."""
        recovered = replace(gap, records=changes.get("records", gap.records)).recovered
        short = gap.missing and recovered < gap.missing
        detail = f"the tracker had {recovered} of the {gap.missing} missing records" if short else None
        self.update(gap, now, **{"status": "filled" if recovered else "empty", "detail": detail} | changes)

    def _write(self, event: Any) -> Gap:
        self.emit(event)
        gap = self._gaps.get(event.id)
        assert gap
        self.note(gap)
        return gap
