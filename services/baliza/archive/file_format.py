"""An archive's file: in gzip, a heading, the messages of a stretch of the telemetry stream, and a seal.

A message is a marker line and then its events, one a line as in an export. One that those lines would not
give back byte for byte is a single line of Base64 instead, so nothing that the stream held is lost.
"""

import base64
import gzip
import hashlib
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Annotated, Literal

import msgspec

from baliza.command_io.outputs import Output
from baliza_codec.errors import UserError
from baliza_codec.events.base import Time
from baliza_runtime.log.messages import UNREADABLE, Message

FORMAT = 1
MARK = b'{"baliza_archive":'
COMPRESSION_LEVEL = 5
# NATS allows no message above 64 MiB, and Base64 adds a third.
MOST_BODY_BYTES = 2**27
_MOST_LINE_BYTES = 2**16
_SEAL = b'["seal",'
_GZIP, _GZIP_WINDOW = b"\x1f\x8b", 31


class _Version(msgspec.Struct):
    baliza_archive: int


class Heading(_Version):
    """The file has the messages `first` to `last`, which were stored from `start` and before `end`."""

    domain: str
    log_id: str
    start: Time
    end: Time
    first: int
    last: int


class _Marker(msgspec.Struct, array_like=True, gc=False):
    form: Literal["events", "base64"]
    sequence: int
    kind: str
    partition: int
    imported: bool
    size_bytes: Annotated[int, msgspec.Meta(ge=1, le=MOST_BODY_BYTES)]


_marker = msgspec.json.Decoder(_Marker)


def _seal(checksum: str) -> bytes:
    return b'%s"sha256","%s"]\n' % (_SEAL, checksum.encode())


def _event_lines(message: Message) -> bytes | None:
    """None unless it is an array of objects in UTF-8, with no space between them and no line break."""
    data = message.data
    with suppress(*UNREADABLE):
        items = message.items()
        lines = b"\n".join(items)
        if (
            len(lines) + 2 == len(data)
            and b"\n" not in data
            and b"\r" not in data
            and lines.startswith(b"{")
            and lines.count(b"\n{") == len(items) - 1
            and (data.isascii() or data.decode())
        ):
            return lines
    return None


class Writer:
    def __init__(self, output: Output, heading: Heading) -> None:
        self._output = output
        self._hash = hashlib.sha256()
        self._gzip = zlib.compressobj(COMPRESSION_LEVEL, wbits=_GZIP_WINDOW)
        self._write([msgspec.json.encode(heading)])

    def write(self, messages: Iterable[Message]) -> None:
        parts: list[bytes] = []
        for each in messages:
            lines = _event_lines(each)
            body = lines or b'"%s"' % base64.b64encode(each.data)
            form: Literal["events", "base64"] = "events" if lines else "base64"
            marker = _Marker(form, each.sequence, each.kind, each.partition, each.imported, len(body) + 1)
            parts += msgspec.json.encode(marker), body
        self._write(parts)

    def seal(self) -> None:
        self._output.write_bytes(self._gzip.compress(_seal(self._hash.hexdigest())) + self._gzip.flush())

    def _write(self, lines: list[bytes]) -> None:
        text = b"\n".join([*lines, b""])
        self._hash.update(text)
        self._output.write_bytes(self._gzip.compress(text))


def _open(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as file:
        packed = file.read(2) == _GZIP
    return gzip.open(path) if packed else path.open("rb")


def _names_the_format(start: bytes) -> bool:
    """Also after a byte-order mark, and in UTF-16 or UTF-32."""
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").startswith(MARK)


def begins_as_archive(path: Path) -> bool:
    with suppress(OSError, EOFError, zlib.error), _open(path) as file:
        return _names_the_format(file.read(4 * (len(MARK) + 1)))
    return False


class ArchiveFile:
    """Nothing that `messages` gives can be trusted until it has ended. It then sets `checksum`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.checksum = ""
        try:
            with _open(path) as file:
                self.heading = self._parse(file.readline(_MOST_LINE_BYTES))
        except (OSError, EOFError, zlib.error) as error:
            raise self._unreadable(error) from None

    def messages(self) -> Iterator[Message]:
        try:
            with _open(self.path) as file:
                yield from self._read(file)
        except (OSError, EOFError, zlib.error, ValueError) as error:
            raise self._unreadable(error) from None

    def _read(self, file: IO[bytes] | gzip.GzipFile) -> Iterator[Message]:
        digest = hashlib.sha256(file.readline(_MOST_LINE_BYTES))
        while not (line := file.readline(_MOST_LINE_BYTES)).startswith(_SEAL):
            if not line.endswith(b"\n") and len(line) < _MOST_LINE_BYTES:
                raise EOFError
            marker = _marker.decode(line)
            if len(body := file.read(marker.size_bytes)) < marker.size_bytes:
                raise EOFError
            digest.update(line)
            digest.update(body)
            if marker.form == "events":
                data = b"[%s]" % body[:-1].replace(b"\n", b",")
            else:
                data = base64.b64decode(body[1:-2])
            yield Message("telemetry", marker.sequence, marker.kind, data, marker.imported, marker.partition)
        if line != _seal(digest.hexdigest()):
            raise ValueError("its checksum does not match")
        if file.read(1):
            raise ValueError("something follows its seal")
        self.checksum = digest.hexdigest()

    def _unreadable(self, error: Exception) -> UserError:
        if isinstance(error, EOFError):
            return UserError(f"{self.path} is cut short: it ends before its seal")
        if isinstance(error, OSError) and not isinstance(error, gzip.BadGzipFile):
            return UserError(f"{self.path} can't be read: {error.strerror or error}")
        if isinstance(error, msgspec.DecodeError):
            return UserError(f"{self.path} is damaged: a message is not where its marker says")
        return UserError(f"{self.path} is damaged: {error}")

    def _parse(self, line: bytes) -> Heading:
        if _names_the_format(line) and (b"\r" in line or not line.startswith(MARK)):
            raise UserError(
                f"{self.path} has been saved with another encoding or line ending, so its seal can't be "
                "checked: use the file as `baliza archive` wrote it"
            )
        if MARK.startswith(line) or (line.startswith(MARK) and not line.endswith(b"\n")):
            raise EOFError
        if not line.startswith(MARK):
            raise UserError(f"{self.path} is damaged, or is not from `baliza archive`")
        try:
            if (found := msgspec.json.decode(line, type=_Version).baliza_archive) > FORMAT:
                raise UserError(
                    f"{self.path} has format {found}, and this release reads up to {FORMAT}: upgrade Baliza"
                )
            return msgspec.json.decode(line, type=Heading)
        except UNREADABLE as error:
            raise UserError(f"{self.path} is damaged in its first line: {error}") from None
