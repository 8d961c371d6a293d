"""How the makes of radio differ on the PEI."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Dialect:
    maker: str
    echo: bool
    # The rows of +CNUMF, with a place for the SSI. The network is 214-7.
    identity: str
    # How `+CMGS: 0,4,<reference>` prints the reference, or None where that line never comes.
    outcome: Literal["hex", "decimal"] | None
    # An address in +CTSDSR, then its identity type.
    address: str = "{},0"
    # Whether 84 bits are 22 hex digits rather than 21.
    whole_bytes: bool = True
    encryption_field: bool = False
    shares_text_with_screen: bool = True
    accepts_while_busy: bool = False
    reboots_on_reset: bool = False
    most_bits: int = 1184


DIALECTS = {
    "thesis": Dialect("Thesis", echo=False, identity="0,21400007{:08}\r\n2,16777184", outcome="hex"),
    "motorola": Dialect(
        "Motorola",
        echo=True,
        identity="6,021400007{:08}",
        outcome="decimal",
        shares_text_with_screen=False,
        accepts_while_busy=True,
    ),
    "sepura": Dialect(
        "Sepura",
        echo=True,
        identity="0,2140007{:08}",
        outcome=None,
        address="2140007{:08},1",
        whole_bytes=False,
        encryption_field=True,
        reboots_on_reset=True,
    ),
}
