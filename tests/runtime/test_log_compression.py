from itertools import islice

import pytest
from nats.js import api
from structlog.testing import capture_logs

from baliza.doctor import log_compression
from baliza.supervisor import nats_server
from baliza.supervisor.data_folder import Folder
from baliza_runtime.log.connection import Log
from baliza_runtime.log.messages import payloads
from baliza_runtime.log.pull import Pull
from baliza_runtime.log.streams import ensure_personal_stream, ensure_streams
from baliza_runtime.settings import Settings
from baliza_runtime.system import endpoints
from bench.log_size import blocks, is_compressed, positions
from tests.support.system import System
from tests.support.waiting import until

pytestmark = pytest.mark.slow
TELEMETRY = "baliza_default_telemetry"
(MESSAGE,) = payloads(list(islice(positions(100, 10), 3000)))


async def fill_a_file(log, folder):
    """Returns the file that has become full, and the last sequence."""
    count = max(1, len(blocks(folder, TELEMETRY)))
    while True:
        last = await log.store("baliza.default.telemetry.position.0", MESSAGE)
        if len(files := blocks(folder, TELEMETRY)) > count:
            return files[-2], last


async def messages(log, last):
    found = []
    async with Pull(log, "telemetry", 0) as pull:
        while pull.after < last:
            found += [message.data for message in await pull.fetch()]
    return found


async def compression(log, stream):
    return (await (await log.link()).jetstream.stream_info(f"baliza_default_{stream}")).config.compression


async def test_a_full_file_is_compressed_and_limits_count_the_plain_json(own_nats, tmp_path):
    async with Log.open(Settings(nats_url=own_nats.url), "test") as log:
        full, last = await fill_a_file(log, tmp_path)
        await until(lambda: is_compressed(full))
        assert full.stat().st_size < (last - 1) * len(MESSAGE) / 3
        assert (await log.extent("telemetry")).size_bytes > last * len(MESSAGE)
        own_nats.kill()
        # What a kill in the middle of the next compression leaves.
        blocks(tmp_path, TELEMETRY)[-1].with_suffix(".blk.tmp").write_bytes(full.read_bytes()[:1000])
        await own_nats.restart()
        assert await messages(log, last) == [MESSAGE] * last


async def test_a_log_of_the_first_release_opens_and_is_compressed_from_then_on(own_nats, tmp_path):
    settings = Settings(nats_url=own_nats.url)
    async with Log.open(settings, "test") as log:
        jetstream = (await log.link()).jetstream
        await jetstream.delete_stream(TELEMETRY)
        await jetstream.add_stream(
            name=TELEMETRY,
            subjects=["baliza.default.telemetry.*.*"],
            storage=api.StorageType.FILE,
            discard=api.DiscardPolicy.NEW,
            metadata={"baliza.log_id": "0123456789abcdef"},
            duplicate_window=120,
        )
        old, _ = await fill_a_file(log, tmp_path)
        await ensure_streams(jetstream, settings, apply_limits=True)
        # NATS reads the setting only when it opens a stream.
        own_nats.kill()
        await own_nats.restart()
        new, last = await fill_a_file(log, tmp_path)
        await until(lambda: is_compressed(new))
        assert not is_compressed(old)
        assert await messages(log, last) == [MESSAGE] * last
        assert (await log.extent("telemetry")).log_id == "0123456789abcdef"


async def test_it_can_be_turned_off_and_never_covers_personal_data(own_nats, tmp_path):
    async with Log.open(Settings(nats_url=own_nats.url), "test") as log:
        jetstream = (await log.link()).jetstream
        await ensure_personal_stream(jetstream, log.settings)
        assert [await compression(log, s) for s in ("telemetry", "records", "personal")] == [
            "s2",
            "s2",
            "none",
        ]
        full, last = await fill_a_file(log, tmp_path)
        await until(lambda: is_compressed(full))
        await ensure_streams(jetstream, Settings(log_compression=False), apply_limits=True)
        own_nats.kill()
        await own_nats.restart()
        assert await messages(log, last) == [MESSAGE] * last
        assert [await compression(log, s) for s in ("telemetry", "records")] == ["none", "none"]


async def test_baliza_up_compresses_from_its_first_start_on_a_plain_log(tmp_path):
    system = System(tmp_path / "data", "--only", "projector")
    with Folder.open(tmp_path / "data") as folder:
        server, url = nats_server.start(folder)
        try:
            async with Log.open(Settings(nats_url=url, log_compression=False), "test") as log:
                await log.link()
        finally:
            await server.stop(20)
    async with system, Log.open(Settings(nats_url=endpoints.read(tmp_path / "data").nats), "test") as log:
        full, _ = await fill_a_file(log, tmp_path)
        await until(lambda: is_compressed(full))


async def test_the_log_and_doctor_ask_for_the_restart_that_a_change_needs(own_nats):
    async def start(**settings):
        """The streams that a projector warns of, and then what doctor sees."""
        with capture_logs() as lines:
            async with Log.open(Settings(nats_url=own_nats.url, **settings), "test", True) as log:
                await log.link()
                seen = [each.seen async for each in log_compression.examine(log, ())]
        return len([line for line in lines if "only after a restart" in line["event"]]), seen

    assert await start(log_compression=False) == (0, [])
    pending = ["it was turned on after NATS started, and has no effect yet"]
    assert await start() == (2, pending)
    assert await start(telemetry_max_days=7) == (0, pending)
    own_nats.kill()
    await own_nats.restart()
    assert await start() == (0, [])
