"""Simulated GPS trackers: `fleet` and `drive` plan what is sent and when, and `send` sends it."""

from baliza_sim.tracker.drive import Route, drive, read_route
from baliza_sim.tracker.fleet import fleet
from baliza_sim.tracker.link import Summary, Transmission, send

__all__ = ["Route", "Summary", "Transmission", "drive", "fleet", "read_route", "send"]
