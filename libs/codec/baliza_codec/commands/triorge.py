"""Commands for TRIORGE units and traffic signals."""

from typing import Annotated

import msgspec
from msgspec import Meta

from baliza_codec.commands.base import Command
from baliza_codec.device_ids import check_device_id, protocol_of
from baliza_codec.events.base import DeviceId, Latitude, Longitude

MOST_POINTS = 5_000


class Point(msgspec.Struct, frozen=True):
    lat: Latitude
    lon: Longitude


class SendRoute(Command, tag="send_route", kw_only=True, frozen=True):
    """Sends a route, thinned to one frame. It waits its turn among the unit's messages."""

    PROTOCOLS = ("triorge",)

    points: Annotated[tuple[Point, ...], Meta(min_length=1, max_length=MOST_POINTS)]
    urgent: bool = False


class SwitchSignal(Command, tag="switch_signal", kw_only=True, frozen=True):
    """Orders a traffic signal to switch. `vehicle` is a TRIORGE device that may answer in its place."""

    PROTOCOLS = ("triorge",)
    # A green light that comes late is given to nobody.
    EXPIRY_SECONDS = 30

    vehicle: Annotated[DeviceId, Meta(examples=["triorge:ambulance-1"])] | None = None

    def __post_init__(self) -> None:
        if self.vehicle is not None:
            if protocol_of(self.vehicle) != "triorge":
                raise ValueError(
                    f"vehicle: {self.vehicle!r} is not a TRIORGE device, such as triorge:192.0.2.7"
                )
            check_device_id(self.vehicle)
