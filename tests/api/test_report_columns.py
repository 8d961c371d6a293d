"""The reports' work on arrays gives what the plain code gives fix by fix."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import msgspec
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from baliza.api.paging import TimeRange
from baliza.api.tracks.blocks import block_start
from baliza.api.tracks.cleaning import Sample
from baliza.api.tracks.columns.block_figures import daily_metres, findings
from baliza.api.tracks.columns.blocks import BlockCutter
from baliza.api.tracks.columns.fixes import NO_FIXES, Fixes
from baliza.api.tracks.columns.summaries import detected_block
from baliza.api.tracks.summaries import DayTotals, LegJoiner, days, legs
from baliza.api.tracks.trip_detection import Stop, Trip
from tests.api.test_report_periods import METRES_A_DEGREE, ListedTrack, gathered

# A day before the clocks change: at midnight, back across midnight, by half an hour, and in Europe.
CHANGES = [
    ("America/Santiago", "2024-09-07"),
    ("America/St_Johns", "2010-11-06"),
    ("Australia/Lord_Howe", "2024-04-06"),
    ("Europe/Madrid", "2024-10-26"),
    ("Asia/Kathmandu", "2024-05-06"),
]
PLACES = [(42, -8), (42, -8), (-33, 151), (0.001, 0.001), (69, 19), (-17, 179.99), (86, 0)]


def wandering(seed, day, place=(42, -8), devices="a", stretches=25):
    """Drives with bends, crawls, waits and silences, with jitter, spikes, jumps and poor fixes."""
    noise, fixes = random.Random(seed), []
    second, spot = datetime.fromisoformat(f"{day}T12:00Z").timestamp(), 0j
    for _ in range(stretches):
        speed, pace = noise.choice([0, 0, 0.5, 2, 7, 20]), noise.choice([1, 5, 10, 10.25, 60, 300, 900])
        jitter, poor = noise.choice([0.1, 4, 15, 60]), noise.choice([0, 0, 0, 0.1, 1])
        heading, aboard = 1 + 0j, noise.choice([devices, devices, devices[:1], devices[-1:]])
        for _ in range(noise.choice([1, 3, 20, 60, 60, 700 if pace < 60 else 9])):
            heading *= 1j ** noise.gauss(0, 0.4)
            second, spot = second + pace, spot + speed * pace * heading
            for device in aboard:
                accuracy = noise.choice([80, 800]) if noise.random() < poor else noise.choice([None, 9])
                spread = noise.choices([jitter + (accuracy or 0) / 3, 300, 90_000], [96, 3, 1])[0]
                seen = (spot + complex(noise.gauss(0, spread), noise.gauss(0, spread))) / METRES_A_DEGREE
                lat, lon = min(place[0] + seen.imag, 90), (place[1] + seen.real + 180) % 360 - 180
                reported = noise.choice([None, speed * 3.6 * noise.uniform(0.8, 1.2)])
                time = datetime.fromtimestamp(second, UTC)
                fixes.append(Sample(device, time, lat, lon, reported, False, accuracy))
        second += noise.choice([0] * 8 + [3000, 20_000, 50_000])
        spot += noise.choice([0] * 12 + [400, 40_000])
    return fixes


def alike(items):
    """A sum in another order may round the last digit, a metre or a millionth of a degree, the other way."""
    leeway = {"distance_km": 0.0011, "lat": 1.1e-6, "lon": 1.1e-6}
    return [
        {
            name: pytest.approx(value, abs=leeway[name]) if name in leeway else value
            for name, value in msgspec.to_builtins(each).items()
        }
        for each in items
    ]


@pytest.mark.slow
@settings(max_examples=30, phases=[Phase.explicit, Phase.generate])
@given(
    st.integers(0, 10**6),
    st.sampled_from(CHANGES),
    st.sampled_from(PLACES),
    st.sampled_from(["a", "a", "ab"]),
    st.sampled_from([7, 500, 10**6]),
)
def test_arrays_give_the_plain_figures(seed, change, place, devices, at_once):
    zone, samples = ZoneInfo(change[0]), wandering(seed, change[1], place, devices)
    noise, track = random.Random(seed), ListedTrack(samples, 2000)
    ends = (noise.choice(samples).time + timedelta(seconds=noise.choice([0, -0.001, 2.5])) for _ in range(2))
    for period in (TimeRange(), TimeRange(*sorted(ends))):
        fixes, first = Fixes.of(samples, devices), sum(s.time < block_start(period.start) for s in samples)
        cutter = BlockCutter(fixes[:first], period)
        blocks = [
            b for row in range(first, len(fixes), at_once) for b in cutter.add(fixes[row : row + at_once])
        ]
        blocks += cutter.add(NO_FIXES, last=True)

        totals = DayTotals("a")
        found = [day for block in blocks for day in totals.add(daily_metres(block, zone))] + totals.finish()
        assert msgspec.to_builtins(found) == alike(gathered(days(track, period, zone)))
        detected = [detected_block(block, findings(block)) for block in blocks]
        for kind in (Trip, Stop):
            joiner = LegJoiner(kind, period)
            found = [leg for block in detected for leg in joiner.add(block)] + joiner.finish()
            assert msgspec.to_builtins(found) == alike(gathered(legs(kind, track, period)))
