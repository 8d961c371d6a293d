"""Crash box ingest's shell."""

from baliza.ingest.crashbox.questions import Questions
from baliza.ingest.crashbox.receiver import Receiver, device_of
from baliza.ingest.crashbox.settings import CrashboxSettings
from baliza_runtime.intake import Intake
from baliza_runtime.lifecycle import Lifecycle, Service
from baliza_runtime.serial import follow_ports
from baliza_runtime.spool import Spool


async def start(life: Lifecycle, settings: CrashboxSettings) -> None:
    intake = await Intake.start(life, settings, "crashbox")
    spool = await Spool.start(life, intake, settings.crashbox_spool_bytes)
    questions = await Questions.start(life, settings, intake)
    receiver = Receiver(settings, intake, spool, questions)
    await follow_ports(life, intake, spool, "crashbox", receiver.session, device_of)


SERVICE = Service("crashbox", CrashboxSettings, start)
