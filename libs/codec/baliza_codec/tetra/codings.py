"""The alphabets of SDS text, and what radios add to it."""

import re

from baliza_codec.faults import Fault

PACKED, LATIN_1, UCS_2, VISCII = 0, 1, 26, 27

_ISO_PARTS = (*range(1, 11), 13, 14, 15)
_CODE_PAGES = (437, 737, 850, 852, 855, 857, 860, 861, 863, 865, 866, 869)
_CODECS = dict(enumerate([*(f"iso8859-{n}" for n in _ISO_PARTS), *(f"cp{n}" for n in _CODE_PAGES)], 1))
_VISCII = dict(zip((2, 5, 6, 20, 25, 30), "ẲẴẪỶỸỴ", strict=True)) | dict(
    enumerate(
        "ẠẮẰẶẤẦẨẬẼẸẾỀỂỄỆỐỒỔỖỘỢỚỜỞỊỎỌỈỦŨỤỲÕắằặấầẩậẽẹếềểễệốồổỗỠƠộờởịỰỨỪỬơớƯ"
        "ÀÁÂÃẢĂẳẵÈÉÊẺÌÍĨỳĐứÒÓÔạỷừửÙÚỹỵÝỡưàáâãảăữẫèéêẻìíĩỉđựòóôõỏọụùúũủýợỮ",
        128,
    )
)
# GSM's default alphabet. Its escape, 0x1B, gives the next character another meaning.
_GSM = (
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_GSM_ESCAPED = dict(zip("\nΛ()/<=>¡e", "\f^{}\\[~]|€", strict=True))

_TRAILER = re.compile(rb"(?:\r\r|\x1a\x00)([0-9]{16})\Z")
_WIDE_TRAILER = re.compile(rb"(?:\x00\r\x00\r|\x00\x1a\x00\x00)((?:\x00[0-9]){16})\Z")
_CALL_SIGN = re.compile(r"[A-Za-z ]{1,24}#[0-9]{16}")


def decode_text(coding: int, data: bytes, bits: int, after_bytes: int = 0) -> str:
    """Half a surrogate pair is kept, as the next part may hold the other half: see `whole_characters`."""
    if coding == PACKED:
        return _unpacked(data, bits, skip=-after_bytes * 8 % 7)
    data = data[: bits // 8]
    if coding == UCS_2:
        odd = len(data) % 2
        return data[: len(data) - odd].decode("utf-16-be", "surrogatepass") + "\ufffd" * odd
    if coding == VISCII:
        return data.decode("latin-1").translate(_VISCII)
    if coding not in _CODECS:
        raise Fault("unknown_coding", f"text coding {coding} is not known: the last is {VISCII}")
    return data.decode(_CODECS[coding], "replace")


def whole_characters(text: str) -> str:
    """Joins surrogate pairs, and replaces any half of one."""
    return text.encode("utf-16-be", "surrogatepass").decode("utf-16-be", "replace")


def coding_for(text: str) -> int:
    return LATIN_1 if max(text, default="") <= "\xff" else UCS_2


def encode_text(coding: int, text: str) -> bytes:
    return text.encode("utf-16-be" if coding == UCS_2 else _CODECS[coding])


def without_trailer(data: bytes) -> tuple[bytes, str | None]:
    """A Motorola in direct mode appends its own identity, in ASCII whatever the coding of the text."""
    if found := _TRAILER.search(data) or _WIDE_TRAILER.search(data):
        return data[: found.start()], found[1].replace(b"\x00", b"").decode()
    return data, None


def without_call_sign(text: str) -> tuple[str, str | None]:
    found = _CALL_SIGN.match(text)
    return (text[found.end() :], found[0]) if found else (text, None)


def _unpacked(data: bytes, bits: int, skip: int) -> str:
    whole = int.from_bytes(data, "little")
    text = "".join(_GSM[whole >> at & 0x7F] for at in range(skip, bits - 6, 7))
    # Seven spare bits in the last byte are padding, though they look like a character.
    if bits % 8 == 0 and (bits - skip) % 7 == 0 and text.endswith(("@", "\r")):
        text = text[:-1]
    return re.sub("\x1b(.?)", lambda found: _GSM_ESCAPED.get(found[1], found[1]), text, flags=re.DOTALL)
