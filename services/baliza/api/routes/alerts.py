"""Alerts. Reading the open ones and acting on them need only the log."""

from datetime import UTC, datetime
from typing import Annotated, Literal, cast

import msgspec
from fastapi import Query, Request
from msgspec import Meta

from baliza.api.access import Caller, Principal
from baliza.api.addresses import AddressChoice, Alert, alerts_with_addresses
from baliza.api.cases import CasePage, find_case, list_cases
from baliza.api.paging import Paging, Period
from baliza.api.problems import ProblemError
from baliza.api.routing import Routes
from baliza.api.shared_alert_lists import MOST_SHARED_ITEMS
from baliza_codec.cases.alerts import FOLD
from baliza_codec.events.alerts import AlertAcknowledged, AlertCleared, AlertEvent, AlertNoted, Severity

routes = Routes("alerts")

Text = Annotated[str, Meta(min_length=1, max_length=2000)]


class Decision(msgspec.Struct):
    """With `emergencies` as you read it, this is refused if a new emergency has reached the alert since."""

    note: Annotated[str, Meta(max_length=2000)] | None = None
    emergencies: int | None = None


class Note(msgspec.Struct):
    note: Text


@routes.get("/alerts")
async def list_alerts(
    request: Request,
    caller: Caller,
    period: Period,
    paging: Paging,
    addresses: AddressChoice,
    status: Annotated[list[Literal["open", "acknowledged", "cleared"]] | None, Query()] = None,
    severity: Annotated[list[Severity] | None, Query()] = None,
    type: Annotated[list[str] | None, Query()] = None,
    device: str | None = None,
    vehicle: str | None = None,
    unverified: bool | None = None,
) -> CasePage[Alert]:
    filters = {"status": status, "severity": severity, "type": type, "device": device, "vehicle": vehicle}
    domain = caller.domain

    async def read() -> CasePage[Alert]:
        page = await list_cases(domain, FOLD, period, paging, unverified, (), **filters)
        return CasePage(await alerts_with_addresses(domain, page.items, addresses), page.next, page.partial)

    # Addresses and older cleared alerts come from elsewhere than the copy, whose changes are the ones heard.
    from_copy = addresses is False and status and "cleared" not in status
    if from_copy and domain.cases(FOLD).loaded.is_set() and paging.limit <= MOST_SHARED_ITEMS:
        shared = await domain.alert_lists.get(request.scope["query_string"], read)
        return cast(CasePage[Alert], shared.answer(request))
    return await read()


@routes.get("/alerts/{id}")
async def get_alert(caller: Caller, id: str) -> Alert:
    return (await alerts_with_addresses(caller.domain, [await find_case(caller.domain, FOLD, id)]))[0]


async def _record(caller: Principal, event: AlertEvent) -> Alert:
    domain = caller.domain
    await domain.write(event, projected=domain.cases(FOLD).get(event.id) is None)
    domain.alert_lists.note_change()
    return await get_alert(caller, event.id)


async def _decide(
    caller: Principal, key: str, body: Decision, kind: type[AlertAcknowledged | AlertCleared]
) -> Alert:
    caller.domain.need_log()
    alert, now = await find_case(caller.domain, FOLD, key), datetime.now(UTC)
    if body.emergencies not in (None, alert.emergencies):
        raise ProblemError(409, "a new emergency has reached the alert: read it again")
    if not alert.is_open:
        if kind is AlertAcknowledged:
            raise ProblemError(409, "the alert has been cleared already")
        if not body.note:
            return await get_alert(caller, key)
    event = kind(
        time=now,
        received=now,
        id=key,
        device=alert.device,
        emergencies=alert.emergencies,
        by=caller.name,
        note=body.note or None,
    )
    return await _record(caller, event)


@routes.post("/alerts/{id}/ack", "operator")
async def acknowledge_alert(caller: Caller, id: str, body: Decision) -> Alert:
    """Says that someone is dealing with it, which stops its escalation."""
    return await _decide(caller, id, body, AlertAcknowledged)


@routes.post("/alerts/{id}/clear", "operator")
async def clear_alert(caller: Caller, id: str, body: Decision) -> Alert:
    """Closes it. Nothing else closes an emergency's alert."""
    return await _decide(caller, id, body, AlertCleared)


@routes.post("/alerts/{id}/notes", "operator")
async def add_note(caller: Caller, id: str, body: Note) -> Alert:
    alert, now = await find_case(caller.domain, FOLD, id), datetime.now(UTC)
    return await _record(
        caller, AlertNoted(time=now, received=now, id=id, device=alert.device, by=caller.name, note=body.note)
    )
