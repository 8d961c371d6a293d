"""A device's or a vehicle's track as a file."""

from typing import Annotated, Any

from fastapi import Depends, Response

from baliza.api import spreadsheet, track_csv
from baliza.api.access import Caller
from baliza.api.downloads import Download
from baliza.api.paging import Period
from baliza.api.routing import Routes
from baliza.api.tracks import formats
from baliza.api.tracks.parameters import OWNERS, Every
from baliza.api.tracks.reading import Track, TrackPoint

routes = Routes("exports")

MEDIA_TYPES = {"csv": spreadsheet.MEDIA_TYPE, "gpx": "application/gpx+xml", "geojson": "application/geo+json"}


async def _no_style() -> None:
    """Only CSV has options."""


def _declare(owner: str, ending: str) -> None:
    styled: Any = spreadsheet.Styled if ending == "csv" else Annotated[None, Depends(_no_style)]

    async def export(
        caller: Caller,
        track: Annotated[Track, Depends(OWNERS[owner])],
        period: Period,
        style: styled,
        every: Every = None,
    ) -> Response:
        """The whole period, streamed. Only CSV holds positions without a fix."""
        pages = track.pages(period, every, fixes=ending != "csv")
        if ending == "csv" and not every:
            pieces = track_csv.table(track, period, style)
        elif ending == "csv":
            pieces = spreadsheet.table(TrackPoint, pages, style)
        else:
            pieces = formats.gpx(track.name, pages) if ending == "gpx" else formats.geojson(pages)
        return Download(caller, f"{track.name}-positions.{ending}", MEDIA_TYPES[ending], pieces)

    export.__name__ = f"{owner}_track_as_{ending}"
    routes.get(f"/{owner}s/{{id}}/positions.{ending}", media_type=MEDIA_TYPES[ending])(export)


for _owner in OWNERS:
    for _ending in MEDIA_TYPES:
        _declare(_owner, _ending)
