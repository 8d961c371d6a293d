"""Reads a list of devices as people save it, and works out what it changes in the registry."""
