"""What a live map polls, and the streets under it."""

import asyncio
from pathlib import Path
from typing import Annotated
from weakref import WeakKeyDictionary

from fastapi import Query, Request

from baliza.api.access import Caller
from baliza.api.direct_route import DirectRoute
from baliza.api.live_map.fleet import Fleet
from baliza.api.live_map.frames import Picture
from baliza.api.live_map.shared_results import Packed
from baliza.api.live_map.streets import Bounds, StreetPlan, Streets
from baliza.api.problems import ProblemError
from baliza.api.routes.positions import BoundingBox
from baliza.api.routing import Routes
from baliza_codec.bounded_dict import BoundedDict

routes = Routes("map")

MOST_VIEWS = 8


def _cut(plan: StreetPlan, bounds: Bounds) -> Packed[Streets]:
    return Packed(plan.within(bounds))


class _StreetCache:
    """Opens the streets when they are first asked for, and cuts one view at a time, off the event loop."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._plan: StreetPlan | None = None
        self._views = BoundedDict[Bounds, Packed[Streets]](MOST_VIEWS)
        self._cutting = asyncio.Lock()

    async def view(self, folder: Path, bounds: Bounds) -> Packed[Streets]:
        async with self._cutting:
            if not self._plan or folder != self._folder:
                self._plan, self._folder = await asyncio.to_thread(StreetPlan, folder), folder
                self._views = BoundedDict(MOST_VIEWS)
            if (view := self._views.get(bounds)) is None:
                view = await asyncio.to_thread(_cut, self._plan, bounds)
            self._views[bounds] = view
        return view


# For each domain's registry and for each application, and gone with it.
_fleets = WeakKeyDictionary[object, Fleet]()
_atlases = WeakKeyDictionary[object, _StreetCache]()

Since = Annotated[str | None, Query(description="The `version` that you have.", max_length=40)]


@routes.get("/picture")
async def get_picture(request: Request, caller: Caller, since: Since = None) -> Picture:
    """Every vehicle, and every device that has a fix and no vehicle. It is 1 to 3 seconds old at most."""
    if (fleet := _fleets.get(caller.domain.registry)) is None:
        fleet = _fleets[caller.domain.registry] = Fleet()
    frames = await fleet.frames(caller)
    return frames.since(since).answer(request)


PICTURE_POLL = DirectRoute(routes.operations[-1], get_picture, r"(?:since=(?P<since>[\w-]{0,40}))?")


@routes.get("/streets")
async def get_streets(request: Request, caller: Caller, box: BoundingBox) -> Streets:
    """From BALIZA_OSM_FILE, as GeoJSON. A box with too many has only its greater classes."""
    prepared = caller.domain.map
    if not prepared.extract:
        return Streets([], complete=True)
    if not (folder := prepared.part("streets")):
        raise ProblemError(503, prepared.lack)
    cache = _atlases.setdefault(request.app, _StreetCache())
    try:
        return (await cache.view(folder, (box.west, box.south, box.east, box.north))).answer(request)
    except (OSError, ValueError, EOFError) as error:
        raise ProblemError(503, f"the prepared streets are damaged ({error}): delete {folder}") from None
