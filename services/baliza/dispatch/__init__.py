"""Chooses destinations and routes, and clears the way."""
