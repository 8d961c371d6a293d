import pytest
from playwright.async_api import expect

from baliza.api.routes import trips
from tests.api.answers import serve
from tests.support.samples import position

# How long the console would wait for the report, and whether it would ask again after the API's 504.
ASK = """async () => {
  const { api } = await import("/static/lib/api.js"), { refresher } = await import("/static/lib/loading.js");
  const { timeout } = AbortSignal, later = window.setTimeout;
  let waits, retries = false;
  AbortSignal.timeout = (ms) => timeout.call(AbortSignal, (waits = ms));
  const answer = api.get("/distance", { by: "device" }), waitMs = waits;
  await new Promise((done) => {
    const { refresh } = refresher(() => answer, () => queueMicrotask(done));
    window.setTimeout = (call, ms) => ((retries ||= call === refresh), later(call, ms));
  });
  return [waitMs, retries];
}"""


@pytest.mark.slow
async def test_the_console_outwaits_a_long_report_and_shows_why_it_was_refused(site, browser, monkeypatch):
    longest_ms = trips.LONGEST_SECONDS * 1000
    monkeypatch.setattr(trips, "LONGEST_SECONDS", -1)
    api = await serve(site, position(0, "tracker:1"))
    await api.call("PUT", "/vehicles/b7", {})
    page = await browser.open(site, "reports?tab=distance")
    await expect(page.get_by_text("ask for a shorter period")).to_be_visible()
    wait_ms, retries = await page.evaluate(ASK)
    assert (wait_ms > longest_ms, retries) == (True, False)
