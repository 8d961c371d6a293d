"""Geofences."""

from typing import Annotated, TypeAlias

import msgspec
from msgspec import Meta

from baliza_codec.events.base import Latitude, Longitude
from baliza_codec.registry.base import Entry, Label

MOST_POINTS = 10_000

# Longitude, latitude, and a height that is ignored.
Ring: TypeAlias = Annotated[
    list[Annotated[list[float], Meta(min_length=2, max_length=3)]], Meta(min_length=4)
]
Rings: TypeAlias = Annotated[list[Ring], Meta(min_length=1)]


class Circle(msgspec.Struct, tag_field="type", tag="Circle", frozen=True):
    lat: Latitude
    lon: Longitude
    radius_m: Annotated[float, Meta(gt=0, le=1_000_000)]


class Polygon(msgspec.Struct, tag_field="type", tag="Polygon", frozen=True):
    """As in GeoJSON: the outline, then any holes."""

    coordinates: Rings


class MultiPolygon(msgspec.Struct, tag_field="type", tag="MultiPolygon", frozen=True):
    coordinates: Annotated[list[Rings], Meta(min_length=1)]


class FenceEntry(Entry, kw_only=True, frozen=True):
    ENTITY = "geofence"

    geometry: Circle | Polygon | MultiPolygon
    name: Label | None = None

    def polygons(self) -> list[Rings]:
        if isinstance(self.geometry, Circle):
            return []
        return (
            [self.geometry.coordinates] if isinstance(self.geometry, Polygon) else self.geometry.coordinates
        )

    def check(self) -> None:
        rings = [ring for polygon in self.polygons() for ring in polygon]
        if sum(map(len, rings)) > MOST_POINTS:
            raise ValueError(f"geometry: it has more than the maximum of {MOST_POINTS} points")
        for ring in rings:
            if ring[0][:2] != ring[-1][:2]:
                raise ValueError(f"geometry: the ring that begins at {ring[0]} must end there too")
            for lon, lat, *_ in ring:
                if not (-180 <= lon <= 180 and -90 <= lat <= 90):
                    raise ValueError(f"geometry: [{lon}, {lat}] is not a longitude and then a latitude")
        if rings:
            # Imported here because it takes a tenth of a second, and most services never need it.
            import shapely

            for outline, *holes in self.polygons():
                flat = [[point[:2] for point in ring] for ring in (outline, *holes)]
                reason = shapely.is_valid_reason(shapely.Polygon(flat[0], flat[1:]))
                if reason != "Valid Geometry":
                    raise ValueError(f"geometry: the polygon is not valid: {reason}")
