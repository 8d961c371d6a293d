"""The relay, TETRA ingest and simulated radios, through real processes."""

from tests.support.system import System
from tests.support.tetra import Airwaves
from tests.support.waiting import until

TIMES = {
    "BALIZA_SDS_REPORT_SECONDS": "2",
    "BALIZA_SDS_RETRY_SECONDS": "0.1",
    "BALIZA_SDS_REQUEST_SECONDS": "3",
    "BALIZA_SDS_BUSY_ATTEMPTS": "20",
}
OFF, MUTE = 2008, 2009


async def test_200_messages_survive_an_unplugged_radio_and_a_killed_relay(tmp_path):
    async with System(tmp_path / "data", environment=TIMES) as system, Airwaves(system.api) as air:
        api = system.api
        handhelds = {ssi: air.handheld(ssi) for ssi in range(2000, 2010)}
        handhelds[OFF].on, handhelds[MUTE].reports, handhelds[2001].reports = False, "none", "short"
        texts = {ssi: [] for ssi in handhelds}
        for number in range(200):
            ssi, text = 2000 + number % 10, f"aviso {number} " + "ñ" * (300 if number % 7 == 0 else 1)
            texts[ssi].append(text)
            await api.call("POST", "/messages", {"to": str(ssi), "text": text})

        def arrived():
            return sum(len(handheld.inbox) for handheld in handhelds.values())

        air.network.delay_seconds = 0.05
        await air.radio("one", 101, "motorola", wait=False)
        await air.radio("two", 102, "sepura", wait=False)
        await until(lambda: len({sds.sender for each in handhelds.values() for sds in each.received}) == 2)
        await until(lambda: arrived() >= 30)
        await air.cables["one"].unplug()
        await until(lambda: arrived() >= 70)
        await system.kill("sds-relay")

        async def ended():
            messages = await api.items("/messages", limit=1000)
            for message in messages:
                # On a loaded machine a report may come after the last try.
                reports = int(message["to"].removeprefix("tetra:")) not in (OFF, MUTE)
                if (message["status"], message["final"]) != ("delivered" if reports else "unconfirmed", True):
                    return None
            return messages

        assert len(await until(ended, 120)) == 200
        texts[OFF] = []
        for ssi, handheld in handhelds.items():
            # A text whose report went with the unplugged radio comes again from the other.
            assert list(dict.fromkeys(handheld.inbox)) == texts[ssi]
