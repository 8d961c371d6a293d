"""What every ingest service stands on."""

from dataclasses import dataclass

from baliza_codec.events import FrameRejected
from baliza_runtime.admission import Admission
from baliza_runtime.lifecycle import Lifecycle
from baliza_runtime.log.connection import Log
from baliza_runtime.log.publisher import Publisher
from baliza_runtime.registry import Registry
from baliza_runtime.rejections import Rejections
from baliza_runtime.settings import Settings


@dataclass(frozen=True)
class Intake:
    log: Log
    publisher: Publisher
    registry: Registry
    admission: Admission
    rejections: Rejections

    @classmethod
    async def start(cls, life: Lifecycle, settings: Settings, protocol: str) -> "Intake":
        log = await life.enter(Log.open(settings, protocol))
        publisher = await life.enter(Publisher.open(log))
        registry = Registry(log)
        admission = Admission(settings, registry, protocol)
        life.readiness.add("nats", log.fault)
        life.readiness.add("registry", registry.fault)
        life.readiness.add("devices", admission.fault)
        await life.spawn("follow the registry", registry.follow())
        await life.spawn("recall devices", admission.recall())
        return cls(log, publisher, registry, admission, Rejections())

    def reject(self, rejection: FrameRejected, source: str) -> None:
        if events := self.rejections.note(rejection, source):
            self.publisher.submit(events)
