"""From each kind of device to a person, through real processes."""

import os
import tty

import pytest

from baliza_runtime.settings import variable
from tests.support import mesh
from tests.support.alerts import add_chain, alert_where
from tests.support.peers import UdpPeer
from tests.support.sinks import MailSink, WebhookSink
from tests.support.system import System
from tests.support.waiting import until


async def a_crash_is_one_alert_one_mail_and_one_call(system, mail, hook):
    box, line = os.openpty()
    system.callback(os.close, box)
    system.callback(os.close, line)
    tty.setraw(line)
    await system.api.call("POST", "/ports", {"name": "car", "protocol": "crashbox", "url": os.ttyname(line)})

    async def port_is_up():
        return (await system.api.read("/ports/car"))["up"]

    await until(port_is_up)
    os.write(box, b"crash;491394359;163523547\r\n")
    await system.api.wait_items("/devices/crashbox:car/positions")
    assert await system.api.items("/alerts") == []

    os.write(box, b"crash;31054;-724;19573;491394363;163523547\r\n")
    alert = await alert_where(system.api, device="crashbox:car", type="emergency", severity="critical")
    assert (alert["position"]["lat"], alert["position"]["lon"]) == pytest.approx(
        (49.232394, 16.587258), abs=5e-7
    )
    await until(lambda: mail.messages and hook.calls)
    assert "49.232394, 16.587258" in mail.messages[0].get_content()
    assert hook.calls[0].json["alerts"][0]["id"] == alert["id"]
    return alert


async def killing_alerting_mid_escalation_loses_no_step(system, mail, alert):
    async def attempts():
        return (await system.api.read(f"/alerts/{alert['id']}"))["notifications"]

    async def first_step_is_recorded():
        return len(await attempts()) >= 2

    await until(first_step_is_recorded)
    await system.kill("alerting")
    await until(lambda: {"chief@example.org", "mayor@example.org"} <= {each["To"] for each in mail.messages})
    assert [each["To"] for each in mail.messages].count("desk@example.org") == 1
    assert len({each["Message-ID"] for each in mail.messages}) == 3


async def a_relayed_mesh_emergency_is_one_alert(system):
    async with mesh.three_vehicles(system.ports["mesh"], loss=0.3, seed=1) as trio:
        reference = await trio.emergency()
    alert = await alert_where(system.api, device=mesh.DEVICE)
    assert [each["reference"] for each in alert["evidence"]] == [reference]


async def a_triorge_emergency_outlasts_a_killed_nats(system):
    with UdpPeer(system.ports["triorge"], "127.0.0.9") as unit:
        await system.kill("nats")
        unit.send(b"\x01\x01\x1e4213.200,N,00839.000,W")
        assert await unit.receive() == b"\x02\x00"
    alert = await alert_where(system.api, device="triorge:127.0.0.9", type="emergency")
    assert (alert["position"]["lat"], alert["position"]["lon"]) == pytest.approx((42.22, -8.65))


async def test_each_kind_of_emergency_reaches_a_person_once(tmp_path, site):
    async with MailSink() as mail, WebhookSink() as hook:
        settings = {
            variable(name): str(value) for name, value in (mail.settings | mesh.SERVER_SETTINGS).items()
        }
        environment = site.environment | settings | {"BALIZA_NATS_URL": ""}
        only = "projector,api,alerting,crashbox,mesh,triorge"
        async with System(tmp_path / "data", "--only", only, environment=environment) as system:
            chain = (["desk@example.org", hook], ["chief@example.org"], ["mayor@example.org"])
            await add_chain(system.api, *chain, escalate_after_seconds=0.7)
            alert = await a_crash_is_one_alert_one_mail_and_one_call(system, mail, hook)
            await killing_alerting_mid_escalation_loses_no_step(system, mail, alert)
            assert len(hook.calls) == 1
            await a_relayed_mesh_emergency_is_one_alert(system)
            await a_triorge_emergency_outlasts_a_killed_nats(system)
            assert len(await system.api.items("/alerts", type="emergency")) == 3
