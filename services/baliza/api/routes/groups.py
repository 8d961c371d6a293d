"""Groups and posts, and which devices belong to them."""

from collections.abc import Callable
from typing import Any

from baliza.api import entries
from baliza.api.access import Caller
from baliza.api.entries import EntryId, add_entry_routes
from baliza.api.paging import Page, Paging
from baliza.api.problems import ProblemError
from baliza.api.routes.devices import DeviceId, edit_device
from baliza.api.routing import Routes
from baliza_codec.registry import DeviceEntry, Entry, GroupEntry
from baliza_codec.registry.tetra import PostEntry

routes = Routes("groups")


def _add_member_routes(kind: type[Entry], field: str) -> None:
    """`field` is the one in which a device names those that it belongs to."""

    async def members(caller: Caller, id: EntryId, paging: Paging) -> Page[str]:
        entries.find(caller, kind, id)
        devices, after = entries.section(caller, DeviceEntry), paging.after(str, "")
        found = (key for key, entry in devices.items() if id in getattr(entry, field) and key > after)
        return paging.of(sorted(found), str)

    async def add(caller: Caller, id: EntryId, device: DeviceId) -> None:
        """Registers the device if need be."""
        entries.find(caller, kind, id)
        await edit_device(caller, device, lambda old: {field: (*dict.fromkeys([*getattr(old, field), id]),)})

    async def remove(caller: Caller, id: EntryId, device: DeviceId) -> None:
        if id not in getattr(entries.find(caller, DeviceEntry, device), field):
            raise ProblemError(404, f"{device} is not in the {kind.ENTITY} {id!r}")
        await edit_device(
            caller, device, lambda old: {field: tuple(each for each in getattr(old, field) if each != id)}
        )

    path = f"/{field}/{{id}}/devices"
    declared: list[tuple[Callable[[Any], Any], Any, str]] = [
        (routes.get(path), members, "list_{}_members"),
        (routes.put(f"{path}/{{device}}", "administrator", 204), add, "add_to_{}"),
        (routes.delete(f"{path}/{{device}}", "administrator"), remove, "remove_from_{}"),
    ]
    for declare, handler, name in declared:
        handler.__name__ = name.format(kind.ENTITY)
        declare(handler)


add_entry_routes(routes, "/groups", GroupEntry)
_add_member_routes(GroupEntry, "groups")
add_entry_routes(routes, "/posts", PostEntry)
_add_member_routes(PostEntry, "posts")
