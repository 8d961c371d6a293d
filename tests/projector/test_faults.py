import msgspec
from structlog.testing import capture_logs

from baliza.projector.rebuild import rebuild
from baliza_runtime.log.streams import stream_name
from tests.support.samples import position
from tests.support.servers import Relay
from tests.support.site import metric
from tests.support.waiting import until


async def test_poison_is_set_aside_with_its_error_and_its_neighbours_are_stored(each_site):
    site = each_site
    good = [msgspec.json.encode(position(n)) for n in range(300)]
    undecodable = good[0].replace(b"42.0", b"999.0")
    unstorable = msgspec.json.encode(position(7, device="tracker:\0"))
    await site.publish_raw(
        "position", b"[%s]" % b",".join([*good[:100], undecodable, unstorable, *good[100:]])
    )
    await site.publish_raw("position", b"\xff\0 not json")
    await site.publish_raw("from_a_later_release", b'[{"kind": "from_a_later_release"}]', "telemetry")
    await site.publish(position(1000))
    await site.start("projector")
    await site.projected()
    await site.projected()

    assert await site.sql("SELECT count(*) FROM positions") == [(301,)]
    rows = await site.sql("SELECT sequence, index, error, payload FROM set_aside ORDER BY 1, 2")
    assert [row[:2] for row in rows] == [(1, 100), (1, 101), (2, None)]
    assert "<= 90.0 - at `$.lat`" in rows[0][2]
    assert rows[0][3] == undecodable.decode()
    assert "0x00" in rows[1][2]
    assert rows[2][2].startswith("not a JSON array")


async def test_a_database_outage_is_waited_out_and_shows_as_lag(site):
    async with Relay(site.settings.database_url) as relay:
        await site.start("projector", database_url=relay.url)
        relay.cut()
        for second in range(5):
            await site.publish(position(second))
        await until(lambda: "telemetry" in site.faults("projector"))
        await until(
            lambda: metric("baliza_consumer_lag_messages", consumer="projector", stream="telemetry") == 5
        )
        relay.mend()
        await site.projected()
        assert await site.sql("SELECT count(*) FROM positions") == [(5,)]
        assert await site.events("event_set_aside") == []
        await until(lambda: not site.faults("projector"))
        await site.stop("projector")


async def test_a_replaced_log_stops_the_projector_until_a_forced_rebuild(site):
    await site.start("projector")
    await site.publish(position(0))
    await site.projected()
    link = await site.log.link()
    name = stream_name(site.settings.domain, "telemetry")
    config = (await link.jetstream.stream_info(name)).config
    await link.jetstream.delete_stream(name)
    await link.jetstream.add_stream(config.evolve(metadata={"baliza.log_id": "another"}))
    for second in (1, 2):
        await site.publish(position(second))

    await until(
        lambda: "not the one that the tables were made from" in site.faults("projector").get("telemetry", "")
    )
    assert await site.sql("SELECT count(*) FROM positions") == [(1,)]
    status, _, errors = await site.command("rebuild")
    assert (status, "--force" in errors) == (1, True)
    await rebuild(site.log, force=True)
    await site.publish(position(3))
    await site.projected()
    assert await site.sql("SELECT count(*) FROM positions") == [(3,)]


async def test_messages_lost_before_they_were_projected_are_not_passed_over_in_silence(site):
    await site.start("projector")
    await site.publish(position(0))
    await site.projected()
    await site.stop("projector")
    for second in (1, 2):
        await site.publish(position(second))
    await (await site.log.link()).jetstream.purge_stream(
        stream_name(site.settings.domain, "telemetry"), seq=3
    )

    await site.start("projector", ready=False)
    await until(lambda: "has lost messages after 1" in site.faults("projector").get("telemetry", ""))
    await rebuild(site.log)
    await site.publish(position(3))
    await site.projected()
    assert await site.sql("SELECT extract(second FROM time)::int FROM positions ORDER BY 1") == [
        (0,),
        (2,),
        (3,),
    ]


async def test_a_healthy_log_is_followed_without_a_fault(site):
    await site.start("projector")
    with capture_logs() as lines:
        for second in range(4):
            await site.publish(position(second))
            await site.projected()
    assert lines == []
