"""Three mesh vehicles on real sockets, of which one can't reach the server."""

from contextlib import asynccontextmanager
from dataclasses import dataclass

from baliza_codec.mesh import Acknowledgement
from baliza_sim.mesh import Node, Timers, unit
from tests.support.waiting import until

UNIT, ORIGIN, RELAYS = "fire-1", "7", ("8", "9")
DEVICE = "mesh:fire-1.7"
# Start the service with these, or the relays wait five seconds to hear it.
SERVER_SETTINGS = {"mesh_update_seconds": 0.05}
# Nobody is ever unreachable, however busy the machine.
TIMERS = Timers(hello_seconds=0.05, unreachable_seconds=120, repeat_seconds=0.05, server_silence_seconds=120)


@dataclass
class Trio:
    nodes: dict[str, Node]
    # (vehicle, "in" or "out", message), in order.
    traffic: list

    def messages(self, vehicle, direction, kind):
        return [m for *where, m in self.traffic if where == [vehicle, direction] and isinstance(m, kind)]

    def acknowledged_paths(self, reference):
        """The paths by which acknowledgements have come back to the origin."""
        return {each.path for each in self.messages(ORIGIN, "in", Acknowledgement) if reference in each.ids}

    async def emergency(self, cause="collision"):
        """Raises one at the vehicle that is cut off, and returns its id once that is acknowledged."""
        origin = self.nodes[ORIGIN]
        reference = origin.raise_emergency(cause)
        await until(lambda: reference not in origin.vehicle.pending)
        return reference


@asynccontextmanager
async def three_vehicles(port, **options):
    """Begins once the relays hear the server and the origin knows both. Takes `loss`, `seed` and `key`."""
    traffic = []
    options = {
        "timers": TIMERS,
        "centre": (42.22, -8.72),
        "tap": lambda *each: traffic.append(each),
    } | options
    async with unit(UNIT, (ORIGIN, *RELAYS), ("127.0.0.1", port), {ORIGIN}, **options) as nodes:
        await until(lambda: all(nodes[name].vehicle.hears_server(nodes[name].now) for name in RELAYS))
        await until(lambda: len(nodes[ORIGIN].vehicle.companions) == len(RELAYS))
        yield Trio(nodes, traffic)
