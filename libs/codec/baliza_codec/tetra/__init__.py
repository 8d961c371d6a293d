"""TETRA: the AT dialogue with a radio, and the short data (SDS) that it carries."""
