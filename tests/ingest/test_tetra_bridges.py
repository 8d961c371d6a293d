import socket

import icmplib
import pytest

from baliza.ingest.tetra import ping
from baliza.ingest.tetra.settings import TetraSettings
from baliza_codec.registry.tetra import BridgeEntry
from tests.support.alerts import alert_where
from tests.support.scripted_radio import ScriptedRadio, add_radio
from tests.support.serial_peers import port_where
from tests.support.sinks import MailSink
from tests.support.waiting import until


@pytest.fixture
def bridge(monkeypatch):
    """Loopback can't be switched off, so the verdict of a check is the test's to give."""
    state = {"alive": True}

    async def is_alive(entry, settings):
        return state["alive"]

    monkeypatch.setattr(ping, "is_alive", is_alive)
    return state


async def start(site, **settings):
    mail = await site.enter_async_context(MailSink())
    await site.start("projector", "api", "alerting", "tetra", **mail.settings, **settings)
    for name in ("net", "radio"):
        await site.api.call("PUT", f"/channels/{name}", {"type": "mail", "to": f"{name}@example.org"})
        await site.api.call("PUT", f"/contacts/{name}", {"channels": [name]})
    await site.api.call("POST", "/rules", {"when": {"type": "port_down"}})
    await site.api.call("PUT", "/bridges/roof", {"host": "127.0.0.1", "responsible": ["net"]})
    return mail


async def mailed(mail, count):
    await until(lambda: len(mail.messages) >= count)
    return sorted(message["To"].split("@")[0] for message in mail.messages)


async def alerts(site):
    await site.projected()
    return [alert["type"] for alert in await site.api.items("/alerts")]


async def test_a_dead_bridge_is_one_alert_and_its_people_hear_of_failure_and_recovery(site, bridge):
    mail = await start(site, tetra_bridge_seconds=0.2)
    port = site.reservations.take()
    first = await add_radio(site, 1, "socket", "a", port, bridge="roof", responsible=["radio"])
    await add_radio(site, 2, "socket", "b", bridge="roof")
    bridge["alive"] = False
    await first.aclose()
    assert await mailed(mail, 2) == ["net", "radio"]
    assert (await port_where(site.api, "b", up=False))["reason"] == "bridge roof does not answer"
    bridge["alive"] = True
    assert await mailed(mail, 4) == ["net", "net", "radio", "radio"]
    async with ScriptedRadio(1, "socket", port):
        for name in "ab":
            await port_where(site.api, name, up=True)
        assert await alerts(site) == ["bridge_down"]


async def test_a_radio_down_on_its_own_is_one_alert_that_a_restart_or_removal_ends(site, bridge):
    mail = await start(site, tetra_bridge_seconds=3600)
    port = site.reservations.take()
    radio = await add_radio(site, 1, "socket", "a", port, bridge="roof", responsible=["radio"])
    await radio.aclose()
    assert await mailed(mail, 1) == ["radio"]
    await site.stop("tetra")
    async with ScriptedRadio(1, "socket", port):
        await site.start("tetra")
        assert await mailed(mail, 2) == ["radio"] * 2
    await mailed(mail, 3)
    await site.api.call("DELETE", "/ports/a")
    await mailed(mail, 4)
    await alert_where(site.api, type="radio_down")
    assert await alerts(site) == ["radio_down"] * 2
    assert [each.get("over", False) for each in await site.events("trouble")] == [False, True, False, True]


async def test_loopback_answers_a_ping():
    try:
        icmplib.ICMPv4Socket(privileged=False).close()
    except icmplib.SocketPermissionError:
        try:
            icmplib.ICMPv4Socket().close()
        except icmplib.SocketPermissionError:
            pytest.skip("ICMP isn't permitted here")
    assert await ping.answers_ping("127.0.0.1", 30)


async def test_without_icmp_a_refusal_is_life_and_silence_is_death(monkeypatch):
    async def forbidden(*_, **__):
        raise icmplib.SocketPermissionError(True)

    monkeypatch.setattr(icmplib, "async_ping", forbidden)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        entry = BridgeEntry(host="127.0.0.1", tcp_port=server.getsockname()[1])
        assert await ping.is_alive(entry, TetraSettings(tetra_ping_seconds=30))
        # Once its backlog is full, a listener drops connections as a dead host does.
        server.listen(0)
        with socket.create_connection(server.getsockname()):
            assert not await ping.is_alive(entry, TetraSettings(tetra_ping_seconds=0.1))
