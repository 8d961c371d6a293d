"""The ways to reach someone."""

import base64
import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

import msgspec

from baliza_codec.registry.base import Entry, Label

ChannelType: TypeAlias = Literal["mail", "webhook", "apprise", "sds"]

VAULT_PREFIX = "channel/"
# How Standard Webhooks marks a key that is written in base64.
KEY_PREFIX = "whsec_"
LEAST_KEY_BYTES = 16


class ChannelEntry(Entry, kw_only=True, frozen=True):
    """A way to reach someone. A URL often holds credentials, so it is a secret and `to` only hints at it."""

    ENTITY = "channel"

    type: ChannelType
    to: Label
    name: Label | None = None
    # The name of its ChannelSecret in the vault. Each change has a new one, so no stale copy is ever used.
    vault: str | None = None

    def references(self) -> Iterable[tuple[str, str]]:
        kind, _, key = self.to.partition(":")
        return ((kind, key),) if self.type == "sds" and kind in ("group", "post") else ()


class ChannelSecret(msgspec.Struct, frozen=True):
    url: str
    signing_key: str | None = None


def key_bytes(signing_key: str) -> bytes:
    """What a webhook is signed with. The ValueError never quotes the key."""
    if not re.fullmatch(r"[!-~]*", signing_key):
        raise ValueError("it may hold only ASCII letters, digits and punctuation, with no spaces")
    key = signing_key.encode()
    if signing_key.startswith(KEY_PREFIX):
        digits = signing_key.removeprefix(KEY_PREFIX).rstrip("=")
        try:
            key = base64.b64decode(digits + "=" * (-len(digits) % 4), validate=True)
        except ValueError:
            raise ValueError(f"what follows `{KEY_PREFIX}` must be base64") from None
    if len(key) < LEAST_KEY_BYTES:
        raise ValueError(f"it has {len(key)} bytes, and the minimum is {LEAST_KEY_BYTES}")
    return key
