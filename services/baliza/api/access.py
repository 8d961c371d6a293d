"""Who is calling, and what they may do."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from baliza.api.domain import Domain
from baliza.api.problems import ProblemError
from baliza_runtime.tokens import ROLES, Role, Token, digest

_bearer = HTTPBearer(auto_error=False, description="An API token.")


@dataclass(frozen=True)
class Principal:
    """A caller reaches data only through its own `domain`."""

    domain: Domain
    token: Token

    @property
    def name(self) -> str:
        """What events say of who made them."""
        return self.token.name

    def still_valid(self) -> bool:
        return self.token in self.domain.keyring.values.values()

    def require(self, role: Role) -> None:
        if ROLES.index(self.token.role) < ROLES.index(role):
            raise ProblemError(403, f"this needs the role {role}, and yours is {self.token.role}")


async def _identify(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Principal:
    domain: Domain = request.app.state.domain
    challenge = {"WWW-Authenticate": "Bearer"}
    if credentials is None:
        raise ProblemError(401, "send an API token, as `Authorization: Bearer TOKEN`", challenge)
    if token := await domain.keyring.find(digest(credentials.credentials)):
        return Principal(domain, token)
    if not domain.keyring.loaded:
        raise ProblemError(503, "tokens can't be checked until the database has been reached: try again")
    raise ProblemError(401, "the token is unknown or revoked", challenge)


Caller = Annotated[Principal, Depends(_identify)]
