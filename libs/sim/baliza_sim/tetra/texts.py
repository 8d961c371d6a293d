"""Text in an SDS, as a handheld writes and reads it."""

from typing import NamedTuple

TEXT, WITH_HEADER = 130, 138
PIDS = (2, 9, TEXT, 137, WITH_HEADER)
_MOST_BYTES = 148
_CODINGS = {n: f"iso8859-{n}" for n in range(1, 11)} | {13: "iso8859-15", 26: "utf-16-be"}


class Part(NamedTuple):
    body: bytes
    encoding: str
    key: bytes = b""
    total: int = 1
    number: int = 1


def write(text: str, reference: int, report: bool) -> list[bytes]:
    """The transfers that carry it, whose references count up from the one given."""
    coding = 1 if all(ord(character) < 256 for character in text) else 26
    body, flags = text.encode(_CODINGS[coding], "replace"), 0x04 if report else 0x00
    if len(body) <= _MOST_BYTES - 4:
        return [bytes([TEXT, flags, reference, coding]) + body]
    pieces = [b""]
    for character in text:
        encoded = character.encode(_CODINGS[coding], "replace")
        if len(pieces[-1] + encoded) > _MOST_BYTES - 10:
            pieces.append(b"")
        pieces[-1] += encoded
    if len(pieces) > 255:
        raise ValueError(f"the text needs {len(pieces)} parts, and the most is 255")
    return [
        bytes([WITH_HEADER, flags, (reference + n) % 256, coding, 5, 0, 3, reference, len(pieces), n + 1])
        + piece
        for n, piece in enumerate(pieces)
    ]


def read(data: bytes) -> Part:
    """Raises LookupError or ValueError for what a handheld couldn't show."""
    rest = data[1:] if data[0] < 128 else data[3:]
    if data[0] >= 128 and data[1] & 1:
        raise ValueError("store and forward is not simulated")
    timestamped = data[0] >= 128 and rest[0] & 0x80
    encoding, rest = _CODINGS[rest[0] & 0x7F], rest[4 if timestamped else 1 :]
    if data[0] != WITH_HEADER:
        return Part(rest, encoding)
    header, body = rest[1 : 1 + rest[0]], rest[1 + rest[0] :]
    while header:
        kind, value, header = header[0], header[2 : 2 + header[1]], header[2 + header[1] :]
        if (kind, len(value)) in ((0, 3), (8, 4)):
            if not 1 <= value[-1] <= value[-2]:
                raise ValueError(f"there is no part {value[-1]} of {value[-2]}")
            return Part(body, encoding, value[:-2], value[-2], value[-1])
    return Part(body, encoding)
