"""Where mail is handed in, whichever way it came."""

import asyncio
import secrets
from collections.abc import Container, Sequence
from datetime import UTC, datetime

import structlog
from prometheus_client import Counter

from baliza.sds_relay.mail.addresses import AddressBook
from baliza.sds_relay.mail.letter import Letter, read_letter
from baliza.sds_relay.mail.policy import NotTakenError, Policy, TooFastError
from baliza.sds_relay.mail.settings import GatewaySettings
from baliza_codec.events import stable_id
from baliza_codec.events.orders import MessageQueued
from baliza_codec.recent import Recent
from baliza_runtime.backbone import Backbone
from baliza_runtime.log.publisher import BufferFullError

logger = structlog.get_logger()
MAILS = Counter("baliza_gateway_mails_total", "Mail for radios", ["way", "outcome"])
AWAY = "451 4.3.0 Mail can't be stored now; try again later"
NO_RADIO = "550 5.1.1 That post or group has no TETRA radio"
MOST_UNANSWERED = 1000


def note_refusal(way: str, refusal: NotTakenError, **about: str) -> None:
    MAILS.labels(way, "refused" if refusal.permanent else "deferred").inc()
    if refusal.permanent:
        logger.warning("a mail was refused", way=way, reason=str(refusal), **about)


class MailCounter:
    """Each `take` returns once the mail is stored, or raises NotTakenError."""

    def __init__(
        self, settings: GatewaySettings, backbone: Backbone, book: AddressBook, book_loaded: asyncio.Event
    ) -> None:
        self._settings = settings
        self._backbone = backbone
        self._loaded = (backbone.registry.loaded, book_loaded)
        self._unanswered = Recent[str, str](MOST_UNANSWERED)
        self.book = book
        self.policy = Policy(settings)

    def is_open(self) -> bool:
        """Until the log is read, and while it is away, a good address could look unknown."""
        return not self._backbone.log.fault() and all(loaded.is_set() for loaded in self._loaded)

    async def take_sent(self, content: bytes, envelope_sender: str, devices: Sequence[str]) -> None:
        letter = await self._read(content)
        sender = letter.sender or envelope_sender
        # Without a stamp, the same words are a new mail, unless the last was never answered with 250.
        key = stable_id(sender, letter.text, *devices)
        stamp = self._unanswered[key] = letter.stamp or self._unanswered.get(key) or secrets.token_hex()
        await self._store(self.policy.admit(letter, sender, devices, stamp, datetime.now(UTC)))
        self._unanswered.pop(key, None)

    async def take_found(self, content: bytes, key: str, address: str, waiting: Container[str]) -> None:
        """`key` names it in a mailbox, which may have an `address`. Senders in `waiting` keep their order."""
        letter = await self._read(content)
        if letter.sender in waiting:
            raise TooFastError(letter.sender)
        owners = [self.book.owner(address)]
        if not any(owners):
            owners = [self.book.owner(recipient) for recipient in letter.recipients]
        devices = list(dict.fromkeys(filter(None, owners)))
        if devices and not any(map(self.book.radios, devices)):
            raise NotTakenError(NO_RADIO)
        now = datetime.now(UTC)
        await self._store(self.policy.admit(letter, letter.sender, devices, letter.stamp or key, now))

    async def _read(self, content: bytes) -> Letter:
        try:
            letter = await asyncio.to_thread(read_letter, content, self._settings.gateway_max_characters)
        except Exception as error:
            # The parser has no error of its own: parts nested too deeply raise RecursionError, for one.
            raise NotTakenError(f"554 5.6.0 The mail can't be read ({type(error).__name__})") from None
        if not self.is_open():
            raise NotTakenError(AWAY)
        return letter

    async def _store(self, messages: Sequence[MessageQueued]) -> None:
        try:
            async with asyncio.timeout(self._settings.gateway_store_seconds):
                await self._backbone.publisher.publish(*self.book.once_each(messages))
        except (TimeoutError, BufferFullError):
            raise NotTakenError(AWAY) from None
