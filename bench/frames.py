"""What the generator's fleet sends: it drives east, and some of its frames come late or twice."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from baliza_codec.tracker import position_frame

# The fleet is spread over one degree each way from here.
SOUTH, WEST = 42, 8
# In thousandths of a minute: about 14 m.
STEP = 10
# A tracker's times are up to so many seconds before the round's.
MOST_PHASE_SECONDS = 30
LATE_SHARE = 0.02
# A late frame comes within the block of so many rounds that it belongs to.
BLOCK_LAPS = 8
# One frame in so many is followed by a repeat of the one that its tracker sent in the round before.
REPEAT_EVERY = 100
_FRAME = position_frame(1, datetime.now(UTC), SOUTH, WEST, speed_kmh=50, course_deg=88)
FRAME_BYTES = len(_FRAME)


@dataclass(frozen=True)
class Fleet:
    """Each tracker's records are `step_seconds` apart, from shortly before the Unix time `began`."""

    trackers: int
    began: int
    step_seconds: int = 1


def serials_of(fleet: Fleet) -> NDArray[np.int64]:
    """In the order in which they report in each round."""
    return np.random.default_rng(1).permutation(fleet.trackers) + 1


def _records_sent(trackers: int, lap: int) -> NDArray[np.int64]:
    """Which of its records each tracker sends in a round. Those after a late one move up."""
    block, place = divmod(lap, BLOCK_LAPS)
    random = np.random.default_rng([2, block])
    has_late = random.random(trackers) < LATE_SHARE * BLOCK_LAPS
    due = random.integers(BLOCK_LAPS - 1, size=trackers)
    sent = random.integers(due + 1, BLOCK_LAPS)
    shift = np.where(place == sent, due - sent, (due <= place) & (place < sent))
    return lap + has_late * shift


def lap_of(fleet: Fleet, lap: int) -> NDArray[np.uint8]:
    """A frame of each tracker, as a row. One tracker in a thousand is speeding."""
    count, serials, records = fleet.trackers, serials_of(fleet), _records_sent(fleet.trackers, lap)
    north, east, phase = np.random.default_rng(0).integers(60_000, size=(3, count))
    frames = np.tile(np.frombuffer(_FRAME, np.uint8), (count, 1))
    for at, size, values in (
        (3, 4, serials),
        (9, 2, records % 0xFFFF + 1),
        (14, 2, north),
        (17, 2, (east + records * STEP) % 60_000),
        (20, 1, np.where(serials % 1000, 27, 70)),
        (22, 4, fleet.began - phase % MOST_PHASE_SECONDS + records * fleet.step_seconds),
    ):
        frames[:, at : at + size] = np.asarray(values, f">u{size}").reshape(-1, 1).view(np.uint8)
    frames[:, -1] = np.bitwise_xor.reduce(frames[:, :-1], axis=1)
    return frames


def repeats_among(fleet: Fleet, positions: int) -> int:
    """How many repeats go with the first so many positions. The first round has none."""
    return max(0, positions // REPEAT_EVERY - fleet.trackers // REPEAT_EVERY)
