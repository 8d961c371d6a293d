"""What every ingest service stands on."""

from dataclasses import dataclass

from baliza_codec.events import FrameRejected
from baliza_runtime.admission import Admission
from baliza_runtime.backbone import Backbone, open_backbone
from baliza_runtime.lifecycle import Lifecycle
from baliza_runtime.rejections import Rejections
from baliza_runtime.settings import Settings


@dataclass(frozen=True)
class Intake(Backbone):
    admission: Admission
    rejections: Rejections

    @classmethod
    async def start(cls, life: Lifecycle, settings: Settings, protocol: str) -> "Intake":
        backbone = await open_backbone(life, settings, protocol)
        admission = Admission(settings, backbone.registry, protocol)
        life.readiness.add("devices", admission.fault)
        await life.spawn("recall devices", admission.recall())
        return cls(backbone.log, backbone.publisher, backbone.registry, admission, Rejections())

    def reject(self, rejection: FrameRejected, source: str) -> None:
        if events := self.rejections.note(rejection, source):
            self.publisher.submit(events)
