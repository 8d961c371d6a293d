"""The entries that people keep in the registry. Each is the `value` of a `registry_changed` event."""

from typing import Annotated, ClassVar, Literal, TypeAlias

import msgspec
from msgspec import Meta

Label: TypeAlias = Annotated[str, Meta(max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$(?!\n)")]


class Entry(msgspec.Struct, kw_only=True, frozen=True):
    """Fields are only ever added, with defaults, so that an old log always opens."""

    ENTITY: ClassVar[str]


class TrackerOptions(msgspec.Struct, kw_only=True, frozen=True):
    """How one tracker departs from the usual."""

    reading: Annotated[
        Literal["auto", "text", "examples"], Meta(description="Which reading of the lengths it follows.")
    ] = "auto"
    bare_acknowledgement: Annotated[
        bool, Meta(description="Acknowledge with the bytes EF 00 00 00 EF instead of a frame.")
    ] = False


class DeviceEntry(Entry, kw_only=True, frozen=True):
    """A registered device."""

    ENTITY = "device"

    name: Label | None = None
    tracker: TrackerOptions | None = None
