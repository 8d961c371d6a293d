"""An import's events, checked and held on disk until the log has them."""

import math
import re
import sqlite3
from collections.abc import Iterable, Iterator
from datetime import datetime
from hashlib import blake2b
from typing import NamedTuple

import msgspec

from baliza_codec.events import KINDS, STREAMS, Stream
from baliza_runtime.errors import UserError
from baliza_runtime.log.messages import MOST_BYTES, UNREADABLE
from baliza_runtime.log.reader import KIND_NAME, Header, Selection
from baliza_runtime.log.streams import partition_of

# A message is an array, so an event has two brackets around it.
MOST_EVENT_BYTES = MOST_BYTES - 2
CACHE_KIB = 32_000
# How the reader of text files hands on a byte that isn't UTF-8.
_STRAY_BYTE = re.compile(rb"(?<!\\)\\x[89a-f][0-9a-f]")


def _number(text: str) -> object:
    """Tools such as jq write 42.0 as 42."""
    value = float(text)
    if not math.isfinite(value):
        return msgspec.Raw(text)
    return int(value) if value.is_integer() else value


_header = msgspec.json.Decoder(Header)
_anything = msgspec.json.Decoder(float_hook=_number)
_canonical = msgspec.json.Encoder(order="sorted")


def digest(line: bytes) -> bytes:
    """The same for an event's JSON whatever its key order, spacing, escapes and spelling of numbers."""
    try:
        canonical = _canonical.encode(_anything.decode(line))
    except UNREADABLE:
        # A field that no type reads may hold what can be passed over but not decoded.
        canonical = line
    return blake2b(canonical, digest_size=16).digest()


def check(line: bytes) -> Header:
    """Raises `ValueError` with the cause, unless the line is an event that the log can hold."""
    if len(line) > MOST_EVENT_BYTES:
        raise ValueError(f"longer than the maximum for an event, {MOST_EVENT_BYTES:,} bytes")
    if not line.startswith(b"{"):
        raise ValueError("not a JSON object: the file must be uncompressed text with one event a line")
    what = "event"
    try:
        header = _header.decode(line)
        if header.kind in KINDS:
            what = header.kind
            msgspec.json.decode(line, type=KINDS[header.kind])
    except msgspec.ValidationError as error:
        raise ValueError(f"not a valid {what}: {error}") from None
    except UNREADABLE as error:
        if _STRAY_BYTE.search(line):
            raise ValueError("not UTF-8: save the file as UTF-8") from None
        raise ValueError(f"not one whole JSON object: {error}") from None
    if not KIND_NAME.fullmatch(header.kind):
        raise ValueError(
            f"{header.kind[:70]!r} is not the name of a kind: up to 64 of a-z, 0-9 and _, from a letter"
        )
    return header


class Staged(NamedTuple):
    stream: Stream
    kind: str
    partition: int
    json: bytes


class Staging:
    """SQLite unlinks its temporary file at once, so nothing is left behind, however the process ends."""

    def __init__(self, partitions: int) -> None:
        self._partitions = partitions
        self._first: datetime | None = None
        self._last: datetime | None = None
        self._db = sqlite3.connect("")
        self._db.executescript(
            f"""PRAGMA journal_mode = OFF; PRAGMA secure_delete = OFF; PRAGMA cache_size = -{CACHE_KIB};
                CREATE TABLE events (digest BLOB, stream TEXT, kind TEXT, part INTEGER, json BLOB)"""
        )
        self.total = 0
        self.already_there = 0

    def close(self) -> None:
        self._db.close()

    def load(self, lines: Iterable[tuple[int, str]], name: str) -> None:
        """Takes the whole file, as numbered lines, or raises `UserError` for its first bad one."""
        rows = (self._row(number, text.encode(), name) for number, text in lines)
        self.total = self._db.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?)", rows).rowcount
        self._db.execute("CREATE INDEX by_digest ON events (digest)")

    def _row(self, number: int, line: bytes, name: str) -> tuple[bytes, Stream, str, int, bytes]:
        try:
            header = check(line)
        except ValueError as error:
            raise UserError(f"{name}, line {number}: {error}. Nothing was imported") from None
        self._first = min(self._first or header.time, header.time)
        self._last = max(self._last or header.time, header.time)
        stream: Stream = KINDS[header.kind].STREAM if header.kind in KINDS else "records"
        return digest(line), stream, header.kind, partition_of(header.device, self._partitions), line

    @property
    def span(self) -> Selection:
        """The part of a log in which these events could be."""
        return Selection(start=self._first, end=self._last)

    def strike(self, held: Iterable[bytes]) -> None:
        """Each event that the log holds cancels one line: the first that equals it."""
        self.already_there += self._db.executemany(
            "DELETE FROM events WHERE rowid = (SELECT min(rowid) FROM events WHERE digest = ?)",
            ((digest(line),) for line in held),
        ).rowcount

    def sizes(self) -> dict[Stream, int]:
        """The bytes that are left to store in each stream."""
        query = "SELECT total(length(json) + 1) FROM events WHERE stream = ?"
        return {stream: int(self._db.execute(query, [stream]).fetchone()[0]) for stream in STREAMS}

    def left(self) -> Iterator[Staged]:
        return map(
            Staged._make, self._db.execute("SELECT stream, kind, part, json FROM events ORDER BY rowid")
        )
