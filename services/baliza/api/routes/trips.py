"""Trips, stops and daily distance. They are worked out when asked for, so late records count."""

import asyncio
from collections.abc import AsyncIterator, Callable
from datetime import date, datetime
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from fastapi import Depends, Request, Response

from baliza.api import entries, spreadsheet
from baliza.api.access import Caller, Principal
from baliza.api.addresses import AddressChoice, AddressColumns, legs_with_addresses, pages_with_addresses
from baliza.api.downloads import Download, turn
from baliza.api.paging import EARLIEST, Page, Paging, Period, TimeRange
from baliza.api.problems import ProblemError
from baliza.api.routing import Routes
from baliza.api.spreadsheet import PLAIN, Styled
from baliza.api.tracks.assignment_spans import Span, spans_of
from baliza.api.tracks.columns.summaries import days, legs
from baliza.api.tracks.parameters import OWNERS, Calendar, LocalDays
from baliza.api.tracks.reading import Track
from baliza.api.tracks.summaries import DailyDistance
from baliza.api.tracks.trip_detection import Stop, Trip
from baliza_codec.registry import VehicleEntry

routes = Routes("trips")

T = TypeVar("T")
Owner = Literal["vehicle", "device"]
LONGEST_SECONDS = 120
OWNERS_AT_ONCE = 200


async def _page(
    request: Request, paging: Paging, found: AsyncIterator[list[T]], key: Callable[[T], Any], after: Any
) -> Page[T]:
    """A track is read from the period's start for every page, so that the page's size changes no figure."""
    items: list[T] = []
    async with turn(request.app, "reports"):
        deadline = asyncio.get_running_loop().time() + LONGEST_SECONDS
        async for some in found:
            items += (each for each in some if key(each) > after)
            if len(items) > paging.limit or await request.is_disconnected():
                break
            if asyncio.get_running_loop().time() > deadline:
                advice = "ask for a shorter period, or for the CSV"
                raise ProblemError(504, f"the report takes over {LONGEST_SECONDS} s: {advice}")
    return paging.of(items, key)


def _file(
    caller: Principal,
    name: str,
    kind: Any,
    found: AsyncIterator[list[Any]],
    style: Styled,
    width: int | None = None,
) -> Response:
    return Download(
        caller, f"{name}.csv", spreadsheet.MEDIA_TYPE, spreadsheet.table(kind, found, style, width)
    )


def _declare(owner: str, name: str, listing: Any, export: Any) -> None:
    listing.__name__, export.__name__ = f"{owner}_{name}", f"{owner}_{name}_as_csv"
    routes.get(f"/{owner}s/{{id}}/{name}")(listing)
    routes.get(f"/{owner}s/{{id}}/{name}.csv", media_type=spreadsheet.MEDIA_TYPE)(export)


async def _legs(kind: Any, track: Track, period: TimeRange) -> AsyncIterator[list[Any]]:
    async for _, some in legs(kind, [track], period):
        yield some


def _width(kind: Any, addresses: bool) -> int | None:
    return None if addresses else sum(not each.endswith("address") for each in kind.__struct_fields__)


def _declare_legs(owner: str, name: str, kind: Any) -> None:
    async def listing(
        request: Request,
        caller: Caller,
        track: Annotated[Track, Depends(OWNERS[owner])],
        period: Period,
        paging: Paging,
        addresses: AddressChoice,
    ) -> Page[kind]:
        """Oldest first. One that is under way at either end of the period is cut there."""
        after = paging.after(tuple[datetime, datetime], (EARLIEST, EARLIEST))
        page = await _page(
            request, paging, _legs(kind, track, period), lambda leg: (leg.start, leg.end), after
        )
        return Page(await legs_with_addresses(caller.domain, page.items, addresses), page.next)

    async def export(
        caller: Caller,
        track: Annotated[Track, Depends(OWNERS[owner])],
        period: Period,
        style: Styled,
        addresses: AddressColumns = None,
    ) -> Response:
        wanted = bool(caller.domain.settings.osm_file) if addresses is None else addresses
        found = pages_with_addresses(caller.domain, _legs(kind, track, period), wanted)
        return _file(caller, f"{track.name}-{name}", kind, found, style, _width(kind, wanted))

    _declare(owner, name, listing, export)


def _declare_distance(owner: str) -> None:
    async def listing(
        request: Request, track: Annotated[Track, Depends(OWNERS[owner])], local: LocalDays, paging: Paging
    ) -> Page[DailyDistance]:
        """Each day that has a fix, oldest first."""
        found = days([track], local.period, local.zone)
        return await _page(request, paging, found, lambda day: day.date, paging.after(date, date.min))

    async def export(
        caller: Caller, track: Annotated[Track, Depends(OWNERS[owner])], local: LocalDays, style: Styled
    ) -> Response:
        return _file(
            caller, f"{track.name}-distance", DailyDistance, days([track], local.period, local.zone), style
        )

    _declare(owner, "distance", listing, export)


for _owner in OWNERS:
    _declare_legs(_owner, "trips", Trip)
    _declare_legs(_owner, "stops", Stop)
    _declare_distance(_owner)


async def _tracks(caller: Principal, by: Owner, first: str) -> AsyncIterator[list[Track]]:
    domain = caller.domain
    if by == "vehicle":
        vehicles = sorted(key for key in entries.section(caller, VehicleEntry) if key >= first)
        for start in range(0, len(vehicles), OWNERS_AT_ONCE):
            spans = await spans_of(domain, vehicles[start : start + OWNERS_AT_ONCE])
            yield [Track(domain, key, own) for key, own in spans.items()]
        return
    query = "SELECT device FROM devices WHERE device {} $1 AND time IS NOT NULL ORDER BY device LIMIT $2"
    comparison = ">="
    while rows := await domain.rows(query.format(comparison), first, OWNERS_AT_ONCE):
        yield [Track(domain, device, [Span(device)]) for (device,) in rows]
        comparison, first = ">", rows[-1][0]


async def _fleet_days(
    caller: Principal, by: Owner, local: Calendar, first: str = "", wanted: int | None = None
) -> AsyncIterator[list[DailyDistance]]:
    async for tracks in _tracks(caller, by, first):
        async for some in days(tracks, local.period, local.zone, wanted):
            yield some


@routes.get("/distance")
async def fleet_distance(
    request: Request, caller: Caller, local: LocalDays, paging: Paging, by: Owner = "vehicle"
) -> Page[DailyDistance]:
    """Every vehicle's daily distance, or every device's, by id and then by day."""
    after = paging.after(tuple[str, date], ("", date.min))
    found = _fleet_days(caller, by, local, after[0], paging.limit)
    return await _page(request, paging, found, lambda day: (day.id, day.date), after)


@routes.get("/distance.csv", media_type=spreadsheet.MEDIA_TYPE)
async def fleet_distance_as_csv(
    caller: Caller, local: LocalDays, by: Owner = "vehicle", style: Styled = PLAIN
) -> Response:
    return _file(caller, "distance", DailyDistance, _fleet_days(caller, by, local), style)


async def _fleet_legs(
    kind: Any, caller: Principal, by: Owner, period: TimeRange, first: str = "", wanted: int | None = None
) -> AsyncIterator[list[tuple[str, Any]]]:
    async for tracks in _tracks(caller, by, first):
        async for key, some in legs(kind, tracks, period, wanted):
            yield [(key, leg) for leg in some]


def _declare_fleet_legs(name: str, kind: Any) -> None:
    fields = [
        (each.name, each.type, msgspec.field(default=each.default)) for each in msgspec.structs.fields(kind)
    ]
    owned: Any = msgspec.defstruct(f"Fleet{kind.__name__}", [("id", str), *fields], module=__name__)

    async def labelled(caller: Principal, found: list[tuple[str, Any]], addresses: bool | None) -> list[Any]:
        own = await legs_with_addresses(caller.domain, [leg for _, leg in found], addresses)
        return [owned(key, *msgspec.structs.astuple(leg)) for (key, _), leg in zip(found, own, strict=True)]

    async def listing(
        request: Request,
        caller: Caller,
        period: Period,
        paging: Paging,
        addresses: AddressChoice,
        by: Owner = "vehicle",
    ) -> Page[owned]:
        """Every vehicle's, or every device's, by id and then oldest first."""
        after = paging.after(tuple[str, datetime, datetime], ("", EARLIEST, EARLIEST))
        found = _fleet_legs(kind, caller, by, period, after[0], paging.limit)
        page = await _page(request, paging, found, lambda each: (each[0], each[1].start, each[1].end), after)
        return Page(await labelled(caller, page.items, addresses), page.next)

    async def export(
        caller: Caller, period: Period, style: Styled, by: Owner = "vehicle", addresses: AddressColumns = None
    ) -> Response:
        wanted = bool(caller.domain.settings.osm_file) if addresses is None else addresses
        found = (await labelled(caller, some, wanted) async for some in _fleet_legs(kind, caller, by, period))
        return _file(caller, name, owned, found, style, _width(owned, wanted))

    listing.__name__, export.__name__ = f"fleet_{name}", f"fleet_{name}_as_csv"
    routes.get(f"/{name}")(listing)
    routes.get(f"/{name}.csv", media_type=spreadsheet.MEDIA_TYPE)(export)


_declare_fleet_legs("trips", Trip)
_declare_fleet_legs("stops", Stop)
