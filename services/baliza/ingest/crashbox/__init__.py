"""Crash box ingest."""
