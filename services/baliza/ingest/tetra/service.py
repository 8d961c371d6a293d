"""TETRA ingest's shell."""

from baliza.ingest.tetra.inbox import Inbox
from baliza.ingest.tetra.locator import Locator
from baliza.ingest.tetra.radio import Radio
from baliza.ingest.tetra.requests import Requests
from baliza.ingest.tetra.settings import TetraSettings
from baliza.ingest.tetra.stations import Stations
from baliza.ingest.tetra.watch import Watch
from baliza_codec.tetra.dialogue import Timing
from baliza_runtime.intake import Intake
from baliza_runtime.lifecycle import Lifecycle, Service
from baliza_runtime.serial import Port, SerialLink, follow_ports
from baliza_runtime.spool import Spool


async def start(life: Lifecycle, settings: TetraSettings) -> None:
    intake = await Intake.start(life, settings, "tetra")
    spool = await Spool.start(life, intake, settings.tetra_spool_bytes)
    stations = Stations(settings.tetra_queue)
    locator = Locator(stations, settings.tetra_locate_seconds)
    await locator.start(life, intake)
    inbox = Inbox(settings, intake, spool, stations, locator)
    await inbox.start(life)
    timing = Timing(
        settings.tetra_answer_seconds, settings.tetra_status_seconds, settings.tetra_probe_seconds
    )

    async def session(port: Port, link: SerialLink) -> None:
        await Radio(port, link, stations[port.name], timing, inbox, spool).run()

    stations.ports = await follow_ports(life, intake, spool, "tetra", session, up_when_open=False)
    await Requests(intake, spool, stations).start(life)
    await Watch(settings, intake, spool, stations).start(life)


SERVICE = Service("tetra", TetraSettings, start)
