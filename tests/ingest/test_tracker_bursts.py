import asyncio
import socket
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from baliza.ingest.tracker.receiver import LEAST_IN_A_BURST, Receiver
from baliza.ingest.tracker.settings import TrackerSettings
from baliza_codec.fixes import ROLLOVER
from baliza_codec.tracker import position_frame, transport_frame
from baliza_codec.tracker.gps import gps_subframe
from baliza_runtime.ingest.udp_bursts import BurstReader
from tests.support.peers import UdpPeer

SERIALS = range(1, 6)


class Observed:
    """A receiver, with all that it publishes, rejects, sends and tells."""

    def __init__(self, now):
        self.events, self.rejected, self.sent, self.told = [], [], [], []
        self.now, self.refused, self.stored = now, set(), None
        admission = SimpleNamespace(
            admits=lambda device: device not in self.refused,
            is_stranger=lambda device: device == "tracker:5",
            refusal=lambda device, *_: SimpleNamespace(reason=device),
        )
        ingest = SimpleNamespace(
            registry=SimpleNamespace(section=lambda _, changed: setattr(self, "registry_changed", changed)),
            admission=admission,
            publisher=self,
            reject=lambda rejection, source: self.rejected.append((rejection.reason, source)),
        )
        self.receiver = Receiver(TrackerSettings(), ingest, self)
        self.receiver.welcome = self.receiver.watchers[4] = self.tell

    def submit(self, events):
        if self.stored:
            self.events += [replace(each, received=self.now) for each in events]
        return self.stored

    def send(self, data, address):
        self.sent.append((data, address))
        return True

    def tell(self, serial, uplink, _):
        self.told.append(
            (serial, uplink.device, uplink.start, uplink.form, uplink.rollovers, len(uplink.events))
        )

    def state(self, since):
        sessions = self.receiver.sessions
        each = {
            key: (it.route, sessions.dialect(key), it.retired, self.stored and it.heard >= since)
            for key, it in sessions.by_serial.items()
        }
        return self.events, self.rejected, self.sent, self.told, each, sessions.changed


def a_frame(random, serial, now):
    time = now - timedelta(seconds=random.randrange(100))
    if random.random() < 0.9:
        return position_frame(serial, time, 42, 8, fix=random.random() < 0.8)
    return random.choice(
        [
            position_frame(serial, time - ROLLOVER, 42, 8),
            position_frame(serial, time, 42, 8, live_sequence=0),
            position_frame(serial, time, 42, 8) + b"\0",
            position_frame(serial, time, 42, 8)[:-1],
            transport_frame(serial, gps_subframe(time, 42, 8, calendar=True)),
            transport_frame(serial, gps_subframe(time, 42, 8), start=1),
        ]
    )


async def compare(random, reader, peers):
    now, loop = datetime.now(UTC), asyncio.get_running_loop()
    both = short, plain = Observed(now), Observed(now)
    for _ in range(8):
        count, since = LEAST_IN_A_BURST + random.randrange(8), datetime.now(UTC)
        for serial in random.choices(SERIALS, k=count):
            peers[(serial + (random.random() < 0.1)) % 2].send(a_frame(random, serial, now))
        stored = loop.create_future() if random.random() < 0.8 else None
        short.stored = plain.stored = stored
        while count:
            burst = reader.read_in_place()
            count -= len(burst)
            plain.receiver.hear(list(burst))
            short.receiver.hear_burst(burst)
        assert short.sent == plain.sent == []
        if stored:
            stored.set_result(None)
            await asyncio.sleep(0)
        assert short.state(since) == plain.state(since)
        serial, is_forgotten = random.choice(SERIALS), random.random() < 0.5
        for each in both:
            each.sent.clear()
            if is_forgotten:
                each.receiver.sessions.retire(serial, datetime.now(UTC))
            else:
                each.refused ^= {f"tracker:{serial}"}
                each.registry_changed(f"tracker:{serial}", None)


@settings(max_examples=60, deadline=None)
@given(st.randoms(use_true_random=True))
def test_a_burst_has_the_effects_of_its_frames_heard_one_by_one(random):
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        with UdpPeer(port.getsockname()[1]) as one, UdpPeer(port.getsockname()[1]) as other:
            asyncio.run(compare(random, BurstReader(port, 64), (one, other)))
