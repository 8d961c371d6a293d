"""Facilities, traffic signals, and dispatch's policy."""

import msgspec
from msgspec.structs import replace

from baliza.api import entries
from baliza.api.access import Caller
from baliza.api.entries import EntryId, add_entry_routes
from baliza.api.routing import Routes
from baliza_codec.registry import DeviceEntry, TriorgeOptions
from baliza_codec.registry.dispatch import POLICY, FacilityEntry, Places, PolicyEntry, SignalEntry

routes = Routes("dispatch")

add_entry_routes(routes, "/facilities", FacilityEntry)
add_entry_routes(routes, "/signals", SignalEntry)


class Availability(msgspec.Struct):
    available: bool = True
    free_places: Places | None = None


@routes.put("/facilities/{id}/availability", "operator")
async def put_availability(caller: Caller, id: EntryId, body: Availability) -> Availability:
    """For the facility's own system. Units on their way to one that has no room are sent elsewhere."""
    facility, fields = entries.find(caller, FacilityEntry, id), msgspec.structs.asdict(body)
    if replace(facility, **fields) != facility:
        await entries.edit(caller, id, facility, lambda old: replace(old, **fields))
    return body


@routes.put("/signals/{id}/controller", "administrator")
async def put_controller(caller: Caller, id: EntryId, body: TriorgeOptions) -> SignalEntry:
    """Gives the signal the TRIORGE device at this address, which is registered for it if need be."""
    signal = entries.find(caller, SignalEntry, id)
    known = (key for key, entry in entries.section(caller, DeviceEntry).items() if entry.triorge == body)
    if (device := next(known, None)) is None:
        device = f"triorge:{f'signal-{id}'[:64]}"
        blank = DeviceEntry(name=signal.name)
        await entries.edit(caller, device, blank, lambda old: replace(old, triorge=body))
    await entries.edit(caller, id, signal, lambda old: replace(old, controller=device))
    return entries.find(caller, SignalEntry, id)


@routes.get("/dispatch/policy")
async def get_policy(caller: Caller) -> PolicyEntry:
    return entries.section(caller, PolicyEntry).get(POLICY, PolicyEntry())


@routes.put("/dispatch/policy", "administrator")
async def put_policy(caller: Caller, body: PolicyEntry) -> PolicyEntry:
    await entries.save(caller, POLICY, body)
    return body
