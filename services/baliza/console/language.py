"""English, which the source is written in, and its translations."""

import json
import re
from functools import cache
from pathlib import Path

from fastapi import Request

LANGUAGES = ("en", "es")
LOCALE = Path(__file__).parent / "locale"


def language_of(request: Request) -> str:
    """The one chosen in the console, or else the browser's."""
    asked = [
        request.cookies.get("baliza_language"),
        *re.findall(r"\b[a-z]{2}\b", request.headers.get("accept-language", "")),
    ]
    return next((each for each in asked if each in LANGUAGES), "en")


@cache
def translations(language: str) -> dict[str, str]:
    files = sorted(LOCALE.glob(f"*.{language}.json"))
    return {text: translated for file in files for text, translated in json.loads(file.read_bytes()).items()}
