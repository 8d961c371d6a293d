import asyncio
import hashlib
import re
import threading

import pytest
from starlette.routing import Mount

from baliza.console import service as console_service
from baliza.console.pages import STATIC
from baliza.console.site import install
from baliza_runtime.credentials import cached_copy, sessions, users
from tests.api.answers import column, detail
from tests.support.client import Api
from tests.support.samples import position
from tests.support.servers import Relay
from tests.support.site import Site
from tests.support.waiting import until

ROLES = ["viewer", "operator", "administrator"]
OPEN = {"/healthz", "/readyz"}
# What each route that the description leaves out answers to nobody, to a token and to a session.
# Text is where it redirects to.
UNDESCRIBED = {
    ("get", "/openapi.json"): (200, 200, 200),
    ("get", "/docs"): (200, 200, 200),
    ("get", "/docs/assets/{path}"): (200, 200, 200),
    ("get", "/login"): (200, 200, "/console/"),
    ("post", "/login"): (403, 403, 403),
    ("get", "/login/style.css"): (200, 200, 200),
    ("get", "/login/icon.svg"): (200, 200, 200),
    ("get", "/"): ("/console/",) * 3,
    ("get", "/console"): ("/console/",) * 3,
    ("get", "/console/{path:path}"): ("/login?next=/console/users", "/login?next=/console/users", 200),
    ("get", "/static/{path:path}"): (401, 200, 200),
    ("post", "/password"): (401, 403, 400),
    ("get", "/crew"): ("/crew/",) * 3,
    ("get", "/crew/"): ("/crew/sign-in",) * 3,
    ("get", "/crew/sign-in"): (200, 200, 200),
    ("post", "/crew/sign-in"): (400, 400, 400),
    ("get", "/crew/sign-in/manifest.json"): (200, 200, 200),
    ("get", "/crew/sign-in/{name}"): (200, 200, 200),
    ("get", "/crew/files/{path:path}"): (401, 401, 401),
    ("get", "/crew/worker.js"): (401, 401, 401),
    ("get", "/crew/state"): (401, 401, 401),
    ("post", "/crew/presses"): (401, 401, 401),
    ("post", "/crew/receipts"): (401, 401, 401),
    ("post", "/crew/positions"): (401, 401, 401),
    # Last, since it ends the session.
    ("post", "/logout"): (401, 403, 204),
}
EXAMPLES = {"/docs/assets/": "swagger-ui.css", "/console/": "users", "/static/": "app.js"}
EXAMPLES |= {"/crew/sign-in/": "code.js", "/crew/files/": "crew/page.js"}


async def attempt(client, method, path, **options):
    """A call that names nothing that exists and has a body that nothing takes, so it changes nothing."""
    address = client.address + re.sub(r"\{.*?\}", EXAMPLES.get(path.partition("{")[0], "absent"), path)
    async with client.stream(
        method, address, content=None if method == "get" else b"{", **options
    ) as response:
        if response.headers.get("content-type", "").partition(";")[0] != "text/event-stream":
            await response.aread()
        return response


async def logged_in(site, role):
    await users.create(site.db, role, role, "no password")
    secret = await sessions.begin(site.db, role, "no password", 1)
    client = await site.client(None)
    client.headers["Cookie"] = f"baliza_session={site.settings.domain}.{secret}"
    client.headers["X-CSRF-Token"] = sessions.csrf_token(secret)
    return client


@pytest.mark.parametrize("credentials", [Site.client, logged_in], ids=["token", "session"])
async def test_every_operation_needs_the_role_that_it_states(site, credentials):
    await site.start("api")
    nobody, callers = await site.client(None), [await credentials(site, role) for role in ROLES]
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
            if credentials is logged_in and method != "get":
                forged = await attempt(callers[-1], method, path, headers={"X-CSRF-Token": ""})
                assert "X-CSRF-Token" in detail(forged, 403)
            for role, caller in zip(ROLES, callers, strict=True):
                response = await attempt(caller, method, path)
                if ROLES.index(role) < ROLES.index(needed):
                    assert detail(response, 403) == f"this needs the role {needed}, and yours is {role}"
                else:
                    assert response.status_code in (200, 400, 404, 422), (method, path, role)
    assert needs["get", "/api/v1/stream"] == "viewer"
    assert needs["put", "/api/v1/devices/{id}"] == "administrator"
    assert {role for (_, path), role in needs.items() if "/tokens" in path} == {"administrator"}


def routes_of(routes):
    for route in routes:
        if included := getattr(route, "original_router", None):
            yield from routes_of(included.routes)
        elif isinstance(route, Mount):
            yield "get", route.path + "/{path}"
        else:
            yield from ((method.lower(), route.path) for method in route.methods - {"HEAD"})


async def test_the_walks_leave_out_no_route_of_the_running_app(site, monkeypatch):
    apps = []
    monkeypatch.setattr(console_service, "install", lambda app: (install(app), apps.append(app)))
    await site.start("api")
    (app,) = apps
    described = {
        (method, path): each
        for path, methods in app.openapi()["paths"].items()
        for method, each in methods.items()
    }
    found = routes_of(app.routes)
    hidden = {
        (method, path) for method, path in found if (method, path.replace(":path}", "}")) not in described
    }
    assert hidden == UNDESCRIBED.keys()
    assert {path for (_, path), each in described.items() if "x-role" not in each} == OPEN


async def test_of_the_console_only_the_login_page_answers_without_credentials(site):
    await site.start("api")
    callers = [(0, await site.client(None))]
    callers += [(1, await site.client(role)) for role in ROLES]
    callers += [(2, await logged_in(site, role)) for role in ROLES]
    for sort, caller in callers:
        for path in ("/healthz", "/readyz"):
            assert (await attempt(caller, "get", path)).status_code == 200
        for (method, path), answers in UNDESCRIBED.items():
            response = await attempt(caller, method, path)
            assert response.headers.get("location", response.status_code) == answers[sort], (
                method,
                path,
                sort,
            )
        if sort == 2:
            detail(await attempt(caller, "get", "/static/app.js"), 401)


async def test_no_path_leads_out_of_a_folder_of_files(site):
    await site.start("api")
    beside = STATIC.parent / "login.py"
    assert beside.exists()
    ways = ["../login.py", "%2e%2e/login.py", "..%2flogin.py", "css/../../login.py", "..%5clogin.py"]
    ways += [
        str(beside),
        "../" * 20 + str(beside),
        "../__init__.py",
        "",
        "css",
        "%ff",
        "x" * 5000,
        "app.js/x",
    ]
    for caller, status in [(await site.client(None), 401), (await logged_in(site, "viewer"), 404)]:
        for way in ways:
            for folder, refusal in [("static", status), ("login/icon.svg", 404), ("docs/assets", 404)]:
                # As the request's target, since the client would resolve the dots.
                response = await caller.get("/", extensions={"target": f"/{folder}/{way}".encode()})
                assert response.status_code == refusal, (folder, way)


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


async def test_a_new_token_works_while_the_disk_is_slow_to_take_the_copy(site, monkeypatch):
    await site.start("api")
    writing, written = threading.Event(), threading.Event()
    monkeypatch.setattr(cached_copy, "write_private", lambda *_: (writing.set(), written.wait(30)))
    try:
        await site.client("viewer")
        await until(writing.is_set)
        assert await (await site.client("viewer")).read("/devices") == {"items": [], "next": None}
        assert not site.faults("api")
    finally:
        written.set()


async def test_a_token_or_session_is_not_called_unknown_when_the_read_for_it_failed(site, monkeypatch):
    async def times_out(_):
        raise TimeoutError

    async def never(_):
        await asyncio.Future()

    await site.start("api")
    monkeypatch.setattr(cached_copy.CachedCopy, "refresh", never)
    monkeypatch.setattr(cached_copy.CachedCopy, "_read_again", times_out)
    refusal = await site.api.get("/devices", headers={"Authorization": "Bearer new"})
    assert "can't be checked" in detail(refusal, 503)
    browser = await site.client(None)
    refusal = await browser.get("/devices", headers={"Cookie": f"baliza_session={site.settings.domain}.new"})
    assert "can't be checked" in detail(refusal, 503)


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
        unknown = await api.get("/events", headers={"Authorization": "Bearer wrong"})
        assert "while the database is away" in detail(unknown, 401)
        async with api.live() as stream:
            await site.publish(position())
            assert [(await anext(stream))[1]] == await api.items("/events")

        relay.mend()
        assert await api.read("/devices") == {"items": [], "next": None}
        await site.stop("api")
