"""Authenticates a request's caller, and checks the caller's role."""

import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from baliza.api.domain import Domain
from baliza.api.problems import ProblemError
from baliza_codec.events.access import AccessChanged
from baliza_runtime.credentials.sessions import Session, csrf_token
from baliza_runtime.credentials.tokens import ROLES, Role, Token, digest

# Its value is the domain, a dot and the session's secret.
COOKIE = "baliza_session"
CSRF_HEADER = "X-CSRF-Token"

_bearer = HTTPBearer(auto_error=False, description="An API token.")
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


@dataclass(frozen=True)
class Principal:
    """A caller reaches data only through its own `domain`. A user's `token` is a session."""

    domain: Domain
    token: Token

    @property
    def name(self) -> str:
        """What events say of who made them."""
        return self.token.name

    def still_valid(self) -> bool:
        token = self.token
        if isinstance(token, Session):
            return self.domain.sessions.values.get(token.id) == token and datetime.now(UTC) < token.expires
        return token in self.domain.keyring.values.values()

    def require(self, role: Role) -> None:
        if ROLES.index(self.token.role) < ROLES.index(role):
            raise ProblemError(403, f"this needs the role {role}, and yours is {self.token.role}")

    def audit(self, action: str, subject: str, detail: str | None = None) -> None:
        """It doesn't wait, since credentials must be revocable while NATS is away."""
        self.domain.publisher.submit(
            [AccessChanged.at(datetime.now(UTC), action, subject, self.name, detail)]
        )


def session_secret(request: Request) -> str:
    return request.cookies.get(COOKIE, "").partition(".")[2]


async def logged_in(request: Request) -> Principal | None:
    domain: Domain | None = request.app.state.domains.get(request.cookies.get(COOKIE, "").partition(".")[0])
    if domain is None:
        return None
    asked = time.monotonic()
    if session := await domain.sessions.find(digest(session_secret(request))):
        user = Principal(domain, session)
        return user if user.still_valid() else None
    if not domain.sessions.fault() and not domain.sessions.was_read_since(asked):
        raise ProblemError(503, "the database did not answer, so the session can't be checked: try again")
    return None


async def _holder(domains: Mapping[str, Domain], key: str) -> Principal:
    asked = time.monotonic()
    known_first = sorted(domains.values(), key=lambda domain: key not in domain.keyring.values)
    for domain in known_first:
        if token := await domain.keyring.find(key):
            return Principal(domain, token)
    if not known_first[0].keyring.loaded:
        raise ProblemError(503, "tokens can't be checked until the database has been reached: try again")
    if any(domain.keyring.fault() for domain in known_first):
        raise ProblemError(
            401, "the token is unknown, revoked, or too new to check while the database is away", _CHALLENGE
        )
    if not all(domain.keyring.was_read_since(asked) for domain in known_first):
        raise ProblemError(503, "the database did not answer, so the token can't be checked: try again")
    raise ProblemError(401, "the token is unknown or revoked", _CHALLENGE)


async def _identify(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Principal:
    if credentials:
        return await _holder(request.app.state.domains, digest(credentials.credentials))
    if (user := await logged_in(request)) is None:
        raise ProblemError(401, "send an API token, as `Authorization: Bearer TOKEN`", _CHALLENGE)
    # A browser sends the cookie by itself, whoever made it call; only the console knows this.
    given, due = request.headers.get(CSRF_HEADER, "").encode(), csrf_token(session_secret(request)).encode()
    if request.method != "GET" and not secrets.compare_digest(given, due):
        raise ProblemError(403, f"a change made with a session needs its {CSRF_HEADER}: reload the page")
    return user


async def caller_of(request: Request) -> Principal:
    """`Caller`, for a handler that FastAPI doesn't call."""
    return await _identify(request, await _bearer(request))


Caller = Annotated[Principal, Depends(_identify)]
