"""The CRC-16 of a packet over TCP."""

from functools import lru_cache

from baliza_codec.tracker.checksums import crc_named

crc_of = crc_named("arc").of

_FOLDS = [(14 << power, 1 << power, (1 << (14 << power)) - 1) for power in range(16)]


def crc_matches(data: bytes, crc: int) -> bool:
    """Whether `crc_of(data) == crc`, in a few operations on one long integer instead of some for each byte.

    The reflected polynomial is (x + 1)(x^15 + x^14 + 1), and both must divide the data followed by its CRC.
    The first does if the parity is even. Modulo the second, 1 = x^14m + x^15m for each power of two m, by
    which the low bits fold into the high ones.
    """
    value = int.from_bytes(data, "little") | crc << 8 * len(data)
    if crc >> 16 or value.bit_count() & 1:
        return False
    for width, step, mask in _folds(len(data)):
        low = value & mask
        value = value >> width ^ low ^ low << step
    return not value


@lru_cache(maxsize=2048)
def _folds(size: int) -> list[tuple[int, int, int]]:
    """Those that bring so many bytes and a CRC down to 15 bits. Each leaves as few bits as any can."""
    bits, folds = 8 * size + 16, []
    while bits > 15:
        bits, fold = min((max(bits - fold[0], fold[0] + fold[1]), fold) for fold in _FOLDS)
        folds.append(fold)
    return folds
