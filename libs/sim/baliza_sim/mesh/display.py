"""What the crew sees."""

from collections.abc import Iterable

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from baliza_sim.mesh.node import Node

KEYS = "m: manual emergency   c: collision   q: quit"
MOST_ROWS = 8
_UNITS = {"speed_kmh": "km/h", "temperature_c": "°C", "humidity_pct": "%"}


def _state(reachable: bool | None) -> Text:
    if reachable is None:
        return Text("unknown", "dim")
    return Text("reachable", "green") if reachable else Text("unreachable", "red")


def _measures(values: Iterable[float | None]) -> list[str]:
    return ["" if v is None else f"{v:g} {unit}" for v, unit in zip(values, _UNITS.values(), strict=True)]


def _link(node: Node) -> Text:
    if node.vehicle.server is None:
        return Text("Server: no link", "red")
    heard = node.vehicle.hears_server(node.now)
    return Text("Server: heard", "green") if heard else Text("Server: not heard", "yellow")


def _emergencies(node: Node) -> Text:
    vehicle = node.vehicle
    if vehicle.pending:
        causes = ", ".join(dict.fromkeys(call.cause for call in vehicle.pending.values()))
        return Text(f" EMERGENCY: {causes} ({len(vehicle.pending)} not acknowledged) ", "bold white on red")
    if vehicle.acknowledged:
        return Text(f" Emergency acknowledged: {vehicle.acknowledged[-1].cause} ", "bold black on green")
    return Text("No emergency")


def _vehicles(node: Node) -> Table:
    vehicle, now = node.vehicle, node.now
    table = Table(
        "Vehicle", "From here", "From server", "Speed", "Temp.", "Humidity", box=None, padding=(0, 1)
    )
    own = _measures(map(vehicle.instruments(now).get, _UNITS))
    table.add_row(vehicle.name, "this one", _state(vehicle.server_reaches(vehicle.name, now)), *own)
    companions = sorted(vehicle.companions.items(), key=lambda item: (item[1].reachable, item[0]))
    for name, companion in companions[:MOST_ROWS]:
        measures = _measures(getattr(companion.hello, sensor) for sensor in _UNITS)
        table.add_row(name, _state(companion.reachable), _state(vehicle.server_reaches(name, now)), *measures)
    if len(companions) > MOST_ROWS:
        table.add_row(f"and {len(companions) - MOST_ROWS} more")
    return table


def screen(node: Node, notes: Iterable[str]) -> RenderableType:
    host, port = node.address[:2]
    title = Text(f"Unit {node.vehicle.unit}, vehicle {node.vehicle.name}, port {port} on {host}")
    recent = Text("\n".join(notes), no_wrap=True, overflow="ellipsis")
    parts = Group(_emergencies(node), _link(node), "", _vehicles(node), "", recent)
    return Panel(parts, title=title, subtitle=KEYS)
