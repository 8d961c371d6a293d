"""A simulated TETRA network whose gateway radios are ports of a site or of a real system.

async with Airwaves(site.api) as air:
    radio = await air.radio("base", 101, "motorola")
    walker = air.handheld(2001)
    walker.send_text(radio.ssi, "hello")
    await air.cables["base"].unplug()
"""

from contextlib import AsyncExitStack

from baliza_sim.tetra import Cable, Handheld, Network, Radio
from tests.support.serial_peers import port_where


class Airwaves(AsyncExitStack):
    """`conditions` are those of `Network`."""

    def __init__(self, api, **conditions):
        super().__init__()
        self.api = api
        self.network = Network(**conditions)
        self.cables = {}

    async def radio(self, name, ssi, dialect="thesis", *, tcp=False, wait=True, **port):
        """Adds a radio as the port `name`, with any further fields of a port, and waits until it is up."""
        radio = Radio(self.network, ssi, dialect)
        cable = await self.enter_async_context(Cable(radio, ("127.0.0.1", 0) if tcp else None))
        self.cables[name] = cable
        await self.api.call("POST", "/ports", {"name": name, "protocol": "tetra", "url": cable.url} | port)
        if wait:
            await port_where(self.api, name, up=True)
        return radio

    def handheld(self, ssi, **options):
        handheld = Handheld(self.network, ssi, **options)
        self.callback(handheld.end_emergency)
        return handheld
