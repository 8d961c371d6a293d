"""A route is `lat,N,lon,E` groups joined by commas, in one frame."""

import heapq
import math
from collections.abc import Sequence
from typing import TypeAlias

from baliza_codec import nmea
from baliza_codec.faults import Fault
from baliza_codec.triorge.frames import MOST_PAYLOAD, Frame, Kind

# Latitude and longitude.
Place: TypeAlias = tuple[float, float]

MOST_POINTS = (MOST_PAYLOAD + 1) // len("4213.2000,N,00839.0000,W,")


def route_frame(points: Sequence[Place]) -> Frame:
    return Frame(Kind.ROUTE, ",".join(nmea.format_coordinates(*point) for point in thin(points)).encode())


def parse_route(frame: Frame) -> list[Place]:
    """Raises `Fault`."""
    fields = frame.text.split(",") if frame.payload else []
    if len(fields) % 4:
        raise Fault("syntax", f"the route has {len(fields)} fields, and each point takes 4: lat,N,lon,E")
    return [nmea.parse_coordinates(*fields[at : at + 4]) for at in range(0, len(fields), 4)]


def thin(points: Sequence[Place]) -> list[Place]:
    """What fits a frame: the ends, and the turns that matter most.

    It keeps dropping the point that is nearest to the line between its neighbours.
    """
    last = len(points) - 1
    before = {index: index - 1 for index in range(1, last + 1)}
    after = {index: index + 1 for index in range(last)}

    def detour(index: int) -> float:
        return _off_the_line(points[index], points[before[index]], points[after[index]])

    detours = {index: detour(index) for index in range(1, last)}
    heap = [(size, index) for index, size in detours.items()]
    heapq.heapify(heap)
    while len(detours) + 2 > MOST_POINTS:
        size, index = heapq.heappop(heap)
        if detours.get(index) != size:
            continue
        del detours[index]
        left, right = before[index], after[index]
        after[left], before[right] = right, left
        for neighbour in (left, right):
            if neighbour in detours:
                detours[neighbour] = detour(neighbour)
                heapq.heappush(heap, (detours[neighbour], neighbour))
    return [point for index, point in enumerate(points) if index in detours or index in (0, last)]


def _off_the_line(point: Place, start: Place, end: Place) -> float:
    """The distance to the segment, in degrees of latitude, on a flat map around the point."""
    scale = math.cos(math.radians(point[0]))
    a, b = (
        complex(((lon - point[1] + 180) % 360 - 180) * scale, lat - point[0]) for lat, lon in (start, end)
    )
    along = 0.0 if a == b else max(0.0, min(1.0, (a / (a - b)).real))
    return abs(a + along * (b - a))
