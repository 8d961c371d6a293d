"""Moves closed days of telemetry from the log to compressed files, and reads those files."""
