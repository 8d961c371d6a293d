"""Builds the FastAPI application from the routes."""

import asyncio
from functools import cache
from importlib.metadata import version

import msgspec
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline

from baliza.api import openapi, problems
from baliza.api.base_path import BasePath, base_of
from baliza.api.domain import Domain
from baliza.api.request_filter import RequestFilter
from baliza.api.routes.live_map import PICTURE_POLL
from baliza.api.settings import ApiSettings
from baliza.api.shared_streams import SharedStreams
from baliza_codec.module_discovery import modules_of
from baliza_runtime.service.lifecycle import Lifecycle

ROUTES = [module.routes for module in modules_of("baliza.api.routes")]


def create_app(life: Lifecycle, domain: Domain, *others: Domain) -> FastAPI:
    app = FastAPIOffline(
        title="Baliza",
        summary="The back end of an emergency fleet's control room",
        version=version("baliza"),
        redoc_url=None,
        redirect_slashes=False,
        static_url="/docs/assets",
        # The page would otherwise send the description to a public validator.
        swagger_ui_parameters={"validatorUrl": None},
    )
    # There is no OAuth here, so its page would only be one more that is open to all.
    unused = (app.swagger_ui_oauth2_redirect_url, app.openapi_url)
    app.router.routes[:] = [route for route in app.routes if getattr(route, "path", None) not in unused]
    app.state.domain = domain
    app.state.domains = {each.settings.domain: each for each in (domain, *others)}
    app.state.crew_domains = {}
    app.state.catalog = {"api": ApiSettings}
    app.state.stopping = life.stopping
    app.state.streams = asyncio.Semaphore(domain.settings.api_streams)
    app.state.broadcasts = SharedStreams()
    app.add_middleware(BasePath, configured=domain.settings.api_base_path)
    app.add_middleware(RequestFilter)
    problems.install(app)
    app.router.routes.insert(0, PICTURE_POLL)
    for routes in ROUTES:
        app.include_router(routes.router)
    outline = app.openapi
    operations = [operation for routes in ROUTES for operation in routes.operations]
    app.state.operations = operations
    app.openapi = cache(lambda: openapi.complete(outline(), operations))  # type: ignore[method-assign]

    describing = asyncio.Lock()
    encoded = cache(lambda: msgspec.json.encode(app.openapi()))

    @app.get("/openapi.json", include_in_schema=False)
    async def describe(request: Request) -> Response:
        # Making it takes seconds, in which alerts must go on flowing.
        async with describing:
            document = await asyncio.to_thread(encoded)
        if base := base_of(request):
            document = b'{"servers":%s,%s' % (msgspec.json.encode([{"url": base}]), document[1:])
        return Response(document, media_type="application/json")

    @app.get("/healthz", tags=["health"])
    async def health() -> dict[str, bool]:
        return {"alive": True}

    @app.get("/readyz", tags=["health"])
    async def readiness() -> Response:
        """503 while the log or the database is out of reach."""
        if faults := life.readiness.faults():
            return problems.problem(503, f"waiting for: {', '.join(faults)}")
        return JSONResponse({"ready": True})

    return app
