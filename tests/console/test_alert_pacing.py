import pytest

# For each step, how many times the lists were read. "tick" ends a window.
REFRESHES = """async (steps) => {
  const { paced } = await import("/static/lib/alert-pacing.js");
  const timers = [];
  let count;
  const hear = paced(() => count++, () => [{ id: "a1", emergencies: 1 }], (call) => timers.push(call));
  return steps.map((step) => {
    count = 0;
    if (step === "tick") timers.splice(0).forEach((call) => call());
    else hear(step);
    return count;
  });
}"""
LESSER = {"kind": "alert_raised", "id": "a2", "severity": "warning"}
REPEAT = {"kind": "alert_updated", "id": "a1", "emergencies": 1}
URGENT = [
    {"kind": "alert_raised", "id": "a3", "severity": "critical"},
    {**REPEAT, "emergencies": 2},
    {**REPEAT, "id": "cleared"},
    {**REPEAT, "verified": True},
    None,
]


@pytest.mark.slow
async def test_a_storm_slows_the_reading_of_alerts_but_never_for_an_emergency(site, browser):
    await site.start("api", "projector")
    page = await browser.open(site, "alerts")
    calm = [(LESSER, 1)] * 6
    storm = [(LESSER, 0), (REPEAT, 0)] * 4
    steps = [*calm, ("tick", 0), *calm, *storm, ("tick", 1), *storm, *((each, 1) for each in URGENT)]
    steps += [("tick", 0), (LESSER, 0), ("tick", 1), *calm]
    assert await page.evaluate(REFRESHES, [step for step, _ in steps]) == [count for _, count in steps]
