import asyncio
import os

import pytest

from baliza_sim.tetra import Cable, Handheld, Network, Radio
from tests.support.waiting import until

OK = b"\r\nOK\r\n"
ACCEPTED = b"\r\n+CMGS: 0\r\n" + OK
HELP_ME = b"AT+CMGS=102,88\r\n8204E30148454C50204D45\x1a"


class Host:
    def __init__(self, network, ssi=101, dialect="thesis", setup=b"ATE0\r"):
        self.radio, self.network, self.heard = Radio(network, ssi, dialect), network, bytearray()
        self.radio.write = self.heard.extend
        self.say(setup)

    def say(self, data):
        self.heard.clear()
        self.radio.hear(data)
        said = bytes(self.heard)
        self.heard.clear()
        return said

    async def unsolicited(self):
        await settled(self.network)
        return bytes(self.heard)


async def settled(network):
    await until(lambda: not network.in_flight)


def cmgs(digits, to=102, bits=None):
    return f"AT+CMGS={to},{bits or len(digits) * 4}\r\n{digits}\x1a".encode()


async def test_both_ends_of_the_thesis_exchange():
    network = Network()
    one, two = Host(network, 101, setup=b""), Host(network, 102, setup=b"")
    for host in (one, two):
        assert host.say(b"AT+CTSP=1,3,130\r") == host.say(b"AT+CTSDS=12,0\r") == OK
    assert one.say(HELP_ME) == ACCEPTED + b"\r\n+CMGS: 0,4,E3\r\n"
    assert await two.unsolicited() == b"\r\n+CTSDSR: 12,101,0,102,0,88\r\n8204E30148454C50204D45\r\n"
    assert two.say(b"AT+CMGS= 101,32\r\n821000E3\x1a") == ACCEPTED + b"\r\n+CMGS: 0,4,E3\r\n"
    assert await one.unsolicited() == b"\r\n+CTSDSR: 12,102,0,101,0,32\r\n821000E3\r\n"


@pytest.mark.parametrize(
    ("dialect", "identity", "outcome", "no_fix"),
    [
        (
            "thesis",
            b"\r\n+CNUMF: 0,2140000700000101\r\n2,16777184\r\n",
            b"\r\n+CMGS: 0,4,E3\r\n",
            b"12,7,0,101,0,84\r\n0A30000000000007FFE810",
        ),
        (
            "motorola",
            b"AT+CNUMF?\r\r\n+CNUMF: 6,02140000700000101\r\n",
            b"\r\n+CMGS: 0,4,227\r\n",
            b"12,7,0,101,0,84\r\n0A30000000000007FFE810",
        ),
        (
            "sepura",
            b"AT+CNUMF?\r\r\n+CNUMF: 0,214000700000101\r\n",
            b"",
            b"12,214000700000007,1,214000700000101,1,84,0\r\n0A30000000000007FFE81",
        ),
    ],
)
async def test_each_dialect(dialect, identity, outcome, no_fix):
    host = Host(Network(), dialect=dialect, setup=b"AT+CTSP=1,3,10\r")
    assert host.say(b"AT+CNUMF?\r") == identity + OK
    host.say(b"ATE0\r\n")
    assert b"".join(host.say(bytes([byte])) for byte in HELP_ME) == ACCEPTED + outcome
    Handheld(host.network, 7, place=None).send_position(101)
    assert await host.unsolicited() == b"\r\n+CTSDSR: " + no_fix + b"\r\n"


@pytest.mark.parametrize(
    ("command", "error"),
    [
        (b"AT+CTSP=2,3,130\r", 3),
        (b"AT+CTSP=1,x\r", 33),
        (cmgs("82ZZ"), 33),
        (cmgs("82" * 149), 34),
        (cmgs("8204", bits=32), 34),
        (cmgs("8204", to=16_777_215), 34),
        (b"AT+NOTHING\r", 35),
        (b"A" * 5000 + b"\r", 35),
        (b"8204\x1a", 36),
    ],
)
async def test_a_mistake_gets_its_error_and_the_dialogue_goes_on(command, error):
    host = Host(Network(), dialect="motorola")
    assert host.say(command) == b"\r\n+CME ERROR: %d\r\n" % error
    assert host.say(b"AT+CMGS=?\r") == b"\r\n+CMGS: (0-16777214),(8-1184)\r\n" + OK
    assert not host.radio.sent


@pytest.mark.parametrize(
    ("dialect", "busy", "answer"),
    [
        ("motorola", True, ACCEPTED + b"\r\n+CME ERROR: 42\r\n\r\n+CMGS: 0,5,227\r\n"),
        ("thesis", True, b"\r\n+CME ERROR: 42\r\n"),
        ("thesis", False, ACCEPTED + b"\r\n+CMGS: 0,5,E3\r\n"),
        ("sepura", False, b"\r\n+CME ERROR: 3\r\n"),
    ],
)
async def test_a_busy_radio_or_a_refusing_network_fails_the_send(dialect, busy, answer):
    host = Host(Network(refusal=not busy), dialect=dialect)
    host.radio.busy = busy
    assert host.say(HELP_ME) == answer
    assert not host.radio.sent


async def test_only_registered_services_reach_the_host_and_a_restart_forgets_them():
    host = Host(Network(), setup=b"AT+CTSP=2,2,20\r")
    walker = Handheld(host.network, 7)
    walker.send_text(101, "unheard")
    walker.start_emergency(101, every_seconds=0.001, times=3)
    await until(lambda: host.heard == b"\r\n+CTSDSR: 13,7,0,101,0,16\r\n0000\r\n" * 3)
    host.heard.clear()
    host.radio.restart()
    walker.send_status(101, 0x8002)
    assert await host.unsolicited() == b""
    assert [sds.data for sds in host.radio.unrouted] == [b"\x82\x04\x00\x01unheard", b"\x80\x02"]


async def test_a_sepura_reboots_on_atz_and_a_muted_radio_is_silent():
    sepura, muted = Host(Network(), dialect="sepura"), Host(Network())
    muted.radio.muted = True
    assert sepura.say(b"ATZ\rAT\r") == muted.say(b"AT\r") == b""
    assert sepura.radio.restarts == 1


@pytest.mark.parametrize(
    ("reports", "wire"), [("full", b"12,102,0,101,0,32\r\n821000E3"), ("short", b"13,102,0,101,0,16\r\n7EE3")]
)
async def test_a_retransmission_is_confirmed_again_and_shown_once(reports, wire):
    host = Host(Network(), setup=b"AT+CTSP=1,3,130\rAT+CTSP=1,2,20\r")
    walker = Handheld(host.network, 102, reports=reports)
    host.say(HELP_ME * 2)
    assert await host.unsolicited() == (b"\r\n+CTSDSR: " + wire + b"\r\n") * 2
    assert (walker.inbox, walker.retransmissions, len(walker.received)) == (["HELP ME"], 1, 2)


async def test_a_talkgroup_s_members_join_parts_in_any_order_and_send_no_report():
    host = Host(Network(), setup=b"AT+CTSP=1,3,138\r")
    member, off = (Handheld(host.network, ssi, talkgroups=[900]) for ssi in (1, 2))
    outsider, off.on = Handheld(host.network, 3), False
    host.say(cmgs("8A04021A05000309020220AC", 900) + cmgs("8A04011A0500030902010035", 900))
    assert await host.unsolicited() == b""
    assert (member.inbox, off.inbox, outsider.inbox) == (["5€"], [], [])


async def test_a_long_text_goes_in_parts_and_a_lost_one_is_sent_again():
    network = Network()
    one, two = Handheld(network, 1), Handheld(network, 2)
    network.loses = lambda sds: sds.data[2] == 1
    one.send_text(2, "ñ" * 145)
    await settled(network)
    assert (two.inbox, list(one.unconfirmed)) == ([], [1])
    network.loses = lambda sds: False
    one.send_again()
    await settled(network)
    assert [sds.data.hex() for sds in two.received] == [
        "8a040001050003000201" + "f1" * 138,
        "8a040101050003000202" + "f1" * 7,
    ]
    assert (two.inbox, one.unconfirmed) == (["ñ" * 145], {})


@pytest.mark.parametrize(("digits", "bits", "asker"), [("0A4580", 17, 101), ("0A4591C1000037", 56, 55)])
async def test_a_location_request_is_answered(digits, bits, asker):
    host = Host(Network())
    other = Radio(host.network, 55)
    walker = Handheld(host.network, 102, place=(45, -90))
    walker.speed_kmh, walker.course_deg = 20, 90
    host.say(cmgs(digits, bits=bits))
    await settled(host.network)
    [report] = [*host.radio.unrouted, *other.unrouted]
    assert (report.to, report.bits, report.data.hex()) == (asker, 84, "0a0c000002000001288200")


async def test_a_seed_repeats_the_losses_and_delay_keeps_the_order():
    async def arrivals(seed):
        network = Network(seed, loss=0.3, delay_seconds=0.01, refusal=0.1)
        one, two = Handheld(network, 1), Handheld(network, 2)
        for number in range(100):
            one.send_text(2, f"{number:02}", report=False)
        await settled(network)
        assert set(network.counts) == {"carried", "lost", "refused"}
        return two.inbox

    first = await arrivals(1)
    assert sorted(first) == first == await arrivals(1) != await arrivals(2)


async def test_a_tcp_cable_is_unplugged_and_comes_back_on_the_same_port():
    async with Cable(Radio(Network(), 101), ("127.0.0.1", 0)) as cable:
        port = int(cable.url.rpartition(":")[2])
        for _ in range(2):
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            writer.write(b"AT\r")
            assert await reader.readexactly(6) == OK
            await cable.unplug()
            assert await reader.read() == b""
            writer.close()
            with pytest.raises(ConnectionRefusedError):
                await asyncio.open_connection("127.0.0.1", port)
            await cable.plug_in()


async def test_a_terminal_is_unplugged_and_comes_back_at_the_same_path():
    async with Cable(Radio(Network(), 101)) as cable:
        for _ in range(2):
            line = os.open(cable.url, os.O_RDWR | os.O_NOCTTY)
            os.write(line, b"AT\r")
            assert await asyncio.to_thread(os.read, line, 6) == OK
            os.close(line)
            await cable.unplug()
            with pytest.raises(FileNotFoundError):
                os.open(cable.url, os.O_RDWR)
            await cable.plug_in()
