"""Commands to devices."""

from datetime import UTC, datetime
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, TypeAlias

from fastapi import Query

from baliza.api.access import Caller
from baliza.api.cases import CasePage, find_case, list_cases
from baliza.api.paging import Paging, Period
from baliza.api.problems import ProblemError
from baliza.api.routes.devices import DeviceId, valid_device_id
from baliza.api.routing import Routes
from baliza_codec import commands
from baliza_codec.cases.commands import FOLD, CommandRecord
from baliza_codec.commands import COMMANDS, Command
from baliza_codec.device_ids import protocol_of
from baliza_codec.events.orders import CommandStatus

routes = Routes("commands")

MOST_OPEN_FOR_A_DEVICE = 100
MOST_OPEN = 100_000

if TYPE_CHECKING:
    AnyCommand: TypeAlias = Command
else:
    AnyCommand = reduce(or_, COMMANDS.values())


@routes.post("/devices/{id}/commands", "operator", 202)
async def send_command(caller: Caller, id: DeviceId, body: AnyCommand) -> CommandRecord:
    """Queues it until the device can be reached, or it expires. Some commands are for administrators."""
    protocol = protocol_of(valid_device_id(id))
    if protocol not in body.PROTOCOLS:
        taken = ", ".join(name for name, kind in COMMANDS.items() if protocol in kind.PROTOCOLS) or "none"
        raise ProblemError(
            422, f"command: a {protocol} device has no {body.name()}; its commands are: {taken}"
        )
    if body.FOR_ADMINISTRATORS:
        caller.require("administrator")
    waiting = caller.domain.cases(FOLD).open
    if (
        len(waiting) >= MOST_OPEN
        or sum(each.device == id for each in waiting.values()) >= MOST_OPEN_FOR_A_DEVICE
    ):
        limits = f"{MOST_OPEN_FOR_A_DEVICE} for a device and {MOST_OPEN} in all"
        raise ProblemError(429, f"too many commands are waiting: the limits are {limits}")
    event = commands.queue(id, body, caller.name, datetime.now(UTC))
    await caller.domain.write(event, projected=False)
    return await find_case(caller.domain, FOLD, event.id)


@routes.get("/devices/{id}/commands")
async def list_commands(
    caller: Caller,
    id: DeviceId,
    period: Period,
    paging: Paging,
    status: Annotated[list[CommandStatus] | None, Query()] = None,
) -> CasePage[CommandRecord]:
    return await list_cases(caller.domain, FOLD, period, paging, device=valid_device_id(id), status=status)


@routes.get("/commands/{id}")
async def get_command(caller: Caller, id: str) -> CommandRecord:
    return await find_case(caller.domain, FOLD, id)
