import asyncio
import socket
from datetime import timedelta

import pytest

from baliza_sim.tracker import Simulation, record
from tests.sim.test_tracker_device import FIRST, START, framed
from tests.support.waiting import until


@pytest.fixture
def server():
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.setblocking(False)
        yield server


async def heard(server):
    return await asyncio.wait_for(asyncio.get_running_loop().sock_recvfrom(server, 2048), 60)


def at(second):
    return record(START + timedelta(seconds=second), 42, -8)


async def test_a_tracker_is_reached_only_at_its_new_port_while_a_neighbour_keeps_the_old(server):
    async with Simulation(server.getsockname()) as simulation:
        moved, neighbour = simulation[0x1234].tracker.ledger, simulation[0x1238].tracker.ledger
        simulation.report(0x1234, at(0))
        simulation.change_port(0x1234)
        simulation.report(0x1234, at(1))
        (_, old), (_, new) = await heard(server), await heard(server)
        server.sendto(framed("ef00"), old)
        server.sendto(framed("ef00", "00001238"), old)
        await until(lambda: neighbour.acknowledgements)
        assert moved.acknowledged is None
        server.sendto(framed("ef00"), new)
        assert await until(lambda: moved.acknowledged) == FIRST + 1


async def test_records_made_in_an_outage_are_unsent_until_they_are_asked_for(server):
    async with Simulation(server.getsockname()) as simulation:
        unit = simulation[0x1234]
        for second in range(3):
            unit.radio.cut = second == 1
            simulation.report(0x1234, at(second))
        (first, _), (second, peer) = await heard(server), await heard(server)
        assert (first[9:11], second[9:11]) == (b"\x00\x01", b"\x00\x03")
        assert unit.tracker.ledger.unsent == [FIRST + 1]
        server.sendto(framed("e900 00005678"), peer)
        server.sendto(framed("e100 0009 52c35a80 52c35a80", "00005678"), peer)
        assert (await heard(server))[0][3:13].hex() == "00005678111100000009"
        assert unit.tracker.ledger.unsent == []
