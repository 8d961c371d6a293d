import gzip
import os
import secrets
from datetime import UTC, datetime

import msgspec
import pytest

from baliza.archive import archiving, audit_trail, copying, purging
from baliza.archive.archiving import DAY, Archiving
from baliza.archive.file_format import ArchiveFile
from baliza.archive.stored_times import first_from
from baliza.doctor import archives
from baliza.projector.rebuild import rebuild
from baliza_codec.errors import UserError
from baliza_codec.events import RegistryChanged
from baliza_runtime.db.connections import schema_of
from baliza_runtime.folds.snapshots import Snapshots
from baliza_runtime.log.bounded_retry import retry_within
from baliza_runtime.log.pull import Pull
from baliza_runtime.log.streams import ensure_streams, stream_name
from tests.support.cluster import Cluster
from tests.support.samples import at, position, reading, text
from tests.support.site import Site, run_baliza
from tests.support.small_disk import small_disk

NO_WINDOW = {"BALIZA_ALERT_LATE_SECONDS": "0.000001"}


@pytest.fixture(autouse=True)
def _alerting_needs_nothing(monkeypatch):
    monkeypatch.setenv(*next(iter(NO_WINDOW.items())))


async def archive(site, folder, before=None, with_backfill=False, **options):
    """Returns the warnings."""
    warnings, before = [], before or datetime.now(UTC)
    work = Archiving(site.log, folder, before, print, warnings.append, with_backfill=with_backfill, **options)
    await work.run()
    return warnings


async def store(site, *events):
    """A message for each, and then its rows."""
    for event in events:
        await site.publish(event)
    if "projector" not in site.running:
        await site.start("projector")
    await site.projected()


async def first_kept(site):
    return (await site.log.extent("telemetry")).first


def held(folder):
    return [[each.sequence for each in ArchiveFile(path).messages()] for path in sorted(folder.iterdir())]


async def test_each_closed_day_gets_a_file_by_the_time_of_storing(site, tmp_path, monkeypatch):
    await store(site, position(0), reading(1, "S1", 2), position(-(10**8)), position(3), position(4))
    await store(site, text(5, "stays"))
    # NATS's clock can't be set, so midnight is moved to the third message.
    midnight, cut = [(await first_from(site.log, sequence)).time for sequence in (3, 5)]
    monkeypatch.setattr(archiving, "midnight", lambda time: midnight if time >= midnight else midnight - DAY)
    await archive(site, tmp_path / "new", cut, preview=True)
    assert (os.listdir(tmp_path), await first_kept(site)) == ([], 1)
    for _ in range(2):
        assert await archive(site, tmp_path, cut) == []
        assert (held(tmp_path), await first_kept(site)) == ([[1, 2], [3, 4]], 5)
    assert len(await site.events("text_received")) == 1
    await site.projected()
    rows = await site.sql("SELECT by, entity, subject, detail->>'detail' FROM audit ORDER BY time")
    for (*row, detail), path in zip(rows, sorted(tmp_path.iterdir()), strict=True):
        assert row == ["the command line", "archive", path.name]
        assert gzip.decompress(path.read_bytes())[-67:-3].decode() in detail


async def test_a_rebuild_keeps_archived_rows_also_against_a_later_repeat(each_site, tmp_path):
    site = each_site
    await store(site, position(0), reading(1, "S1", 2), position(2, "tracker:2"))
    await archive(site, tmp_path)
    await store(site, position(0, received=at(500)), position(9))
    before = await site.tables()
    assert (await rebuild(site.log)).rows_kept == 3
    assert await site.tables() == before


@pytest.mark.slow
async def test_the_commands_archive_replay_and_import_without_loss_or_duplicate(site, tmp_path):
    await site.publish(position(0), position(1, "tracker:2"))
    await site.publish_raw("position", b"not JSON")
    await site.publish_raw("position", b'[{"kind":"position"},\n%s]' % msgspec.json.encode(position(2)))
    forget = RegistryChanged(
        time=at(9), received=at(9), entity="forgotten", id="tracker:2", value={}, by="me"
    )
    await store(site, reading(3, "S1", 2), forget)
    lines = (await site.command("replay", "--kind", "position", "--kind", "sensor_reading"))[1]
    assert len(lines.splitlines()) == 4
    tables = {name: rows for name, rows in (await site.tables()).items() if name != "audit"}
    command = ("archive", tmp_path, "--before", "now", "--without-backfill")
    status, output, _ = await run_baliza(*command, environment=site.environment | NO_WINDOW)
    assert (status, ", 4 messages, in " in output, await site.events("position")) == (0, True, [])
    left_out = "Left out 2 events that can't be read.\n"
    assert await run_baliza("replay", tmp_path) == (0, lines, left_out)
    (path,) = tmp_path.iterdir()
    assert (await run_baliza("replay", path, "--device", "tracker:2"))[1].count("\n") == 1

    assert await site.command("import", path) == (0, "Imported 4 events; 0 already in the log.\n", left_out)
    assert (await site.command("import", tmp_path))[1] == "Imported 0 events; 4 already in the log.\n"
    async with Pull(site.log, "telemetry", 0) as pull:
        assert {message.imported for message in await pull.fetch()} == {True}
    await site.projected()
    assert tables.items() <= (await site.tables()).items()

    await archive(site, tmp_path)
    async with Site(site.settings.nats_url, site.settings.database_url) as new:
        output = (await new.command("import", *tmp_path.iterdir()))[1]
        assert output == "Imported 4 events; 4 already in the log.\n"
        await store(new)
        for table in ("positions", "sensor_readings", "devices"):
            query = f"SELECT to_jsonb(t) - 'log_sequence' FROM {table} t ORDER BY 1"
            assert await new.sql(query) == await site.sql(query)

    os.truncate(max(tmp_path.iterdir()), 200)
    status, _, errors = await site.command("import", tmp_path)
    assert (status, "is cut short" in errors, await site.events("position")) == (1, True, [])


async def test_nothing_goes_that_a_partition_of_the_projector_has_not_read(site, tmp_path):
    await store(site, position(0), position(1))
    await site.stop("projector")
    await site.db.execute(
        """INSERT INTO checkpoints (stream, log_id, sequence, partition, partitions)
           SELECT stream, log_id, 1, 1, 2 FROM checkpoints WHERE stream = 'telemetry'"""
    )
    with pytest.raises(UserError, match="stays in the log, since the projector has not read"):
        await archive(site, tmp_path)
    await site.db.execute("UPDATE checkpoints SET sequence = 2, log_id = 'other' WHERE stream = 'telemetry'")
    with pytest.raises(UserError, match="not the one that the tables were made from"):
        await archive(site, tmp_path)
    assert (held(tmp_path), await first_kept(site)) == ([], 1)


async def test_nothing_goes_that_backfill_or_alerting_still_needs(site, tmp_path):
    await store(site, position(0), position(1), reading(2, "S1", 2))
    snapshots = Snapshots(site.log, "backfill", "telemetry", dict)
    for sequence in (1, 2):
        with pytest.raises(UserError, match="since backfill has not read"):
            await archive(site, tmp_path, with_backfill=True)
        assert await snapshots.save(sequence, snapshots.freeze({}))

    def scope(value):
        return RegistryChanged(time=at(0), received=at(0), entity="scope", id="all", value=value, by="me")

    await store(site, scope({"parameters": {"alert_late_seconds": "3600"}}))
    assert await archive(site, tmp_path) == ["The last 3600 s stay in the log, since alerting needs them."]
    assert await first_kept(site) == 1
    await store(site, scope(None))
    await archive(site, tmp_path, with_backfill=True)
    assert (held(tmp_path), await first_kept(site)) == ([[1, 2, 3]], 4)


async def cut_off(site, folder, monkeypatch, module, step):
    async def fail(*_):
        raise InterruptedError

    with monkeypatch.context() as patch:
        patch.setattr(module, step, fail)
        with pytest.raises(InterruptedError):
            await archive(site, folder)
    assert await first_kept(site) == 1


@pytest.mark.parametrize(
    ("module", "step"), [(copying, "compare"), (audit_trail, "record"), (purging, "purge")]
)
async def test_the_next_run_finishes_one_that_was_cut_off(site, tmp_path, monkeypatch, module, step):
    await store(site, position(0), position(1))
    await cut_off(site, tmp_path, monkeypatch, module, step)
    (path,) = tmp_path.iterdir()
    inode = path.stat().st_ino
    (tmp_path / f".{path.name[:50]}.abc.partial").write_bytes(b"half")
    await (await site.log.link()).jetstream.purge_stream(
        stream_name(site.settings.domain, "telemetry"), seq=2
    )
    await store(site, position(2))
    await archive(site, tmp_path)
    assert (held(tmp_path), path.stat().st_ino, await first_kept(site)) == ([[1, 2], [3]], inode, 4)
    assert len(await site.events("access_changed")) == 2


async def test_the_log_keeps_what_a_file_lacks_or_has_otherwise(site, tmp_path, monkeypatch):
    await store(site, position(0), position(1))
    with monkeypatch.context() as patch:
        write = copying.Writer.write
        patch.setattr(copying.Writer, "write", lambda writer, messages: write(writer, messages[:-1]))
        with pytest.raises(UserError, match=r"does not have message [12] as the log has it"):
            await archive(site, tmp_path)
    next(tmp_path.iterdir()).unlink()
    await cut_off(site, tmp_path, monkeypatch, copying, "compare")
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    altered = gzip.compress(gzip.decompress(whole).replace(b"42.0", b"43.0"))
    for content, cause in ((whole[:-4], "is cut short"), (altered, "does not have message 1")):
        path.write_bytes(content)
        with pytest.raises(UserError, match=f"{cause}.*move the file away"):
            await archive(site, tmp_path)
        assert (path.read_bytes(), await first_kept(site)) == (content, 1)


async def test_a_full_disk_and_a_second_run_at_once_change_nothing(site, tmp_path):
    await site.publish_raw("position", secrets.token_bytes(100_000))
    await store(site)
    with small_disk(tmp_path / "disk", 1) as disk:
        disk.fill(leave=8192)
        with pytest.raises(UserError, match="can't be written: No space left on device"):
            await archive(site, disk.path)
        assert os.listdir(disk.path) == ["filler"]
    await site.db.execute(
        "SELECT pg_advisory_lock(hashtext('archive ' || $1))", schema_of(site.settings.domain)
    )
    with pytest.raises(UserError, match="another archive of the domain"):
        await archive(site, tmp_path)
    assert await first_kept(site) == 1


async def test_an_age_limit_and_what_it_has_dropped_are_told(site, tmp_path):
    async def findings():
        return [each.verdict async for each in archives.examine(site.log)]

    await store(site, position(0))
    jetstream = (await site.log.link()).jetstream
    await site.stop("projector")
    await ensure_streams(jetstream, msgspec.structs.replace(site.settings, telemetry_max_days=7), True)
    assert await findings() == []
    (warning,) = await archive(site, tmp_path)
    assert "drops telemetry after 7 days, even if it has not been archived" in warning
    assert await findings() == ["warning"]
    await site.publish(position(1))
    await jetstream.purge_stream(stream_name(site.settings.domain, "telemetry"))
    assert "messages 2 to 2 left the log without being archived" in (await archive(site, tmp_path))[1]
    assert await findings() == ["fault"]


@pytest.mark.slow
async def test_a_cluster_with_partitions_is_archived_while_it_loses_its_leader(tmp_path, embedded_url):
    async with (
        Cluster(tmp_path / "cluster") as cluster,
        Site(cluster.url, embedded_url, partitions=3, **cluster.settings) as site,
    ):
        await cluster.whole(site)
        await store(site, *(position(0, f"tracker:{n}") for n in range(9)))
        await cluster.whole(site)
        living = [await cluster.leader(site, "telemetry")]
        await archive(site, tmp_path / "files", progress=lambda _: living and living.pop().kill())
        (path,) = (tmp_path / "files").iterdir()
        messages = list(ArchiveFile(path).messages())
        assert (len(messages), {each.partition for each in messages}, living) == (9, {0, 1, 2}, [])
        assert await retry_within(site.log, lambda: first_kept(site), 60) == 10
