"""What every entry has."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, TypeAlias

import msgspec
from msgspec import Meta

from baliza_codec.device_ids import NAME

# `$` alone would let a last line feed through.
Label: TypeAlias = Annotated[str, Meta(max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$(?!\n)")]
Key: TypeAlias = Annotated[str, Meta(pattern=rf"^{NAME}$(?!\n)", examples=["north-1"])]
Keys: TypeAlias = Annotated[tuple[Key, ...], Meta(max_length=100)]
MailAddress: TypeAlias = Annotated[
    str,
    Meta(
        max_length=254,
        pattern=r"^[A-Za-z0-9!#$%&'*+/=?^_`{|}~.-]+@[A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?$(?!\n)",
        examples=["desk@example.org"],
    ),
]


def mail_claim(address: str | None) -> tuple[str, ...]:
    return (f"the mail address {address.lower()}",) if address else ()


class Entry(msgspec.Struct, kw_only=True, frozen=True):
    """Fields are only ever added, with defaults, so that an old log always opens."""

    ENTITY: ClassVar[str]

    def check(self) -> None:
        """Raises ValueError, naming the field, for what types can't refuse. Only writers call it."""

    def references(self) -> Iterable[tuple[str, str]]:
        """The entries that this one names, as (entity, id). They must exist, and can't be removed."""
        return ()

    def claims(self) -> Iterable[str]:
        """What no other entry of any kind may also have, in words: "the address 10.0.0.7"."""
        return ()
