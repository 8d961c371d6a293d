"""Where units are sent, the signals on their way, and the policy for both."""

from collections.abc import Iterable
from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import Meta

from baliza_codec.device_ids import check_device_id, protocol_of
from baliza_codec.events.base import DeviceId, Latitude, Longitude
from baliza_codec.registry.base import Entry, Keys, Label

FacilityKind: TypeAlias = Literal["hospital", "police", "fire_station"]
Places: TypeAlias = Annotated[int, Meta(ge=0, le=1_000_000)]

POLICY = "policy"


class FacilityEntry(Entry, kw_only=True, frozen=True):
    """It has room while it is `available` and `free_places`, if it counts them, is not 0."""

    ENTITY = "facility"

    kind: FacilityKind
    lat: Latitude
    lon: Longitude
    name: Label | None = None
    capabilities: Keys = ()
    available: bool = True
    free_places: Places | None = None

    @property
    def has_room(self) -> bool:
        return self.available and self.free_places != 0


class SignalEntry(Entry, kw_only=True, frozen=True):
    """A traffic signal. It belongs to the road nearest to it, if that is within `reach_m`."""

    ENTITY = "signal"

    lat: Latitude
    lon: Longitude
    name: Label | None = None
    controller: Annotated[DeviceId, Meta(description="The TRIORGE device that switches it.")] | None = None
    reach_m: Annotated[float, Meta(ge=1, le=50)] = 15

    def check(self) -> None:
        if self.controller:
            if protocol_of(self.controller) != "triorge":
                raise ValueError(f"controller: {self.controller!r} is not a TRIORGE device")
            check_device_id(self.controller)

    def references(self) -> Iterable[tuple[str, str]]:
        return (("device", self.controller),) if self.controller else ()


class PolicyEntry(Entry, kw_only=True, frozen=True):
    """`needs` gives the capabilities that a facility must have for each cause of emergency."""

    ENTITY = "dispatch"

    preemption: bool = False
    lead_seconds: Annotated[float, Meta(ge=1, le=300)] = 20
    needs: dict[Literal["medical", "police"], Keys] = msgspec.field(default_factory=dict)
