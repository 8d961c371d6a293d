import asyncio
import os
import subprocess
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path

import httpx
import pytest
from msgspec.structs import replace

from baliza.doctor import durability, machine, tables
from baliza.doctor.all_checks import AllChecks
from baliza.supervisor import nats_server
from baliza.supervisor.free_ports import Reservations
from baliza_codec.registry.ports import PortEntry
from baliza_runtime.folds.registry import change
from baliza_runtime.log.connection import Log
from baliza_runtime.settings import Settings
from tests.support.site import Site
from tests.support.waiting import until

NOBODY = 65534


@asynccontextmanager
async def nats(folder, jetstream):
    """A real server with a monitoring port: (its URL, the monitor's)."""
    with Reservations() as ports:
        port, monitor = ports.take(), ports.take()
        folder.mkdir()
        (folder / "conf").write_text(
            f'listen: "127.0.0.1:{port}"\nhttp: "127.0.0.1:{monitor}"\n'
            f'jetstream {{ store_dir: ".", {jetstream} }}'
        )

        async def answers():
            with suppress(OSError):
                (await asyncio.open_connection("127.0.0.1", port))[1].close()
                return True

        with subprocess.Popen([nats_server.binary(), "-c", "conf"], cwd=folder) as server:
            try:
                await until(answers)
                yield f"nats://127.0.0.1:{port}", f"http://127.0.0.1:{monitor}"
            finally:
                server.kill()


@contextmanager
def unprivileged():
    own = os.geteuid()
    os.seteuid(own or NOBODY)
    try:
        yield
    finally:
        os.seteuid(own)


async def verdicts(settings, check, monitors=()):
    findings = await AllChecks(settings, None, monitors, (), 0).findings()
    assert all(each.fix for each in findings if each.verdict != "ok")
    return [each.verdict for each in findings if each.check == check]


@pytest.mark.slow
async def test_a_change_of_compression_is_a_warning_while_nats_runs_on(nats_url, embedded_url):
    async with Site(nats_url, embedded_url, log_compression=False) as site:
        assert await verdicts(site.settings, "log compression") == []
        async with Log.open(replace(site.settings, log_compression=True), "test", apply_limits=True) as log:
            await log.link()
        assert await verdicts(site.settings, "log compression") == ["warning"]


async def test_the_sync_setting_is_ok_only_where_it_was_seen(tmp_path, embedded_url):
    async with (
        nats(tmp_path / "safe", "sync_interval: always") as (safe_url, safe_monitor),
        nats(tmp_path / "lax", "sync_interval: 2m") as (lax_url, lax_monitor),
        Site(safe_url, embedded_url) as safe,
        Site(lax_url, embedded_url) as lax,
    ):
        assert await verdicts(safe.settings, "NATS sync", [safe_monitor]) == ["ok"]
        assert await verdicts(safe.settings, "NATS sync") == ["unknown"]
        assert set(await verdicts(lax.settings, "NATS sync", [safe_monitor])) == {"unknown"}
        assert set(await verdicts(lax.settings, "NATS sync", [f"{lax_monitor}/nothing"])) == {"unknown"}
        status, output, _ = await lax.command("doctor", "--nats-monitor", lax_monitor)
        assert status == 1
        assert f"fault    NATS sync: {lax_monitor} acknowledges before it syncs" in output
        assert "Fix: put `sync_interval: always`" in output


def test_the_embedded_server_is_judged_by_the_file_that_it_started_with(own_nats, tmp_path):
    data, pid = tmp_path / "own-nats", own_nats.child.process.pid
    file = data / "nats" / "nats.conf"
    assert durability.embedded(data, pid).verdict == "ok"
    os.utime(file, (0, file.stat().st_mtime + 3600))
    assert durability.embedded(data, pid).verdict == "unknown"
    file.write_text(file.read_text().replace("  sync_interval", "# sync_interval"))
    assert durability.embedded(data, pid).verdict == "fault"


async def test_a_database_without_the_extension_is_a_warning_and_an_old_schema_a_fault(site):
    assert await verdicts(site.settings, "TimescaleDB") == ["warning"]
    await site.db.execute("DELETE FROM migrations WHERE version > 1")
    assert await verdicts(site.settings, "schema") == ["fault"]


async def test_plain_tables_on_timescaledb_are_a_fault_that_a_rebuild_mends(nats_url, timescale_url):
    async with Site(nats_url, timescale_url) as site:
        assert await verdicts(site.settings, "TimescaleDB") == ["ok"]
        await site.db.execute(
            """CREATE TABLE plain (LIKE captures INCLUDING ALL); DROP TABLE captures;
               ALTER TABLE plain RENAME TO captures"""
        )
        *_, finding = [each async for each in tables.examine(site.db, False)]
        assert (finding.verdict, finding.seen.endswith("plain tables: captures")) == ("fault", True)
        assert (await site.command("rebuild"))[0] == 0
        assert await verdicts(site.settings, "TimescaleDB") == ["ok"]


async def test_a_server_that_is_away_is_a_fault_and_its_checks_unknown(nats_url):
    with Reservations() as ports:
        settings = Settings(nats_url="", database_url=f"postgresql://a:hidden@127.0.0.1:{ports.take()}/a")
        findings = await AllChecks(settings, None, (), (), 0).findings()
    found = {each.check: each.verdict for each in findings}
    assert [found[name] for name in ("NATS", "database")] == ["fault"] * 2
    assert [found[name] for name in ("NATS sync", "serial", "TimescaleDB", "disk")] == ["unknown"] * 4
    assert "hidden" not in str(findings)


def test_an_unprivileged_buffer_is_judged_by_the_kernels_limit():
    limit = int(Path("/proc/sys/net/core/rmem_max").read_text())
    machine.own_buffer()
    with unprivileged():
        finding = machine.own_buffer()
    assert finding.verdict == ("ok" if limit >= 16_777_216 else "fault")


@pytest.mark.parametrize(
    ("value", "verdict"), [("3.3554432e+07", "ok"), ("425984.0", "fault"), (None, "unknown")]
)
async def test_a_running_services_buffer_is_read_from_its_metrics(value, verdict):
    text = f'baliza_udp_receive_buffer_bytes{{protocol="tracker"}} {value}\n' if value else ""
    async with httpx.AsyncClient(
        transport=httpx.MockTransport(lambda _: httpx.Response(200, text=text))
    ) as client:
        (finding,) = [each async for each in machine.service_buffers(client, {"tracker": "http://127.0.0.1"})]
    assert finding.verdict == verdict
    assert ("net.core.rmem_max=16777216" in finding.fix) == (verdict == "fault")


def test_a_disk_is_judged_by_its_free_space(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "LOW_PERCENT", 0)
    assert machine.disk(tmp_path, 0).verdict == "ok"
    assert machine.disk(tmp_path, 10**9).verdict == "fault"
    assert machine.disk(tmp_path / "absent", 0).verdict == "unknown"


async def test_a_stream_that_is_nearly_full_is_a_fault(nats_url, embedded_url):
    async with Site(nats_url, embedded_url, records_max_bytes=10_000) as site:
        assert [each.verdict async for each in durability.stream_room(site.log)] == ["ok"]
        await site.publish_raw("text_received", b"[%s]" % (b" " * 9300))
        assert [each.verdict async for each in durability.stream_room(site.log)] == ["fault"]


async def test_each_registered_serial_device_is_checked(site, tmp_path):
    ends = os.openpty()
    try:
        path = os.ttyname(ends[1])
        urls = {"a": path, "b": f"{tmp_path}/absent", "c": __file__, "d": "socket://127.0.0.1:9"}
        for name, url in urls.items():
            await site.publish(change(PortEntry, name, PortEntry(protocol="crashbox", url=url), "test"))
        assert await verdicts(site.settings, "serial") == ["ok", "fault", "fault"]
        assert machine.serial_device("a", path, os.geteuid() + 1).verdict == "unknown"
        os.chmod(path, 0)
        with unprivileged():
            finding = machine.serial_device("a", path)
        assert (finding.verdict, "udev" in finding.fix) == ("fault", True)
    finally:
        for end in ends:
            os.close(end)
