"""TETRA ingest."""
