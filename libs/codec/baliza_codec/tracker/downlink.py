"""What the server sends to a tracker."""

from baliza_codec.tracker.checksums import DEFAULT_CRC
from baliza_codec.tracker.transport import transport_frame

_BARE_ACKNOWLEDGEMENT = bytes.fromhex("EF000000EF")


def acknowledgement(serial: int, start: int = 0, crc: str = DEFAULT_CRC, bare: bool = False) -> bytes:
    """0xEF, in the byte order and with the checksum of the tracker's own `start` byte."""
    return _BARE_ACKNOWLEDGEMENT if bare else transport_frame(serial, b"\xef\x00", start=start, crc=crc)
