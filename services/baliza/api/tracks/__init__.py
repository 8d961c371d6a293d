"""Tracks of devices and vehicles, and what is worked out from them."""
