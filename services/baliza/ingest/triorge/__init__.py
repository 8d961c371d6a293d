"""TRIORGE ingest."""
