"""A notice through apprise, to a chat, pager or SMS provider."""

import logging
import re
from contextvars import ContextVar

from baliza.alerting.channels.errors import ChannelError
from baliza.alerting.notices import Notice
from baliza_runtime.channel_urls import apprise_service

_TYPES = {"info": "info", "warning": "warning", "critical": "failure"}
_complaints: ContextVar[list[str]] = ContextVar("complaints")


class _Listener(logging.Handler):
    """Apprise gives the cause of a failure only to its logger."""

    def emit(self, record: logging.LogRecord) -> None:
        _complaints.get([]).append(record.getMessage())


logging.getLogger("apprise").addHandler(_Listener(logging.WARNING))


def notify(url: str, notice: Notice, seconds: float) -> None:
    """Blocks, and needs a thread of its own."""
    try:
        scheme, service = apprise_service(url)
    except ValueError as error:
        raise ChannelError(f"the channel's URL: {error}") from None
    import apprise

    # Whatever the URL asks for: retries are alerting's, and a failure is never passed off as a success.
    service.retry, service.optional = 0, False
    service.socket_connect_timeout = service.socket_read_timeout = seconds
    complaints: list[str] = []
    _complaints.set(complaints)
    # What fits a text message must hold the position, which the start of the body doesn't.
    brief = len(notice.subject) + len(notice.body) >= service.body_maxlen and service.body_maxlen < 500
    if not apprise.Apprise(service).notify(
        body=notice.short if brief else notice.body,
        title="" if brief else notice.subject,
        notify_type="success" if notice.kind == "ended" else _TYPES[notice.severity],
        body_format="text",
    ):
        raise ChannelError(f"{scheme}:// {_cause(' '.join(complaints))}")


def _cause(complaints: str) -> str:
    """They may quote tokens, so none of their words is passed on."""
    if status := re.search(r"error[=:] ?([1-5]\d\d)\b", complaints):
        return f"answered {status[1]}"
    if "connection error" in complaints.lower():
        return "could not be reached"
    return "did not take the message"
