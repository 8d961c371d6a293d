"""A firmware image, cut into the blocks of 0xEB."""

import re

_ERASED = b"\xff"
_WRAPPERS = {b"\x7fELF": "an ELF file", b"PK\x03\x04": "a ZIP archive", b"\x1f\x8b\x08": "gzip data"}
_TEXT = re.compile(r"[^\x00-\x08\x0e-\x19\x1b-\x1f]*")


def _is_text(image: bytes) -> bool:
    try:
        text = image.decode("utf-16" if image[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8")
    except UnicodeDecodeError:
        return False
    return bool(_TEXT.fullmatch(text)) and "\uffff" not in text


def firmware_blocks(image: bytes, first: int, last: int, size: int) -> dict[int, bytes]:
    """By number, the last one filled up as erased memory. Raises ValueError for what can't be an image."""
    room = (last - first + 1) * size
    if not image:
        raise ValueError("it is empty")
    for magic, kind in _WRAPPERS.items():
        if image.startswith(magic):
            raise ValueError(f"it is {kind}: give the raw binary image")
    if _is_text(image):
        raise ValueError("it is text: give the raw binary image, as objcopy -O binary makes it")
    if len(image) > room:
        raise ValueError(f"it is larger than the {room} bytes of blocks {first} to {last}")
    return {
        first + at // size: image[at : at + size].ljust(size, _ERASED) for at in range(0, len(image), size)
    }
