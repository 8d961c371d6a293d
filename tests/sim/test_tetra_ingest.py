import json

import pytest

from baliza_sim.tetra import DIALECTS
from tests.sim.test_tetra_command import simulator
from tests.support.serial_peers import port_where
from tests.support.tetra import Airwaves
from tests.support.waiting import until


@pytest.mark.parametrize("dialect", DIALECTS)
async def test_each_dialect_delivers_a_text_a_position_and_an_emergency(site, dialect):
    await site.start("projector", "api", "tetra", tetra_status_seconds=0.1)
    async with Airwaves(site.api) as air:
        radio = await air.radio("base", 101, dialect, tcp=dialect == "motorola")
        walker = air.handheld(2001, place=(42.22, -8.72))
        walker.speed_kmh, walker.course_deg = 20, 90
        texts = ["Señal débil", "Cuesta 5 € el peaje. " * 9 + "Fin"]
        for text in texts:
            walker.send_text(101, text)
        walker.send_position(101)
        walker.start_emergency(101)

        received = await site.wait_events("text_received", count=2, device="tetra:2001")
        assert [event["text"] for event in received] == texts
        [position] = await site.wait_events("position", device="tetra:2001")
        assert (position["lat"], position["lon"]) == pytest.approx((42.22, -8.72), abs=2e-5)
        assert (position["speed_kmh"], position["course_deg"]) == (20, 90)
        await site.wait_events("emergency", device="tetra:2001")
        await until(lambda: not walker.unconfirmed)
        assert await site.events("frame_rejected") == []
        assert (radio.restarts, list(radio.unrouted)) == (0, [])


@pytest.mark.parametrize("dialect", DIALECTS)
async def test_a_radio_is_heard_again_after_a_restart_and_a_pulled_cable(site, dialect):
    await site.start("projector", "api", "tetra", tetra_probe_seconds=0.3, tetra_status_seconds=0.1)
    async with Airwaves(site.api) as air:
        radio, walker = await air.radio("base", 101, dialect), air.handheld(2001)
        radio.restart()
        await until(lambda: radio.routes_to_host(130))
        walker.send_text(101, "restarted")
        await until(lambda: not walker.unconfirmed)

        await air.cables["base"].unplug()
        await port_where(site.api, "base", up=False)
        await air.cables["base"].plug_in()
        await port_where(site.api, "base", up=True)
        walker.send_text(101, "plugged in")
        received = await site.wait_events("text_received", count=2)
        assert [event["text"] for event in received] == ["restarted", "plugged in"]


async def test_the_command_adds_its_radios_to_a_system_and_removes_them(site, tmp_path):
    await site.start("projector", "api", "tetra")
    token = site.api.headers["Authorization"].removeprefix("Bearer ")
    urls = {"api": site.api.address, "nats": site.base["nats_url"], "database": site.base["database_url"]}
    (tmp_path / "endpoints.json").write_text(json.dumps({**urls, "token": token, "ports": {}, "pids": {}}))
    async with simulator("--data", tmp_path, "--radios", 2, "--report-every", 1, "--emergency-after", 2):
        await site.wait_events("position", device="tetra:2002")
        await site.wait_events("emergency", device="tetra:2001")
        assert [port["name"] for port in await site.api.items("/ports")] == ["simulated-101", "simulated-102"]
    assert await site.api.items("/ports") == []
