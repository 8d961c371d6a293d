"""A case is a thing with a life, such as an alert or a message: the sum of the events that name it.

The projector, the API and the services all fold events with the same function, so they always agree.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import Any, Generic, TypeVar

import msgspec

from baliza_codec.discovery import modules_of
from baliza_codec.events import Event


class Case(msgspec.Struct, frozen=True, kw_only=True):
    """Each kind of case also has a `status`."""

    id: str
    time: datetime
    device: str | None

    @property
    def is_open(self) -> bool:
        """Whether anything is still to happen to it."""
        raise NotImplementedError


C = TypeVar("C", bound=Case)


@dataclass(frozen=True, eq=False)
class Fold(Generic[C]):
    """`apply` gives the case after an event, or the very same object if the event changes nothing.

    It must be safe to apply an event again, later: a service applies its own before the log returns them.
    """

    table: str
    case: type[C]
    kinds: tuple[type[Event], ...]
    apply: Callable[[C | None, Any], C | None]
    id_of: Callable[[Any], str] = attrgetter("id")


def every_fold() -> list[Fold[Any]]:
    return [module.FOLD for module in modules_of(__name__)]
