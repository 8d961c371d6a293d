"""Derives the tables from the log."""
