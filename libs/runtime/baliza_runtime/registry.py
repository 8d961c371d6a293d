"""A service's copy of the registry, kept from the log alone so that it needs no database."""

import asyncio
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

import msgspec
import structlog

from baliza_codec.events import RegistryChanged
from baliza_codec.registry import Entry
from baliza_runtime.log.connection import Log
from baliza_runtime.log.pull import Pull

E = TypeVar("E", bound=Entry)
logger = structlog.get_logger()


def change(kind: type[E], key: str, entry: E | None, by: str) -> RegistryChanged:
    """The event that writes an entry, or removes it."""
    now = datetime.now(UTC)
    value = None if entry is None else msgspec.to_builtins(entry)
    return RegistryChanged(time=now, received=now, entity=kind.ENTITY, id=key, value=value, by=by)


class _Section(Generic[E]):
    def __init__(self, kind: type[E]) -> None:
        self.kind = kind
        self.entries: dict[str, E] = {}
        self.watchers: list[Callable[[str, E | None], None]] = []

    def apply(self, key: str, value: dict[str, Any] | None) -> None:
        try:
            entry = None if value is None else msgspec.convert(value, self.kind)
        except msgspec.ValidationError as error:
            logger.error("a registry entry is not valid", entity=self.kind.ENTITY, id=key, error=str(error))
            return
        if entry is None:
            self.entries.pop(key, None)
        else:
            self.entries[key] = entry
        for watcher in self.watchers:
            watcher(key, entry)


class Registry:
    """Run `follow`, and ask for the sections you need."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._sections: dict[str, _Section[Any]] = {
            kind.ENTITY: _Section(kind) for kind in Entry.__subclasses__()
        }
        self._moved = asyncio.Condition()
        self._sequence = 0
        self.loaded = asyncio.Event()

    def section(
        self, kind: type[E], watcher: Callable[[str, E | None], None] | None = None
    ) -> Mapping[str, E]:
        """A live view of the entries of one kind, by id. The watcher hears of each entry and each change."""
        section: _Section[E] = self._sections[kind.ENTITY]
        if watcher:
            section.watchers.append(watcher)
            for key, entry in section.entries.items():
                watcher(key, entry)
        return section.entries

    def fault(self) -> str | None:
        return None if self.loaded.is_set() else "the registry has not been read yet"

    def apply(self, event: RegistryChanged) -> None:
        if section := self._sections.get(event.entity):
            section.apply(event.id, event.value)

    async def reach(self, sequence: int) -> None:
        """Returns once the change stored at this sequence of the records stream shows here."""
        async with self._moved:
            await self._moved.wait_for(lambda: self._sequence >= sequence)

    async def follow(self) -> None:
        async with Pull(self._log, "records", 0, [RegistryChanged.kind()]) as pull:
            while True:
                for message in await pull.fetch():
                    for event in message.open().events:
                        assert isinstance(event, RegistryChanged)
                        self.apply(event)
                if pull.caught_up:
                    self.loaded.set()
                async with self._moved:
                    self._sequence = pull.after
                    self._moved.notify_all()
