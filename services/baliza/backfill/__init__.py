"""Notices what a tracker's track lacks, and fetches it from the tracker's own memory."""
