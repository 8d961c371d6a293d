"""Parses each of the log's times once, for readers that decode them as text."""

from datetime import datetime

import msgspec

MOST_TIMES = 2_048


class SharedTimes(dict[str | datetime, datetime]):
    """`times[text]` raises `msgspec.ValidationError` for what an event's time can't be.

    Equal times share one object. A reader that kept each event's own would pin holes all over the heap, and
    decoding into those takes twice as long.
    """

    def __missing__(self, text: str | datetime) -> datetime:
        time = msgspec.convert(text, datetime)
        if time.tzinfo is None:
            raise msgspec.ValidationError(f"{text} has no time zone")
        if len(self) >= MOST_TIMES:
            self.clear()
        self[text] = time
        return time
