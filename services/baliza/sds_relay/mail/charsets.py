"""Turns a mail's bytes into text, whatever its labels say."""

import codecs
import re
from contextlib import suppress
from email.errors import HeaderParseError
from email.header import decode_header

import charset_normalizer

_MARKS = ((codecs.BOM_UTF8, "utf-8-sig"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
# Mail programs write these labels on text in a wider charset.
_WIDER = {"iso8859-1": "cp1252", "gb2312": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"}
# Python has codecs of these names, but no mail is written in them.
_NO_CHARSETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
_ENCODED_WORD = r"=\?[^?\s]+\?[bBqQ]\?[^?]*\?="
_ENCODED_WORDS = re.compile(rf"{_ENCODED_WORD}(?:\s*{_ENCODED_WORD})*")
MOST_HEADER = 10_000


def _codec(label: str | None) -> str:
    try:
        name = codecs.lookup((label or "").partition("*")[0].removeprefix("x-")).name
    except (LookupError, ValueError):
        return ""
    return "" if name in _NO_CHARSETS else _WIDER.get(name, name)


def decode(data: bytes, label: str | None) -> str:
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return data.decode(codec, "replace")
    declared = _codec(label)
    # Other text is hardly ever valid UTF-8 by chance, unless its charset uses only seven bits.
    looks_like_ascii = data.isascii() or declared.startswith(("utf-16", "utf-32"))
    for codec in (declared, "utf-8") if looks_like_ascii else ("utf-8", declared):
        with suppress(LookupError, ValueError):
            return data.decode(codec)
    return _guess(data)


def _guess(data: bytes) -> str:
    damaged = data.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", damaged)) >= 2 * damaged.count("\ufffd"):
        return damaged
    # Accents scattered among ASCII letters mean a Western text, which detectors misjudge when it is short.
    if re.search(rb"[\x80-\xff]{4}", data) and (best := charset_normalizer.from_bytes(data).best()):
        return str(best)
    return data.decode("cp1252", "replace")


def header_text(raw: str, label: str | None) -> str:
    """`raw` is as the parser keeps it, with 8-bit bytes escaped. `label` is the body's charset."""

    def words(found: re.Match[str]) -> str:
        try:
            parts = decode_header(found[0])
        except (HeaderParseError, ValueError):
            return found[0]
        return "".join(decode(part, charset) if isinstance(part, bytes) else part for part, charset in parts)

    text = raw[:MOST_HEADER]
    if not text.isascii():
        text = decode(text.encode("utf-8", "surrogateescape"), label)
    return _ENCODED_WORDS.sub(words, " ".join(text.split()))
