import hashlib
import re

from baliza.api.app import create_app
from baliza.api.domain import Domain
from baliza.api.settings import ApiSettings
from baliza_runtime.lifecycle import Lifecycle
from tests.api.answers import column, detail
from tests.support.client import Api
from tests.support.samples import position
from tests.support.servers import Relay
from tests.support.waiting import until

ROLES = ["viewer", "operator", "administrator"]
# Health, and the API's description with the way to it and its assets.
OPEN = {"/healthz", "/readyz", "/openapi.json", "/docs", "/docs/assets"}


async def attempt(client, method, path):
    """A call that names nothing that exists and has a body that nothing takes, so it changes nothing."""
    address = client.address + re.sub(r"\{.*?\}", "absent", path)
    async with client.stream(method, address, content=None if method == "get" else b"{") as response:
        if response.headers.get("content-type", "").partition(";")[0] != "text/event-stream":
            await response.aread()
        return response


async def test_every_operation_needs_the_role_that_it_states(site):
    await site.start("api")
    nobody, *callers = [await site.client(role) for role in (None, *ROLES)]
    paths = (await nobody.read(f"{nobody.address}/openapi.json"))["paths"]
    needs = {}
    for path in paths.keys() - OPEN:
        for method, operation in paths[path].items():
            needed = needs[method, path] = operation["x-role"]
            assert operation["security"] == [{"HTTPBearer": []}]
            assert method == "get" or needed != "viewer", f"a viewer may {method} {path}"
            refusal = await attempt(nobody, method, path)
            assert "Authorization: Bearer" in detail(refusal, 401)
            assert refusal.headers["www-authenticate"] == "Bearer"
            for role, caller in zip(ROLES, callers, strict=True):
                response = await attempt(caller, method, path)
                if ROLES.index(role) < ROLES.index(needed):
                    assert detail(response, 403) == f"this needs the role {needed}, and yours is {role}"
                else:
                    assert response.status_code in (200, 400, 404, 422), (method, path, role)
    assert needs["get", "/api/v1/stream"] == "viewer"
    assert needs["put", "/api/v1/devices/{id}"] == "administrator"
    assert {role for (_, path), role in needs.items() if "/tokens" in path} == {"administrator"}


async def test_no_route_is_hidden_from_the_description_but_the_open_ones(site):
    async with Lifecycle() as life:
        app = create_app(life, await Domain.start(life, ApiSettings(**site.base)))
    described = app.openapi()["paths"]

    def paths(routes):
        for route in routes:
            included = getattr(route, "original_router", None)
            yield from paths(included.routes) if included else [route.path]

    unguarded = {
        path for path, methods in described.items() for each in methods.values() if "x-role" not in each
    }
    assert (set(paths(app.routes)) - described.keys()) | unguarded == OPEN


async def test_a_token_is_shown_once_stored_hashed_and_revoked_at_once(each_site):
    site = each_site
    await site.start("api")
    response = await site.api.post("/tokens", json={"name": "wall map"})
    made = response.json()
    secret = made.pop("token")
    assert response.status_code == 201
    assert (made["name"], made["role"], made["created_by"]) == ("wall map", "viewer", "test administrator")
    assert made in await site.api.items("/tokens")
    assert sorted(await column(site.api, "/tokens", "name")) == ["test administrator", "wall map"]
    ((stored, row),) = await site.sql("SELECT hash, t::text FROM api_tokens t WHERE id = $1", made["id"])
    assert stored == hashlib.sha256(secret.encode()).digest()
    assert secret[4:] not in row
    assert secret not in str(await site.wait_events("access_changed"))

    async with Api(site.api.address, secret) as holder:
        await holder.read("/devices")
        for wrong in (f"Bearer {secret}x", f"Basic {secret}", f"Bearer {stored.hex()}", b"Bearer \xff"):
            detail(await holder.get("/devices", headers={"Authorization": wrong}), 401)
        await site.api.call("DELETE", f"/tokens/{made['id']}")
        assert detail(await holder.get("/devices"), 401) == "the token is unknown or revoked"
    assert [each["id"] for each in await site.api.items("/tokens") if each["revoked"]] == [made["id"]]
    assert detail(await site.api.delete("/tokens/absent"), 404) == "there is no token 'absent'"
    for body, named in [
        ({}, "`name`"),
        ({"name": ""}, "`$.name`"),
        ({"name": "a", "role": "root"}, "`$.role`"),
    ]:
        assert named in detail(await site.api.post("/tokens", json=body), 422)


async def test_without_the_database_tokens_and_the_log_still_work(site):
    async with Relay(site.settings.database_url) as relay:
        relay.cut()
        await site.start("api", ready=False, database_url=relay.url)
        api = site.api
        assert "tokens can't be checked" in detail(await api.get("/events"), 503)
        relay.mend()
        await until(lambda: not site.faults("api"))
        await api.read("/devices")

        relay.cut()
        refusal = await api.get("/devices")
        assert "try again" in detail(refusal, 503)
        assert refusal.headers["retry-after"] == "2"
        await until(lambda: site.faults("api"))
        assert detail(await api.get(f"{api.address}/readyz"), 503) == "waiting for: database"
        assert await api.read(f"{api.address}/healthz") == {"alive": True}
        detail(await api.get("/events", headers={"Authorization": "Bearer wrong"}), 401)
        async with api.live() as stream:
            await site.publish(position())
            assert [(await anext(stream))[1]] == await api.items("/events")

        relay.mend()
        assert await api.read("/devices") == {"items": [], "next": None}
        await site.stop("api")
