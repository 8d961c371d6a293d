"""Reads in one step a packet of periodic records that all have the same elements."""

from collections.abc import Iterator
from functools import lru_cache
from struct import Struct
from typing import Any

from baliza_codec.teltonika.records import SIZES, Record
from baliza_codec.teltonika.sensors import HDOP, plain_number

# These bound the caches. Teltonika's own limit for a packet is 1,280 bytes.
_MOST_ELEMENTS, _MOST_BYTES = 128, 2048
# By codec: the bytes of an id, of a count, and of what lies between the cause and the first count.
_WIDTHS = {0x08: (1, 1, 1), 0x8E: (2, 2, 2), 0x10: (2, 1, 2)}
_FORMS = {1: "B", 2: "H", 4: "I", 8: "Q"}
# The time, and after the priority the longitude, latitude, altitude, course, satellites and speed.
_HEAD = Struct(">QxiihHBH")
HEAD_FIELDS = 7


class Template:
    """Where the values lie in a record that no element caused, and that has just these elements."""

    def __init__(self, codec: int, ids: tuple[tuple[int, ...], ...], lengths: tuple[int, ...]) -> None:
        """`ids` has those of each group, and `lengths` those of the last group's values."""
        id_bytes, count_bytes, skipped = _WIDTHS[codec]
        # The bytes that every such record has, each followed by a value's form.
        parts = [(b"", _HEAD.format[1:]), (bytes(id_bytes), f"{skipped}x")]
        keys: list[tuple[int, int]] = []
        for size, group in zip(SIZES if codec == 0x8E else SIZES[:-1], ids, strict=False):
            parts.append((len(group).to_bytes(count_bytes), ""))
            for index, element in enumerate(group):
                keys.append((element, size))
                if size:
                    parts.append((element.to_bytes(id_bytes), _FORMS[size]))
                else:
                    parts.append((element.to_bytes(2) + lengths[index].to_bytes(2), f"{lengths[index]}s"))
        self.codec = codec
        self.values = Struct(">" + "".join(f"{len(fixed)}x{form}" for fixed, form in parts))
        # Each element's place among the values, its id and size, and what `plain_number` says of it.
        self.elements = [(at, *key, *plain_number(*key)) for at, key in enumerate(keys, HEAD_FIELDS)]
        self.hdop_at = HEAD_FIELDS + keys.index((HDOP, 2)) if (HDOP, 2) in keys else 0
        blanks = [(fixed, bytes(Struct(">" + form).size)) for fixed, form in parts]
        self.fixed = b"".join(fixed + blank for fixed, blank in blanks)
        self.mask = b"".join(b"\xff" * len(fixed) + blank for fixed, blank in blanks)

    def fits(self, body: bytes) -> bool:
        """Whether the packet is faultless and holds only such records, and so no alarm or crash."""
        size = len(body)
        if not (3 < size <= _MOST_BYTES and size == 3 + body[1] * len(self.mask)):
            return False
        mask, fixed = _packet_pattern(self, body[1])
        return int.from_bytes(body) & mask == fixed

    def read(self, body: bytes) -> Iterator[tuple[Any, ...]]:
        return self.values.iter_unpack(body[2:-1])


def template_of(codec: int, record: Record) -> Template | None:
    ids = tuple([group[::2] for group in record.groups])
    # An element numbered 0 passes for the cause of a record that has none.
    if sum(map(len, ids)) > _MOST_ELEMENTS or len(record.raw) > _MOST_BYTES or any(0 in each for each in ids):
        return None
    return _template(codec, ids, tuple(map(len, record.groups[-1][1::2])))


_template = lru_cache(maxsize=256)(Template)


@lru_cache(maxsize=512)
def _packet_pattern(template: Template, count: int) -> tuple[int, int]:
    fixed = bytes((template.codec, count)) + template.fixed * count + bytes((count,))
    return int.from_bytes(b"\xff\xff" + template.mask * count + b"\xff"), int.from_bytes(fixed)
