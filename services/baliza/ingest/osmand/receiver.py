"""Stores a phone's report, and says what to answer."""

import asyncio
from datetime import UTC, datetime
from typing import NamedTuple

from baliza.ingest.osmand.settings import OsmandSettings
from baliza_codec import osmand
from baliza_codec.faults import Fault
from baliza_runtime.intake import Intake


class Answer(NamedTuple):
    status: int
    reason: str = ""


# An empty body, because Traccar's own server puts a command there.
STORED = Answer(200)
AWAY = Answer(503, "the report can't be stored now: send it again")
TOO_MANY = Answer(429, "this phone is not registered, and its emergency is over the limit: send it again")


class Receiver:
    def __init__(self, settings: OsmandSettings, intake: Intake) -> None:
        self._intake = intake
        self._patience = settings.osmand_store_seconds

    async def hear(self, query: bytes, body: bytes, source: str) -> Answer:
        intake, now = self._intake, datetime.now(UTC)
        telemetry, emergency, rejection = osmand.decode(query, body, now)
        if emergency and not intake.screen(emergency, source):
            return TOO_MANY
        # Even with NATS away: the phone may never get the chance to repeat it.
        writes = [intake.publisher.submit([emergency])] if emergency else []
        status = 400
        if telemetry and not intake.admission.admits(device := telemetry[0].device):
            if not (emergency or intake.registry.loaded.is_set()):
                return AWAY
            status, rejection = 403, intake.admission.refusal(device, osmand.frame(query, body), now)
        if rejection:
            intake.reject(rejection, source)
            if not emergency:
                return Answer(status, rejection.reason)
        if intake.log.fault():
            return AWAY
        if not rejection:
            writes.append(intake.publisher.submit(telemetry))
        accepted = [write for write in writes if write is not None]
        if len(accepted) < len(writes):
            return AWAY
        done, late = await asyncio.wait(accepted, timeout=self._patience)
        return AWAY if late or any(write.exception() for write in done) else STORED

    def refuse(self, status: int, reason: str, data: bytes, source: str) -> Answer:
        """For a request that never became a report."""
        text = data.decode(errors="replace")
        self._intake.reject(Fault("http", reason).rejection(osmand.PROTOCOL, text, datetime.now(UTC)), source)
        return Answer(status, reason)
