"""A crash box at rest, which crashes when told to."""

import random

# 1 g at the sensor's default range.
_GRAVITY_COUNT = 16_393


def coordinate(degrees: float) -> int:
    """Degrees, then seven digits of minutes times 100,000."""
    whole, minutes = divmod(round(abs(degrees) * 6_000_000), 6_000_000)
    return (whole * 10_000_000 + minutes) * (-1 if degrees < 0 else 1)


class Box:
    """`answer_word` begins its answer to `g`. While `fix` is false it gives 0;0 for its place."""

    def __init__(self, place: tuple[float, float], answer_word: str = "crash", seed: int = 0) -> None:
        self._place = place
        self._answer_word = answer_word
        self._random = random.Random(seed)
        self.fix = True

    def hear(self, requests: bytes) -> bytes:
        """The answers. Any byte but `g` and `a` is ignored."""
        answers = b""
        for request in requests.decode("latin-1"):
            if request == "g":
                answers += _line(self._answer_word, *self._coordinates())
            elif request == "a":
                x, y, z = (self._random.randint(-200, 200) for _ in range(3))
                answers += _line("acc", x, y, z + _GRAVITY_COUNT)
        return answers

    def crash(self) -> bytes:
        between = self._random.randint
        counts = between(30_001, 32_767), between(-9_000, 9_000), between(10_000, 22_000)
        return _line("crash", *counts, *self._coordinates())

    def _coordinates(self) -> tuple[int, int]:
        return (coordinate(self._place[0]), coordinate(self._place[1])) if self.fix else (0, 0)


def _line(*fields: object) -> bytes:
    return ";".join(map(str, fields)).encode() + b"\r\n"
