from baliza_codec.events import PortState, Trouble
from baliza_codec.events.tetra import SerialLine, StatusReceived
from tests.api.answers import column, detail, serve
from tests.support.alerts import just_now
from tests.support.samples import at

NOW = {"time": at(0), "received": at(0)}


async def test_a_message_goes_to_a_radio_a_number_a_talkgroup_a_group_or_a_post(site):
    api = await serve(site)
    for kind in ("groups", "posts"):
        await api.call("POST", f"/{kind}", {"id": "north"})
        refused = await api.post("/messages", json={"to": f"{kind[:-1]}:north", "text": "x"})
        assert "has no TETRA radio" in detail(refused, 422)
        await api.call("PUT", f"/{kind}/north/devices/tetra:1001")
        assert await api.items(f"/{kind}/north/devices") == ["tetra:1001"]
    for given, held in [
        ("tetra:1001", "tetra:1001"),
        (" 01002", "tetra:1002"),
        (1003, "tetra:1003"),
        ("talkgroup:2001", "talkgroup:2001"),
        ("group:north", "group:north"),
        ("post:north", "post:north"),
    ]:
        assert (await api.call("POST", "/messages", {"to": given, "text": "x"}))["to"] == held
    for to, words in [
        ("99999999", "SSI 99999999 is above the maximum, 16777214"),
        ("tracker:1", "can't take messages"),
        ("1001\r\nATZ", "can't take messages"),
        (-1, "can't take messages"),
        ("post:south", "there is no post 'south'"),
    ]:
        assert words in detail(await api.post("/messages", json={"to": to, "text": "x"}), 422)
    await api.call("PUT", "/devices/tracker:1", {})
    assert await column(api, "/devices", "id", protocol="tetra") == ["tetra:1001"]


async def test_no_two_entries_have_one_mail_address(site):
    api = await serve(site)
    await api.call("POST", "/posts", {"id": "gate", "email": "Gate@example.org"})
    answer = await api.put("/devices/tetra:1001", json={"email": "gate@example.org"})
    assert detail(answer, 409) == "the post 'gate' already has the mail address gate@example.org"


async def test_statuses_show_under_the_names_of_the_table(each_site):
    statuses = [
        StatusReceived(time=at(second), received=at(second), device="tetra:1001", value=value)
        for second, value in enumerate((0, 0x8003, 0x8004))
    ]
    api = await serve(each_site, *statuses)
    await api.call("PUT", "/status-names/32771", {"name": "On scene"})
    assert await column(api, "/statuses", "name") == [None, "On scene", "Emergency"]
    assert await api.items("/status-names") == [{"value": 32771, "name": "On scene"}]
    await api.call("DELETE", "/status-names/32771")
    assert await api.items("/status-names") == []
    assert (await api.put("/status-names/65536", json={"name": "x"})).status_code == 422


async def test_captures_keep_their_order_and_give_a_port_its_last_contact(each_site):
    site = each_site
    lines = [SerialLine(**NOW, port="a", direction="in", line=f"\0{n}", index=n) for n in range(12)]
    asked = SerialLine(time=at(5), received=at(5), port="a", direction="out", line="AT")
    api = await serve(site, *lines, asked)
    found = await api.items("/captures", port="a", direction="in", limit=5)
    assert [each["line"] for each in found] == [f"\ufffd{n}" for n in reversed(range(12))]

    await api.call("POST", "/bridges", {"id": "roof", "host": "127.0.0.1"})
    await api.call("PUT", "/ports/a", {"protocol": "tetra", "url": "/dev/null", "bridge": "roof"})
    assert (await api.read("/bridges/roof"))["down"] is False
    down = Trouble(**NOW, type="bridge_down", subject="roof", summary="no answer")
    await site.publish(just_now(PortState(**NOW, port="a", up=False)), down)
    await site.projected()
    assert (await api.read("/ports/a"))["last_contact"] == found[0]["time"]
    (bridge,) = await api.items("/bridges")
    assert (bridge["down"], bridge["ports"]) == (True, ["a"])
    assert "names it" in detail(await api.delete("/bridges/roof"), 409)
