"""`baliza up` with its embedded servers, as a user runs it."""

import asyncio
import json
import os
import signal
import socket
import stat
import sys

import asyncpg
import pytest

from baliza_codec.tracker import position_frame
from baliza_runtime.log.connection import Log
from baliza_runtime.settings import Settings
from tests.support.peers import UdpPeer
from tests.support.samples import at, position
from tests.support.site import run_baliza
from tests.support.system import System, is_running
from tests.support.waiting import until


async def test_a_data_folder_is_private_exclusive_and_survives_kill_9_of_everything(tmp_path):
    # Too long for a Unix socket, with a space, and closed to other users.
    home = tmp_path / ("a long name " * 10)
    home.mkdir(mode=0o700)
    async with System(home / "data", "--only", "projector,api,tracker") as system:
        endpoints = system.endpoints
        assert endpoints["token"] in system.output
        assert endpoints["api"] in system.output
        for name in ("endpoints.json", "credentials.json", "nats", "postgres"):
            assert stat.S_IMODE((system.data / name).stat().st_mode) & 0o077 == 0, name
        assert stat.S_IMODE(home.stat().st_mode) == 0o700
        with pytest.raises(asyncpg.InvalidPasswordError):
            await asyncpg.connect(f"postgresql://baliza:guess@{endpoints['database'].partition('@')[2]}")
        async with Log.open(
            Settings(nats_url=f"nats://{endpoints['nats'].partition('@')[2]}"), "test"
        ) as log:
            await until(lambda: "Authorization Violation" in log.fault())
        assert "sync_interval: always" in (system.data / "nats/nats.conf").read_text()

        status, _, errors = await system.command("up", "--free-ports")
        assert (status, errors.count("\n")) == (1, 1)
        assert f"{system.data} is in use by process {system.process.pid}" in errors

        with UdpPeer(system.ports["tracker"]) as peer:
            peer.send(position_frame(1, at(0), 42.22, -8.65))
            await peer.receive()
        for pid in (system.process.pid, *endpoints["pids"].values()):
            os.kill(pid, signal.SIGKILL)
        system.process.wait()

        await system.start()
        assert system.endpoints["token"] == endpoints["token"]
        (point,) = await system.api.wait_items("/devices/tracker:1/positions")
        assert (point["lat"], point["lon"]) == (42.22, -8.65)

        await system.kill("postgres")
        with UdpPeer(system.ports["tracker"]) as peer:
            peer.send(position_frame(2, at(0), 1, 1))
            await peer.receive()

        async def recovered():
            return (await system.api.get("/devices/tracker:2")).status_code == 200

        await until(recovered)
        pids = system.endpoints["pids"].values()
        assert await system.stop(signal.SIGINT) == 0
        assert not any(map(is_running, pids))
        assert not (system.data / "endpoints.json").exists()
        assert "Traceback" not in system.output


async def test_a_taken_port_gets_one_line_that_names_it(tmp_path):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        environment = {"BALIZA_TRACKER_PORT": str(port)}
        result = await run_baliza("up", "--data", tmp_path, "--only", "tracker", environment=environment)
    remedy = "stop what holds it, or choose another port"
    assert result == (1, "", f"baliza: UDP port {port} on 127.0.0.1 (tracker) is in use: {remedy}\n")


async def test_with_outside_servers_nothing_is_embedded_and_no_child_outlives_a_killed_parent(tmp_path, site):
    async with System(tmp_path / "data", "--only", "tracker", environment=site.environment) as system:
        pids = system.endpoints["pids"]
        assert list(pids) == ["tracker"]
        await system.stop(signal.SIGKILL)
        await until(lambda: not is_running(pids["tracker"]))


async def test_one_service_runs_from_the_environment_logs_json_and_stops_cleanly(site):
    environment = site.environment | {"BALIZA_MONITOR_PORT": "0"}
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "baliza", "run", "projector", env=environment, stderr=asyncio.subprocess.PIPE
    )
    try:
        line = json.loads(await process.stderr.readline())
    finally:
        process.terminate()
    assert (line["event"], line["service"], line["level"]) == ("started", "projector", "info")
    assert await process.wait() == 0


async def test_a_system_whose_log_is_lost_still_starts_so_that_it_can_be_mended(tmp_path, site):
    await site.db.execute("UPDATE checkpoints SET log_id = 'a lost log', sequence = 7")
    async with System(tmp_path / "data", "--only", "projector", environment=site.environment) as system:
        await until(lambda: "run `baliza rebuild --force`" in system.output)
        assert (await system.command("rebuild", "--force"))[0] == 0
        await site.publish(position())
        await until(lambda: site.sql("SELECT FROM positions"))
