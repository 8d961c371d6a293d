"""Reads the streets of an OpenStreetMap extract."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import osmium

from baliza_codec.places import LatLon
from baliza_runtime.errors import UserError

# For each class of road: the limit assumed where none is mapped, and the share of a limit that is averaged.
CLASSES: dict[str, tuple[float, float]] = {
    "motorway": (110, 0.95),
    "motorway_link": (60, 0.85),
    "trunk": (80, 0.9),
    "trunk_link": (50, 0.85),
    "primary": (50, 0.85),
    "primary_link": (40, 0.85),
    "secondary": (50, 0.8),
    "secondary_link": (40, 0.8),
    "tertiary": (50, 0.75),
    "tertiary_link": (40, 0.75),
    "unclassified": (40, 0.7),
    "residential": (30, 0.7),
    "living_street": (15, 0.7),
    "service": (20, 0.6),
    "track": (20, 0.6),
}
LEAST_LIMIT_KMH, MOST_LIMIT_KMH = 5, 130
_KMH_A_MILE = 1.609344
_COMPRESSIONS = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2"}


class ExtractError(UserError):
    """The extract can't be used."""


class Street(NamedTuple):
    """An unbroken stretch of one way."""

    kind: str
    name: str | None
    speed_kmh: float
    nodes: list[int]
    places: list[LatLon]


def speed_kmh(kind: str, maxspeed: str | None) -> float:
    limit, share = CLASSES[kind]
    if number := re.match(r"\s*([0-9]{1,3})\s*(mph)?", maxspeed or ""):
        limit = min(max(int(number[1]) * (_KMH_A_MILE if number[2] else 1), LEAST_LIMIT_KMH), MOST_LIMIT_KMH)
    return limit * share


def format_of(path: Path) -> str:
    """By its first bytes, whatever it is called: "pbf", "osm", "osm.gz" or "osm.bz2"."""
    with path.open("rb") as file:
        head = file.read(64)
    if b"OSMHeader" in head:
        return "pbf"
    if head[:2] in _COMPRESSIONS:
        return _COMPRESSIONS[head[:2]]
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return "osm"
    raise RuntimeError("it is neither OSM PBF nor OSM XML in UTF-8" if head else "it is empty")


@contextmanager
def opened(path: Path) -> Iterator[osmium.FileProcessor]:
    """Any fault while it is being read becomes an `ExtractError`."""
    try:
        yield osmium.FileProcessor(osmium.io.File(str(path), format_of(path))).with_locations()
    except (RuntimeError, ValueError, OSError, osmium.InvalidLocationError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ExtractError(f"the extract {path} can't be read: {cause}") from None


def streets(path: Path) -> Iterator[Street]:
    """A way that leaves the extract is cut there."""
    with opened(path) as objects:
        wanted = osmium.filter.TagFilter(*(("highway", kind) for kind in CLASSES))
        for way in objects.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)).with_filter(wanted):
            assert isinstance(way, osmium.osm.Way)
            kind, name = way.tags["highway"], way.tags.get("name")
            street = Street(kind, name, speed_kmh(kind, way.tags.get("maxspeed")), [], [])
            for node in (*way.nodes, None):
                if node is not None and node.location.valid():
                    street.nodes.append(node.ref)
                    street.places.append((node.lat, node.lon))
                    continue
                if len(street.nodes) > 1:
                    yield street
                street = street._replace(nodes=[], places=[])
