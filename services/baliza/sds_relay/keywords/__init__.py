"""Services that a radio calls with `keyword;text`. A plug-in needs only the names here."""

from baliza.sds_relay.keywords.request import RefusedError, Request, TryAgainError

__all__ = ["RefusedError", "Request", "TryAgainError"]
