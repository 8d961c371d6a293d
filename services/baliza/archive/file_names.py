"""An archive's name says which messages of which log it has, and names sort by day."""

import re
from typing import NamedTuple

from baliza.archive.file_format import Heading

_NAME = re.compile(r"telemetry-.+-\d{4}-\d\d-\d\d-(\d+)-(\d+)-(\w*)\.jsonl(?:\.gz)?", re.ASCII)


class Stretch(NamedTuple):
    log_id: str
    first: int
    last: int


def name_of(heading: Heading) -> str:
    messages = f"{heading.first:012}-{heading.last:012}"
    return f"telemetry-{heading.domain}-{heading.start:%Y-%m-%d}-{messages}-{heading.log_id}.jsonl.gz"


def stretch_of(name: str) -> Stretch | None:
    found = _NAME.fullmatch(name)
    return Stretch(found[3], int(found[1]), int(found[2])) if found else None


def drafts_pattern(domain: str) -> str:
    """What `whole_file` leaves behind when it is killed."""
    return f".{f'telemetry-{domain}-'[:50]}*.partial"
