"""What the API keeps of the alerts that a moving fleet raises and clears all day."""

import gc
import sys

import pytest

from baliza_codec.cases import MOST_CLOSED, alerts
from baliza_codec.events.alerts import AlertCleared, AlertRaised, Place
from baliza_runtime.folds.case_mirror import Mirror
from baliza_runtime.folds.feed import Origin
from tests.support.samples import at


def held_bytes(mirror):
    """Of all the data that it reaches. Classes and functions would lead to the whole program."""
    seen, waiting = {}, [mirror]
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not callable(each):
            seen[id(each)] = each
            waiting += gc.get_referents(each)
    return sum(map(sys.getsizeof, seen.values()))


def pass_through_fences(mirror, numbers):
    for number in numbers:
        key, device = f"{number:032}", f"tracker:{number:06}"
        fields = {"id": key, "device": device, "time": at(number / 10), "received": at(number / 10)}
        raised = AlertRaised(
            **fields,
            type="geofence_entry",
            severity="warning",
            key=f"geofence_entry rule {device}",
            summary=f"{device} entered the old town",
            position=Place(42 + number / 1e6, 8 + number / 1e6, at(number / 10), device, 0.5),
        )
        for event in (raised, AlertCleared(**fields, emergencies=0, by=None, note="it has left")):
            mirror._hear(event, Origin(number, 0, False))


@pytest.mark.slow
def test_memory_stops_growing_once_the_most_cleared_alerts_are_kept():
    mirror, sizes = Mirror(None, None, alerts.FOLD), []
    for step in range(5):
        pass_through_fences(mirror, range(step * MOST_CLOSED, (step + 1) * MOST_CLOSED))
        sizes.append(held_bytes(mirror))
    assert (len(mirror.open), len(mirror.closed)) == (0, MOST_CLOSED)
    # Hash tables double once when entries begin to leave them.
    assert max(sizes[1:]) < 1.01 * sizes[1]
    assert 2e6 < max(sizes) < 10e6
