from playwright.async_api import expect

from baliza_codec.tracker import position_frame
from tests.support.browser import button, row, submit
from tests.support.peers import UdpPeer
from tests.support.samples import at
from tests.support.scripted_radio import ScriptedRadio
from tests.support.sinks import WebhookSink
from tests.support.system import System
from tests.support.waiting import until


def card(page, name):
    return page.get_by_role("region", name=name, exact=True)


async def test_use_cases_2_to_6_and_21_parameters_and_stopping_a_real_service(site, browser, tmp_path):
    async with System(tmp_path / "data", "--only", "api,tracker", environment=site.environment) as system:
        api = system.api

        async def running():
            (tracker,) = (each for each in await api.items("/services") if each["name"] == "tracker")
            return {each["instance"] for each in tracker["instances"] if tracker["state"] == "running"}

        page = await browser.open(site, "services", address=api.address)
        tracker = row(page, "Hears trackers")
        await expect(tracker).to_contain_text("Running")
        await expect(row(page, "Hears crash boxes")).to_contain_text("No process")
        await button(tracker, "Stop the service").click()
        await expect(page.get_by_role("dialog")).to_contain_text("Its ports close.")
        await submit(page, {}, "Stop the service")
        await expect(tracker).to_contain_text("Stopped by order")
        await expect(tracker).to_contain_text("Stopped by administrator")
        assert not await running()
        await button(tracker, "Start the service").click()
        await expect(tracker).to_contain_text("Running")
        before = await until(running)

        await page.get_by_role("link", name="Settings").click()
        await button(page, "Add a scope").click()
        await submit(page, {"Scope": "tracker", "Description": "Only known trackers"})
        await button(card(page, "tracker"), "Add a parameter").click()
        await submit(page, {"Parameter": "unknown_devices", "Value": 0})

        async def started_again():
            return (now := await running()) and not now & before

        await until(started_again)
        with UdpPeer(system.ports["tracker"]) as peer:
            peer.send(position_frame(2, at(2), 42, -8))
        assert (await site.wait_events("frame_rejected"))[0]["code"] == "unknown_device"

        parameter = row(card(page, "tracker"), "unknown_devices")
        await button(parameter, "Edit").click()
        await page.get_by_label("Value").fill("many")
        await button(page, "Save").click()
        await expect(page.get_by_role("alert")).to_contain_text("'many' won't do")
        await submit(page, {"Value": 77})
        await expect(parameter).to_contain_text("77")
        assert (await api.read("/scopes/tracker"))["parameters"] == {"unknown_devices": "77"}
        await button(parameter, "Delete").click()
        await submit(page, {}, "Delete")
        await expect(page.get_by_text("It sets nothing yet.")).to_be_visible()
        assert (await api.read("/scopes/tracker"))["parameters"] == {}


async def test_use_cases_10_to_13_bridges_radios_and_responsible_people(site, browser):
    await site.start("projector", "api", "tetra", tetra_icmp=False)
    api, web, port = site.api, await site.enter_async_context(WebhookSink()), site.reservations.take()
    page = await browser.open(site, "hardware")
    await button(page, "Add a bridge").click()
    address = {"Host or IP address": "127.0.0.1", "TCP port to check": web.port}
    await submit(page, {"Id": "roof", "Name": "Roof", **address})
    bridge = card(page, "Roof")
    async with ScriptedRadio(1, "socket", port):
        await button(bridge, "Add a port").click()
        await submit(page, {"Name": "base", "Path or URL": f"socket://127.0.0.1:{port}"})
        await expect(row(bridge, "base")).to_contain_text("tetra:1")
        await expect(row(bridge, "base").get_by_text("Working", exact=True)).to_be_visible()
        await expect(row(bridge, "base").locator("time")).to_contain_text("ago")
    await expect(row(bridge, "base")).to_contain_text("Not working")

    await button(bridge.locator("header"), "Responsible").click()
    await submit(page, {"Someone new": "Network desk", "Their mail address": "net@example.org"})
    await button(row(bridge, "base"), "Responsible").click()
    await submit(page, {"Network desk": True})
    await expect(row(bridge, "base")).to_contain_text("Network desk")
    await button(row(bridge, "base"), "Edit").click()
    await submit(page, {"Baud rate": 38400})
    (contact,), (channel,) = await api.items("/contacts"), await api.items("/channels")
    assert (contact["channels"], channel["to"]) == ([channel["id"]], "net@example.org")
    roof, base = await api.read("/bridges/roof"), await api.read("/ports/base")
    assert (roof["ports"], roof["tcp_port"], base["baud"]) == (["base"], web.port, 38400)
    assert roof["responsible"] == base["responsible"] == [contact["id"]]

    for part in (row(bridge, "base"), bridge.locator("header")):
        await button(part, "Delete").click()
        await submit(page, {}, "Delete")
        await expect(part).to_have_count(0)
    assert await api.items("/bridges") == await api.items("/ports") == []

    await page.get_by_role("tab", name="Status names").click()
    await button(page, "Name a status").click()
    await submit(page, {"Status number": 32770, "Name": "On scene"})
    await expect(row(page, "On scene")).to_contain_text("0x8002")
    assert await api.items("/status-names") == [{"value": 32770, "name": "On scene"}]


async def test_a_channel_is_tested_and_a_rule_changes_its_type(site, browser):
    await site.start("projector", "api", "alerting")
    api, hook = site.api, await site.enter_async_context(WebhookSink())
    circle = {"type": "Circle", "lat": 42, "lon": -8, "radius_m": 100}
    await api.call("PUT", "/geofences/depot", {"geometry": circle})
    await api.call("PUT", "/contacts/chief", {"name": "Chief"})
    page = await browser.open(site, "rules?tab=channels")
    await button(page, "Add a channel").click()
    await submit(page, {"Name": "Wall", "Kind": "Webhook", "URL": hook.url})
    await expect(page.locator("dialog code")).to_contain_text("whsec_")
    await page.keyboard.press("Escape")
    await button(row(page, "Wall"), "Send a test").click()
    await expect(page.get_by_text("The test was sent to Wall.")).to_be_visible()
    assert len(hook.calls) == 1
    hook.status = 500
    await button(row(page, "Wall"), "Send a test").click()
    await expect(page.get_by_role("dialog")).to_contain_text("500")
    await page.keyboard.press("Escape")

    await page.get_by_role("tab", name="Contacts").click()
    await button(page, "Add a contact").click()
    await submit(page, {"Name": "Desk", "Wall": True})
    await page.get_by_role("tab", name="Rules").click()
    await button(page, "Add a rule").click()
    for name in ("Chief", "Desk"):
        await page.get_by_label("Add a contact").select_option(label=name)
    await button(page, "Tell Desk earlier").click()
    await page.get_by_label("Find a device").fill("tracker:7")
    await button(page, "Add tracker:7").click()
    await submit(page, {"Name": "Watch", "Tell the next after (seconds)": 30})
    await expect(row(page, "Watch")).to_contain_text("Desk → Chief")
    (rule,) = await api.items("/rules")
    assert (rule["devices"], rule["notify"][1]) == (["tracker:7"], "chief")
    assert rule["escalate_after_seconds"] == 30

    for condition, fields, expected in [
        ("Leaving a geofence", {}, {"type": "geofence_exit", "geofence": "depot", "dwell_seconds": 10}),
        ("Speed above a limit", {"Limit (km/h)": 90}, {"type": "overspeed", "limit_kmh": 90}),
        ("A sensor has a state", {"Sensor": "door", "State": "Off (0)"}, {"sensor": "door", "state": False}),
        ("A probe is out of range", {"Highest allowed": 8}, {"type": "probe_range", "min": None, "max": 8}),
        ("The event log is filling up", {"Above (%)": 70}, {"type": "stream_full", "above_percent": 70}),
    ]:
        await button(row(page, "Watch"), "Edit").click()
        await submit(page, {"Condition": condition, **fields})
        await expect(row(page, "Watch")).to_contain_text(condition)
        (saved,) = await api.items("/rules")
        assert saved["when"].items() >= expected.items()
        assert saved["notify"] == rule["notify"]
