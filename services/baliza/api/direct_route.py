"""Answers a route that every console polls, without FastAPI's search of the routes and its parameters."""

import re
from collections.abc import Awaitable, Callable
from typing import Any

from fastapi import Request, Response
from starlette.routing import Match, Route
from starlette.types import Scope

from baliza.api.access import caller_of
from baliza.api.routing import Operation


class DirectRoute(Route):
    """A way to a declared GET route's own handler, with the same check of the caller.

    It takes only a query that `plain_query` matches, whose named groups are the handler's arguments. That
    must need neither decoding nor validation. Any other request goes on to the declared route.
    """

    def __init__(
        self, operation: Operation, handler: Callable[..., Awaitable[Any]], plain_query: str
    ) -> None:
        super().__init__(operation.path, self._answer, methods=["GET"], include_in_schema=False)
        self._role = operation.role
        self._handler = handler
        self._query = re.compile(plain_query, re.ASCII)

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        if scope.get("method") == "GET" and self._arguments(scope) is not None:
            return super().matches(scope)
        return Match.NONE, {}

    def _arguments(self, scope: Scope) -> dict[str, str | None] | None:
        found = self._query.fullmatch(scope["query_string"].decode("latin-1"))
        return found.groupdict() if found else None

    async def _answer(self, request: Request) -> Response:
        caller = await caller_of(request)
        caller.require(self._role)
        response: Response = await self._handler(request, caller, **self._arguments(request.scope) or {})
        return response
