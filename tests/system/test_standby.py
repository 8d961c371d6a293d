import signal
from datetime import UTC, datetime

from baliza_codec.events import Emergency
from tests.support.alerts import add_chain
from tests.support.replicas import Replica
from tests.support.sinks import WebhookSink
from tests.support.waiting import until

SINGLE = ("alerting", "backfill", "dispatch", "sds-relay")


async def states_are(api, wanted):
    async def reached():
        services = {each["name"]: each["instances"] for each in await api.items("/services")}
        return all(
            sorted(each["state"] for each in services[name]) == states for name, states in wanted.items()
        )

    await until(reached)


async def test_each_deciding_service_has_one_leader_and_hands_over_when_it_stops(site):
    await site.start("api")
    leaders = [Replica(site, name, standby=True) for name in SINGLE]
    await states_are(site.api, {name: ["running"] for name in SINGLE})
    for name in SINGLE:
        Replica(site, name, standby=True)
    await states_are(site.api, {name: ["running", "standby"] for name in SINGLE})
    for leader in leaders:
        leader.process.terminate()
    assert [await leader.ended() for leader in leaders] == [0] * 4
    await states_are(site.api, {name: ["running"] for name in SINGLE})


async def test_a_standby_takes_over_from_a_frozen_leader_which_does_nothing_when_it_wakes(site):
    await site.start("api")
    async with WebhookSink() as hook:
        await add_chain(site.api, [hook])
        leader = Replica(site, "alerting", standby=True)
        await states_are(site.api, {"alerting": ["running"]})
        Replica(site, "alerting", standby=True)
        await states_are(site.api, {"alerting": ["running", "standby"]})
        leader.freeze()
        now = datetime.now(UTC)
        await site.publish(Emergency(time=now, received=now, device="mesh:a.1", cause="crash"))
        await site.wait_events("notification_attempted")
        leader.wake()
        assert await leader.ended() == -signal.SIGALRM
        assert len(await site.events("alert_raised", "notification_attempted")) == 2
        assert len(hook.calls) == 1
