"""Finds the archives that a user names."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

from baliza.archive.file_format import ArchiveFile, begins_as_archive
from baliza.archive.file_names import stretch_of
from baliza.command_io.inputs import can_reread
from baliza.command_io.outputs import counted
from baliza_codec.errors import UserError


def is_archive(path: Path) -> bool:
    """A folder counts. So does an archive's name, so that a damaged one is refused and not passed over."""
    if path != Path("-") and path.is_dir():
        return True
    return can_reread(path) and bool(stretch_of(path.name) or begins_as_archive(path))


def _in_folder(folder: Path, warn: Callable[[str], None]) -> list[Path]:
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise UserError(f"{folder} can't be read: {error.strerror or error}") from None
    found = [path for path in entries if not path.is_dir() and is_archive(path)]
    if not found:
        raise UserError(f"{folder} has no file from `baliza archive`")
    if others := sorted(set(entries) - set(found)):
        warn(f"Left out {counted(len(others), 'other name')} in {folder}, such as {others[0].name}.")
    return found


def find(paths: Sequence[Path], warn: Callable[[str], None]) -> list[ArchiveFile]:
    """In the order in which they were stored."""
    for path in paths:
        if path == Path("-") or (path.exists() and not (path.is_dir() or can_reread(path))):
            raise UserError("an archive is read twice, so it can't come from a pipe: name its file or folder")
    found = [each for path in paths for each in (_in_folder(path, warn) if path.is_dir() else [path])]
    files = [ArchiveFile(path) for path in dict.fromkeys(found)]
    files.sort(key=lambda file: (file.heading.start, file.heading.end, file.heading.first))
    if len(domains := sorted({file.heading.domain for file in files})) > 1:
        raise UserError(f"the files are of the domains {', '.join(domains)}: name those of one")
    for earlier, later in pairwise(files):
        one, other = earlier.heading, later.heading
        if one.log_id == other.log_id and other.first != one.last + 1:
            between = (
                "have messages in common" if other.first <= one.last else "lack the messages between them"
            )
            warn(f"{earlier.path.name} and {later.path.name} {between}.")
    return files
