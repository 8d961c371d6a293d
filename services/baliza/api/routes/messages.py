"""Text to and from devices."""

import secrets
from datetime import UTC, datetime
from typing import Annotated, Literal

import msgspec
from fastapi import Query
from msgspec import Meta

from baliza.api.access import Caller
from baliza.api.cases import CasePage, find_case, list_cases
from baliza.api.paging import Paging, Period
from baliza.api.problems import ProblemError
from baliza.api.routes.devices import valid_device_id
from baliza.api.routing import Routes
from baliza_codec.cases.messages import FOLD, Message
from baliza_codec.device_ids import protocol_of
from baliza_codec.events.base import DeviceId
from baliza_codec.events.orders import MessageQueued, MessageStatus
from baliza_codec.triorge import text_frames

routes = Routes("messages")

MOST_CHARACTERS = 20_000
MOST_WAITING = 20_000


class NewMessage(msgspec.Struct):
    to: Annotated[DeviceId, Meta(examples=["triorge:192.0.2.7"])]
    text: Annotated[str, Meta(min_length=1, max_length=MOST_CHARACTERS)]
    urgent: bool = False


def _check(to: str, text: str) -> None:
    if protocol_of(valid_device_id(to, "to")) != "triorge":
        raise ProblemError(422, f"to: a {protocol_of(to)} device can't take messages")
    try:
        text_frames(text)
    except ValueError as error:
        raise ProblemError(422, f"text: {error}") from None


@routes.post("/messages", "operator", 202)
async def send_message(caller: Caller, body: NewMessage) -> Message:
    """Queues it. Its `status` tells how far it has got, and `detail` why it waits or failed."""
    _check(body.to, body.text)
    if len(caller.domain.cases(FOLD).open) >= MOST_WAITING:
        raise ProblemError(429, f"the limit of {MOST_WAITING} waiting messages is reached")
    now, key = datetime.now(UTC), secrets.token_hex(12)
    event = MessageQueued(
        time=now, received=now, id=key, device=body.to, text=body.text, by=caller.name, urgent=body.urgent
    )
    await caller.domain.write(event, projected=False)
    return await find_case(caller.domain, FOLD, key)


@routes.get("/messages")
async def list_messages(
    caller: Caller,
    period: Period,
    paging: Paging,
    device: str | None = None,
    direction: Literal["out", "in"] | None = None,
    status: Annotated[list[MessageStatus] | None, Query()] = None,
) -> CasePage[Message]:
    return await list_cases(
        caller.domain, FOLD, period, paging, device=device, direction=direction, status=status
    )


@routes.get("/messages/{id}")
async def get_message(caller: Caller, id: str) -> Message:
    return await find_case(caller.domain, FOLD, id)
