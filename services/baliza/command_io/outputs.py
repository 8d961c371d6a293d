"""Where a long command's result and its progress go."""

import os
import select
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from baliza_codec.errors import UserError
from baliza_runtime.system.files import sync_folder


@contextmanager
def _writing(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"{name} can't be written: {error.strerror or error}") from None


class Output:
    """Has no buffer, so a reader sees each line at once and nothing is left to flush into a closed pipe."""

    def __init__(self, descriptor: int = 1, name: str = "standard output") -> None:
        self._descriptor = descriptor
        self._name = name

    def write(self, lines: Iterable[bytes]) -> None:
        self.write_bytes(b"\n".join([*lines, b""]))

    def write_bytes(self, data: bytes) -> None:
        rest = memoryview(data)
        with _writing(self._name):
            while rest:
                try:
                    rest = rest[os.write(self._descriptor, rest) :]
                except BlockingIOError:
                    select.select([], [self._descriptor], [])

    def abandoned(self) -> bool:
        """Whether it is a pipe that nobody reads any more."""
        poll = select.poll()
        poll.register(self._descriptor, select.POLLERR | select.POLLHUP)
        return bool(poll.poll(0))


@contextmanager
def whole_file(path: Path) -> Iterator[Output]:
    """A private file that gets its name only once it is whole and on disk. A pipe or a device is kept."""
    name = str(path)
    with _writing(name):
        if name.startswith(("/dev/std", "/dev/fd/")) or (path.exists() and not path.is_file()):
            draft, descriptor = None, os.open(path, os.O_WRONLY | os.O_APPEND)
        else:
            path = Path(os.path.realpath(path))
            descriptor, draft = tempfile.mkstemp(".partial", f".{path.name[:50]}.", path.parent)
    try:
        yield Output(descriptor, name)
        if draft:
            with _writing(name):
                os.fsync(descriptor)
                os.replace(draft, path)
                sync_folder(path.parent)
    finally:
        os.close(descriptor)
        if draft:
            Path(draft).unlink(missing_ok=True)


class Status:
    """Progress on standard error: one line that is redrawn on a terminal, or else a line now and then."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._every = 0.1 if self._terminal else 5.0
        self._shown = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def clear(self) -> None:
        if self._terminal:
            self._print("")

    def show(self, text: str) -> None:
        if time.monotonic() - self._shown >= self._every:
            self._shown = time.monotonic()
            self._print(text)

    def _print(self, text: str) -> None:
        sys.stderr.write(f"\r{text}\x1b[K" if self._terminal else f"{text}\n")
        sys.stderr.flush()


def note(text: str) -> None:
    print(text, file=sys.stderr)


def counted(count: int, what: str = "event") -> str:
    return f"{count:,} {what}{'' if count == 1 else 's'}"


def note_unreadable(count: int) -> None:
    if count:
        note(f"Left out {counted(count)} that can't be read.")


def keep_retries_quiet() -> None:
    """For a command that gives up by itself, and then says why in one line."""
    from baliza_runtime.settings import Settings
    from baliza_runtime.system import diagnostics

    diagnostics.configure("command", Settings(log_format="text", log_level="error"))
