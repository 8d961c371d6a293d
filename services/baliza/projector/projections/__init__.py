"""Every projection, in the order in which they are applied."""

from baliza.projector.projections import devices, faults, positions, registry, sensors, sessions

PROJECTIONS = (
    positions.PROJECTION,
    sensors.PROJECTION,
    sessions.PROJECTION,
    faults.PROJECTION,
    registry.PROJECTION,
    # Last, because both streams write these rows, and a row stays locked until the commit.
    devices.PROJECTION,
)
HISTORY_TABLES = [table for each in PROJECTIONS for table in each.history]
LATEST_TABLES = [table for each in PROJECTIONS for table in each.latest]
TABLES = [table for each in PROJECTIONS for table in (*each.records, *each.history, *each.latest)]
