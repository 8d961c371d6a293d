"""Turns emergencies and rules into alerts, and tells people."""
