"""Collects figures over several runs, and prints each one's median and spread."""

import statistics


class Figures:
    def __init__(self, title: str) -> None:
        self._title = title
        self._values: dict[str, list[float]] = {}

    def add(self, name: str, value: float) -> None:
        self._values.setdefault(name, []).append(value)

    def show(self) -> None:
        print(f"\n{self._title}")
        for name, values in self._values.items():
            median = statistics.median(values)
            form = ",.0f" if median >= 100 else ".1f" if median >= 10 else ".2f"
            spread = f"  ({min(values):{form}} to {max(values):{form}}, {len(values)} runs)" * (
                len(values) > 1
            )
            print(f"  {name:<56} {median:>9{form}}{spread}", flush=True)
