"""Writes a batch's columns to a table that is keyed by a series, such as a device, and a time.

One duplicate fails a whole COPY, and a real fleet sends a few in every batch. So only rows that are newer
than all that this process wrote for their series go by COPY, and the rest take the slower safe path.
"""

import numpy as np
from numpy.typing import NDArray

from baliza.projector.columns import Columns, first_of_each
from baliza.projector.report_columns import is_future
from baliza.projector.table import Table
from baliza_runtime.db.connections import Connection

# Series that share a slot only send more rows down the safe path.
SLOTS = 2**20


class SeriesWriter:
    """What it remembers chooses between two paths with the same result, so it may be wrong or lost."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._series = table.key[:-1]
        self._newest = np.zeros(SLOTS, np.int64)

    def _slots(self, columns: Columns) -> NDArray[np.int64]:
        hashes = np.int64(0)
        for name in self._series:
            hashes = hashes * 31 + np.fromiter(map(hash, columns.texts[name]), np.int64)[columns[name]]
        return np.asarray(hashes & (SLOTS - 1))

    async def write(
        self, connection: Connection, columns: Columns, yields: NDArray[np.bool_] | None = None
    ) -> None:
        """Of rows with one key, the first stays, unless it `yields` and a later one doesn't."""
        ranks, times, slots = columns.ranks(self._series), columns["time"], self._slots(columns)
        # In the key's order, one series' rows reach its page of the index together.
        order = np.lexsort((times, ranks) if yields is None else (yields, times, ranks))
        rows = first_of_each(order, ranks, times)
        # A time far ahead must not make all that follow it look old.
        is_new = ((times > self._newest[slots]) & ~is_future(columns))[rows]
        new = rows[is_new]
        np.maximum.at(self._newest, slots[new], times[new])
        await self._table.append_columns(connection, columns, new)
        await self._table.upsert_columns(connection, columns, rows[~is_new])
