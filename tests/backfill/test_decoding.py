"""Reading only a part of each position finds what reading all of it would."""

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baliza.backfill.position_decoding import Record, decode
from baliza_runtime.log.messages import Message
from tests.backfill.in_memory import BackfillHarness
from tests.support.samples import at, position

POSITIONS = st.builds(
    position,
    st.integers(0, 20),
    st.sampled_from(["tracker:1", "tracker:2", "phone:{", 'phone:"q']),
    live_sequence=st.none() | st.integers(0, 8),
    request_sequence=st.none() | st.integers(0, 2),
    future=st.booleans(),
)
UNNUMBERED = st.builds(position, st.integers(0, 20), st.sampled_from(["phone:1", "phone:{"]))


def message_of(events):
    return Message("telemetry", 1, "position", msgspec.json.encode(events))


@given(st.lists(st.lists(POSITIONS, max_size=5) | st.lists(UNNUMBERED, max_size=3), max_size=4))
def test_narrow_decoding_gives_the_same_tracks_and_answers(batches):
    narrow, plain = BackfillHarness().finder, BackfillHarness().finder
    for events in batches:
        records = [msgspec.convert(event, Record, from_attributes=True) for event in events]
        assert narrow.hear(decode(message_of(events))) == plain.hear(records)
        assert (narrow.tracks, narrow.heard_until) == (plain.tracks, plain.heard_until)
        assert not events or narrow.heard_until == events[-1].received


@pytest.mark.parametrize("field", ["time", "received"])
@pytest.mark.parametrize("value", ["soon", "2024-05-06T12:00:00", 7])
def test_an_unreadable_position_is_passed_over_and_its_neighbours_are_heard(field, value):
    events = msgspec.to_builtins([position(n, f"tracker:{n}", live_sequence=1) for n in range(3)])
    events[1][field] = value
    finder = BackfillHarness().finder
    finder.hear(decode(message_of(events)))
    assert {device: track.time for device, track in finder.tracks.items()} == {
        "tracker:0": at(0),
        "tracker:2": at(2),
    }
