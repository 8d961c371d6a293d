"""Phones that run Traccar Client or OsmAnd."""
