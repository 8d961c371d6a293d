"""The fuzz targets on their seeds, which needs no atheris, and what fuzzing has found."""

import math
from datetime import datetime

import msgspec
import pytest

from baliza_codec.events import FrameRejected, Position
from fuzz import targets
from fuzz.properties import NOW, check_events


@pytest.mark.parametrize("name", targets.NAMES)
def test_a_target_holds_on_its_seeds_and_gets_past_the_framing(name):
    target = targets.load(name)
    events = [event for seed in target.SEEDS for event in target.run(seed)]
    assert any(not isinstance(event, FrameRejected) for event in events)
    for seed in target.SEEDS:
        for size in (0, 1, len(seed) // 2, len(seed) - 1):
            target.run(seed[:size])


@pytest.mark.parametrize(
    "damage",
    [
        {"speed_kmh": math.nan},
        {"speed_kmh": math.inf},
        {"lat": 90.5},
        {"device": "osmand:\ud800"},
        {"device": "osmand:" + "7" * 200},
        {"time": NOW.replace(year=9999)},
        {"time": datetime.fromisoformat("2026-03-01T00:05")},
    ],
)
def test_the_check_fails_on_an_event_that_a_consumer_could_not_use(damage):
    place = {"lat": 42.22, "lon": -8.65, "speed_kmh": 10, "course_deg": 90, "fix": True}
    good = Position(device="osmand:7", time=NOW, received=NOW, **place)
    assert check_events([good, None]) == [good]
    with pytest.raises((AssertionError, msgspec.ValidationError, UnicodeError)):
        check_events([msgspec.structs.replace(good, **damage)])
