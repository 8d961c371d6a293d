from contextlib import suppress

import pytest

from bench.log_size import COMPRESSED
from tests.support.system import System
from tests.support.waiting import until

SERVICES = ("--only", "projector,api,alerting,dispatch")
NAME, PHONE, NOTE, KEPT = "Zyxwv Qponm", "+423 97531 86420", "hypoglycaemic-jkqz", "kept-vwxq"


def files_with(folder, *texts):
    found = set()
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):
            content = path.read_bytes() if path.is_file() else b""
            assert not content.startswith(COMPRESSED), f"a search can't see into {path}"
            if any(text.encode() in content for text in texts):
                found.add(path.relative_to(folder).parts)
    return found


@pytest.mark.slow
async def test_erased_bytes_are_in_no_file_and_the_rest_survives_a_kill_a_rebuild_and_a_restore(tmp_path):
    async def run(system, *arguments):
        status, output, errors = await system.command(*arguments)
        assert status == 0, errors
        return output + errors

    here, earlier = tmp_path / "here", tmp_path / "earlier.backup"
    here.mkdir()
    async with System(here / "data", *SERVICES, environment={"BALIZA_LOG_LEVEL": "debug"}) as system:
        api, call = system.api, {"caller": {"name": NAME, "phone": PHONE}, "patient_note": NOTE}
        for body in ({"patient_note": KEPT}, call, {"patient_note": KEPT}):
            await api.call("POST", "/incidents", {"type": "medical"} | body)
        await api.call("PUT", "/incidents/2", {"caller": NAME})
        assert (await api.put("/incidents/2", json={"caller": f"{NAME}\n"})).status_code == 422
        ((*folders, _, _),) = files_with(here, NAME, PHONE, NOTE)
        assert folders[-1] == "baliza_default_personal"
        assert "a later erasure won't reach" in await run(system, "backup", earlier)

        await api.call("DELETE", "/incidents/2/personal")
        assert files_with(here, NAME, PHONE, NOTE) == set()
        erased = await api.read("/incidents/2")
        await system.kill("nats")
        await system.stop()
        await system.start()
        await run(system, "rebuild")
        await run(system, "export", here / "export")
        await run(system, "backup", here / "later.backup")
        assert await system.api.read("/incidents/2") == erased
        assert files_with(here, NAME, PHONE, NOTE) == set()
        assert {parts[0] for parts in files_with(here, KEPT)} == {"data", "later.backup"}

    async with System(tmp_path / "restored", "--only", "projector,api") as system:
        await run(system, "restore", here / "later.backup")

        async def restored():
            return (await system.api.get("/incidents/2")).json() == erased

        await until(restored)
        for number in (1, 3):
            assert [n["text"] for n in (await system.api.read(f"/incidents/{number}"))["patient_notes"]] == [
                KEPT
            ]
    assert NOTE in earlier.read_text()
