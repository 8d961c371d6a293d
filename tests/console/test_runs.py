from playwright.async_api import expect

from baliza_codec.events.runs import LineString, RunOpened, RunRouted, RunSignal, Spot
from tests.api.answers import serve
from tests.support.browser import button, drawn, row, submit
from tests.support.samples import at, position


def event(kind, seconds, **fields):
    return kind(time=at(seconds), received=at(seconds), id="r1", device="triorge:a1", **fields)


async def test_a_run_shows_its_route_and_signals_as_they_answer_and_is_ended(site, browser):
    api = await serve(site, position(0, "triorge:a1"), position(5, "triorge:a1", lat=42.001))
    await api.call("PUT", "/signals/s1", {"lat": 42.005, "lon": -8, "name": "Market Street"})
    await site.publish(event(RunOpened, 0, cause="emergency", called=at(0)))
    plan = {"destination": Spot(42.01, -8, "<i>General</i>"), "route": LineString(((-8, 42), (-8, 42.01)))}
    await site.publish(event(RunRouted, 1, revision=1, method="road", distance_m=1112, **plan))
    page = await browser.open(site, "runs", "operator")
    await row(page, "<i>General</i>").get_by_role("link", name="triorge:a1").click()
    assert (await drawn(page, "route", 1))[0]["geometry"]["coordinates"] == [[-8, 42], [-8, 42.01]]
    assert (await drawn(page, "unit", 1))[0]["geometry"]["coordinates"] == [-8, 42.001]

    for second, status, shown in [(4, "ordered", "Ordered"), (5.5, "answered", "1.50 s")]:
        await site.publish(event(RunSignal, second, signal="s1", status=status, command="c1"))
        await expect(row(page, "Market Street")).to_contain_text(shown)
    await button(page, "End the run").click()
    await submit(page, {"Note": "False alarm"}, "End the run")
    await expect(page.get_by_role("region", name="Details")).to_contain_text("False alarm")
    await expect(button(page, "End the run")).to_have_count(0)
    assert (await api.read("/runs/r1"))["status"] == "ended"
