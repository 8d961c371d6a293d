"""A module for each target, with `SEEDS`, the codec's `MODULES` that it is for, and `run`."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from typing import Protocol, cast

NAMES = sorted(module.name for module in pkgutil.iter_modules(__path__))


class Target(Protocol):
    SEEDS: Sequence[bytes]
    # Patterns of files in baliza_codec.
    MODULES: Sequence[str]

    def run(self, data: bytes) -> Sequence[object]:
        """Returns what was decoded. Any exception is a finding."""


def load(name: str) -> Target:
    return cast(Target, import_module(f"{__name__}.{name}"))
