"""Vehicles, and which devices belong to them."""

import msgspec

from baliza.api import entries
from baliza.api.access import Caller, Principal
from baliza.api.entries import EntryId, add_entry_routes
from baliza.api.paging import Page, Paging
from baliza.api.problems import ProblemError
from baliza.api.routes.devices import FIX_COLUMNS, DeviceId, Fix, edit_device
from baliza.api.routing import Routes
from baliza_codec.registry import DeviceEntry, VehicleEntry

routes = Routes("vehicles")


class Vehicle(VehicleEntry, kw_only=True, frozen=True):
    """`position` is the freshest fix of any of its devices."""

    id: str
    devices: list[str]
    position: Fix | None


async def show_vehicles(caller: Principal, keys: list[str]) -> list[Vehicle]:
    found = {key: entries.find(caller, VehicleEntry, key) for key in keys}
    aboard: dict[str, list[str]] = {key: [] for key in keys}
    for device, entry in caller.domain.registry.section(DeviceEntry).items():
        if entry.vehicle in aboard:
            aboard[entry.vehicle].append(device)
    query = f"SELECT device, {FIX_COLUMNS} FROM devices WHERE device = ANY ($1) AND time IS NOT NULL"
    rows = await caller.domain.rows(query, [device for devices in aboard.values() for device in devices])
    fixes = {row[0]: Fix(*row) for row in rows}
    return [
        Vehicle(
            id=key,
            devices=sorted(aboard[key]),
            position=max(filter(None, map(fixes.get, aboard[key])), key=lambda fix: fix.time, default=None),
            **msgspec.structs.asdict(entry),
        )
        for key, entry in found.items()
    ]


@routes.get("/vehicles")
async def list_vehicles(caller: Caller, paging: Paging) -> Page[Vehicle]:
    """By id."""
    page = entries.keys_of(caller, VehicleEntry, paging)
    return Page(await show_vehicles(caller, page.items), page.next)


@routes.get("/vehicles/{id}")
async def get_vehicle(caller: Caller, id: EntryId) -> Vehicle:
    return (await show_vehicles(caller, [id]))[0]


add_entry_routes(routes, "/vehicles", VehicleEntry, reads=False)


@routes.put("/vehicles/{id}/devices/{device}", "administrator", 204)
async def put_device_aboard(caller: Caller, id: EntryId, device: DeviceId) -> None:
    """Registers the device if need be, and takes it from any other vehicle."""
    entries.find(caller, VehicleEntry, id)
    await edit_device(caller, device, lambda _: {"vehicle": id})


@routes.delete("/vehicles/{id}/devices/{device}", "administrator")
async def take_device_off(caller: Caller, id: EntryId, device: DeviceId) -> None:
    if entries.find(caller, DeviceEntry, device).vehicle != id:
        raise ProblemError(404, f"{device} is not in the vehicle {id!r}")
    await edit_device(caller, device, lambda _: {"vehicle": None})
