"""A datagram's JSON and its signature."""

import hmac
import re
from typing import NamedTuple

from baliza_codec.faults import Fault

MOST_BYTES = 1400
# A line feed and 64 hex digits.
SIGNATURE_BYTES = 65
KEY_PATTERN = r"[!-~]{16,200}"
_SIGNATURE = re.compile(rb"[0-9a-fA-F]{64}")


def is_signature(line: bytes) -> bool:
    return _SIGNATURE.fullmatch(line) is not None


def _signature(body: bytes, key: str) -> bytes:
    return hmac.digest(key.encode(), body, "sha256").hex().encode()


def seal(body: bytes, key: str | None) -> bytes:
    return body if key is None else body + b"\n" + _signature(body, key)


class Envelope(NamedTuple):
    body: bytes
    signature: bytes | None

    @classmethod
    def of(cls, datagram: bytes) -> "Envelope":
        body, line_feed, last = datagram.rstrip().rpartition(b"\n")
        return cls(body, last.lower()) if line_feed and is_signature(last) else cls(datagram, None)

    @property
    def size(self) -> int:
        return len(self.body) + (SIGNATURE_BYTES if self.signature else 0)

    def verify(self, key: str) -> None:
        if self.signature is None:
            raise Fault("signature", "the unit has a key, and the datagram is not signed")
        if not hmac.compare_digest(self.signature, _signature(self.body, key)):
            raise Fault("signature", "the signature was not made with the unit's key")
