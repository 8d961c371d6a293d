"""Simulated TETRA: gateway radios with a PEI, handhelds, and the network between them.

Nothing here uses the codec, so that the two can't share a mistake.
"""

from baliza_sim.tetra.cable import Cable
from baliza_sim.tetra.dialects import DIALECTS, Dialect
from baliza_sim.tetra.handheld import Handheld, Text
from baliza_sim.tetra.network import Network, Sds
from baliza_sim.tetra.radio import Radio

__all__ = ["DIALECTS", "Cable", "Dialect", "Handheld", "Network", "Radio", "Sds", "Text"]
