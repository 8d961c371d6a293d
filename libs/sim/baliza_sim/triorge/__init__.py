"""Simulated TRIORGE units and traffic signals."""

from baliza_sim.triorge.devices import Signal, Unit
from baliza_sim.triorge.link import on_air

__all__ = ["Signal", "Unit", "on_air"]
