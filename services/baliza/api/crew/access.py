"""Authenticates a crew's page. It is no `Principal`, so no route that takes a role can take it."""

import time
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from baliza.api.crew.domain import CrewDomain, crew_domains
from baliza.api.domain import Domain
from baliza.api.problems import ProblemError
from baliza_codec.device_ids import crew_device
from baliza_runtime.credentials.crews import CrewCredential
from baliza_runtime.credentials.tokens import digest

# Its value is the domain, a dot and the credential's secret.
COOKIE = "baliza_crew"
# The vehicle that the page was opened as. No other site can set a header, so it also stops forged requests.
VEHICLE_HEADER = "X-Baliza-Vehicle"


@dataclass(frozen=True)
class Crew:
    shared: CrewDomain
    credential: CrewCredential
    digest: str

    @property
    def domain(self) -> Domain:
        return self.shared.domain

    @property
    def vehicle(self) -> str:
        return self.credential.vehicle

    @property
    def device(self) -> str:
        """Also what events say of who made them."""
        return crew_device(self.vehicle)

    def require_valid(self) -> None:
        if self.digest not in self.shared.credentials.values:
            raise _signed_out()


def _signed_out() -> ProblemError:
    return ProblemError(401, "this phone is not signed in: ask the control room for a code")


async def signed_in(request: Request) -> Crew | None:
    name, _, secret = request.cookies.get(COOKIE, "").partition(".")
    if (shared := crew_domains(request).get(name)) is None:
        return None
    asked = time.monotonic()
    if credential := await shared.credentials.find(key := digest(secret)):
        return Crew(shared, credential, key)
    if not shared.credentials.was_read_since(asked):
        raise ProblemError(503, "the database did not answer, so this phone can't be checked: try again")
    return None


async def _identify(request: Request) -> Crew:
    if (crew := await signed_in(request)) is None:
        raise _signed_out()
    named = request.headers.get(VEHICLE_HEADER)
    if named != crew.vehicle and (named or request.method != "GET"):
        raise ProblemError(
            403, f"{VEHICLE_HEADER}: this phone is signed in as {crew.vehicle}: reload the page"
        )
    return crew


CrewCaller = Annotated[Crew, Depends(_identify)]
