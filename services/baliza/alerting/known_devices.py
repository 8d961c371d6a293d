"""What alerting knows of devices: their names, their vehicles, where they were and when they were heard."""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from baliza_codec.events.alerts import Place
from baliza_codec.registry import DeviceEntry
from baliza_codec.registry.alerting import RuleEntry
from baliza_codec.registry.fleet import VehicleEntry


@dataclass(slots=True)
class LastSeen:
    """When a device was last heard, and its latest fix from the log.

    Every position passes through one of these, so it keeps none of a position's own objects: see
    `SharedTimes`.
    """

    seen: datetime
    # None until its first fix.
    time: datetime | None = None
    # Latitude, longitude, and the accuracy in metres or 0.
    point: "array[float]" = field(default_factory=lambda: array("d", (0, 0, 0)))
    # A bit for each geofence that held the last live fix, once that is known.
    sides: int | None = None
    # The same, or 0 without geofences, while no rule awaits its next fix. A slow one there changes nothing.
    settled_in: int | None = None


class Fleet:
    """It holds an item for each device, so the limit on devices bounds it."""

    def __init__(self, vehicles: Mapping[str, VehicleEntry] | None = None) -> None:
        self._vehicle_entries = {} if vehicles is None else vehicles
        self._entries: dict[str, DeviceEntry] = {}
        self._vehicles: dict[str, set[str]] = {}
        self.heard: dict[str, LastSeen] = {}
        # The fixes that were read from the database at the start.
        self.recalled: dict[str, LastSeen] = {}

    def register(self, device: str, entry: DeviceEntry | None) -> None:
        if vehicle := self.vehicle_of(device):
            self._vehicles[vehicle].discard(device)
            if not self._vehicles[vehicle]:
                del self._vehicles[vehicle]
        self._entries.pop(device, None)
        if entry:
            self._entries[device] = entry
            if entry.vehicle:
                self._vehicles.setdefault(entry.vehicle, set()).add(device)

    def hear(self, device: str, received: datetime) -> None:
        if (known := self.heard.get(device)) is None:
            self.heard[device] = LastSeen(received)
        elif received > known.seen:
            known.seen = received

    def is_registered(self, device: str) -> bool:
        return device in self._entries

    def name_of(self, device: str) -> str | None:
        """Its own, or else its vehicle's."""
        entry = self._entries.get(device)
        return (entry.name or self.vehicle_name(entry.vehicle)) if entry else None

    def vehicle_name(self, vehicle: str | None) -> str | None:
        entry = self._vehicle_entries.get(vehicle or "")
        return entry.name if entry else None

    def vehicle_title(self, vehicle: str) -> str:
        return self.vehicle_name(vehicle) or vehicle

    def title(self, device: str) -> str:
        return f"{name} ({device})" if (name := self.name_of(device)) else device

    def vehicle_of(self, device: str) -> str | None:
        entry = self._entries.get(device)
        return entry.vehicle if entry else None

    def aboard_with(self, device: str) -> set[str]:
        """The device and the others of its vehicle."""
        return self._vehicles.get(self.vehicle_of(device) or "", {device})

    def covers(self, rule: RuleEntry, device: str | None) -> bool:
        if not (rule.devices or rule.groups) or device in rule.devices:
            return True
        entry = self._entries.get(device or "")
        return entry is not None and any(group in entry.groups for group in rule.groups)

    def place(self, devices: Iterable[str], now: datetime) -> Place | None:
        """The freshest fix of these devices and of those that travel with them."""
        aboard = sorted({other for device in devices for other in self.aboard_with(device)})
        known = ((device, each.get(device)) for device in aboard for each in (self.heard, self.recalled))
        places = (
            place_at(device, fix.point[0], fix.point[1], fix.time, now, *fix.point[2:])
            for device, fix in known
            if fix and fix.time
        )
        return max(places, key=lambda each: each.time, default=None)

    def place_of_vehicle(self, vehicle: str, now: datetime) -> Place | None:
        """Its crew's page is aboard without being registered."""
        return self.place([f"crew:{vehicle}", *self._vehicles.get(vehicle, ())], now)

    def about(self, device: str | None, now: datetime) -> dict[str, Any]:
        """The fields of an alert that say whose it is."""
        if device is None:
            return {}
        return {"device": device, "vehicle": self.vehicle_of(device), "position": self.place([device], now)}


def place_at(
    device: str, lat: float, lon: float, time: datetime, now: datetime, accuracy_m: float | None = None
) -> Place:
    age_seconds = round(max(0.0, (now - time).total_seconds()), 1)
    return Place(lat, lon, time, device, age_seconds, accuracy_m or None)
