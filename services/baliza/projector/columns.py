"""Rows held as one array for each column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Rows, by their places in the arrays.
Places: TypeAlias = NDArray[np.int64]


@dataclass(frozen=True)
class Columns:
    """A text column's array holds ranks in `texts`, which has its distinct values in order."""

    arrays: Mapping[str, NDArray[Any]]
    texts: Mapping[str, NDArray[np.object_]]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.arrays[name]

    def at(self, name: str, rows: Places) -> NDArray[Any]:
        values = self.arrays[name][rows]
        return self.texts[name][values] if name in self.texts else values

    def ranks(self, names: Sequence[str]) -> NDArray[np.int64]:
        """A number for each row, which sorts as these text columns do together."""
        ranks: NDArray[np.int64] = self.arrays[names[0]]
        for name in names[1:]:
            ranks = ranks * len(self.texts[name]) + self.arrays[name]
        return ranks


def first_of_each(order: Places, *keys: NDArray[Any]) -> Places:
    """Of rows in the order of their keys, the first with each key."""
    is_first = np.arange(len(order)) == 0
    for key in keys:
        ordered = key[order]
        is_first[1:] |= ordered[1:] != ordered[:-1]
    return np.compress(is_first, order)
