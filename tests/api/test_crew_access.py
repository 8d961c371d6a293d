"""The crew's credential: how it is given and taken away, and what it reaches."""

import asyncio
from http.cookiejar import DefaultCookiePolicy

import pytest

from baliza.backup import credential_rows
from baliza.console import service as console_service
from baliza.console.site import install
from baliza_runtime.credentials.cached_copy import CachedCopy
from tests.api.answers import detail
from tests.api.test_access import OPEN, UNDESCRIBED, attempt, routes_of
from tests.support.crew import new_code, press, signed_in_phone, try_code
from tests.support.servers import Relay
from tests.support.waiting import until

# What a crew's credential changes. `attempt` sends a body that nothing takes.
OWN = {
    ("get", "/crew/"): 200,
    ("get", "/crew/files/{path:path}"): 200,
    ("get", "/crew/worker.js"): 200,
    ("get", "/crew/state"): 200,
    ("post", "/crew/presses"): 400,
    ("post", "/crew/receipts"): 400,
    ("post", "/crew/positions"): 400,
}


async def start(site, **settings):
    await site.start("api", **settings)
    await site.api.call("PUT", "/vehicles/a1", {})


@pytest.mark.slow
async def test_it_reaches_no_route_but_the_crews_own_in_whatever_way_it_is_sent(site, monkeypatch):
    apps = []
    monkeypatch.setattr(console_service, "install", lambda app: (install(app), apps.append(app)))
    await start(site)
    value = (await signed_in_phone(site, "a1")).cookies["baliza_crew"]
    ways = [
        {"Cookie": f"baliza_crew={value}"},
        {"Cookie": f"baliza_session={value}"},
        {"Authorization": f"Bearer {value}"},
        {"Authorization": f"Bearer {value.partition('.')[2]}"},
    ]
    routes, caller = sorted(set(routes_of(apps[0].routes))), await site.client(None)
    # It must not keep the cookie that the page renews.
    caller.cookies.jar.set_policy(DefaultCookiePolicy(allowed_domains=[]))
    assert set(routes) > {*OWN, *UNDESCRIBED, ("get", "/api/v1/stream"), ("get", "/api/v1/crew-credentials")}

    async def check(route, way):
        due = UNDESCRIBED[route][0] if route in UNDESCRIBED else 200 if route[1] in OPEN else 401
        due = OWN.get(route, due) if way is ways[0] else due
        answer = await attempt(caller, *route, headers=way | {"X-Baliza-Vehicle": "a1"})
        assert answer.headers.get("location", answer.status_code) == due, (route, list(way))

    for route in routes:
        await asyncio.gather(*(check(route, way) for way in ways))
    for path in ("app.js", "pages/users.js", "crew/%2e%2e/app.js", "%2e%2e/login.py"):
        detail(await caller.get(f"{caller.address}/crew/files/{path}", headers=ways[0]), 404)


async def test_a_code_works_once_even_in_a_race_and_is_stored_and_logged_nowhere(site):
    await start(site)
    made = await new_code(site, "a1", name="Ana's phone", origin="https://example.org")
    code = made["code"]
    assert made["url"] == f"https://example.org/crew/sign-in#{code}"
    assert made["qr"].startswith("data:image/svg+xml")
    stored = str(await site.sql("SELECT t::text FROM crew_codes t"))
    typed = code.lower().replace("-", " ").replace("0", "o")
    tries = await asyncio.gather(*(try_code(site, typed) for _ in range(4)))
    assert sorted(answer.status_code for _, answer in tries) == [303, 401, 401, 401]

    phone, answer = min(tries, key=lambda each: each[1].status_code)
    assert {"HttpOnly", "Path=/crew/", "SameSite=lax"} < set(answer.headers["set-cookie"].split("; "))
    (listed,) = await site.api.items("/crew-credentials", vehicle="a1")
    assert (listed["name"], listed["created_by"]) == ("Ana's phone", "test administrator")
    await site.wait_events("access_changed", count=2)
    stored += str([await site.sql("SELECT t::text FROM crew_credentials t"), await site.events()])
    for secret in (code, code.replace("-", ""), phone.cookies["baliza_crew"].partition(".")[2]):
        assert secret not in stored


async def test_an_expired_or_replaced_code_is_refused_and_guessing_is_slowed(site):
    await start(site)
    replaced, expired = await new_code(site, "a1"), await new_code(site, "a1")
    assert (await try_code(site, replaced["code"]))[1].status_code == 401
    await site.sql("UPDATE crew_codes SET expires = now()")
    assert (await try_code(site, expired["code"]))[1].status_code == 401
    guesses = await asyncio.gather(*(try_code(site, "0000-0000-0000") for _ in range(10)))
    assert {answer.status_code for _, answer in guesses} == {401, 429}
    assert await site.api.items("/crew-credentials") == []
    assert "origin" in detail(await site.api.post("/vehicles/a1/crew-codes", json={"origin": "x/y"}), 422)


async def test_another_site_can_neither_sign_in_nor_press(site):
    await start(site)
    phone = await signed_in_phone(site, "a1")
    form = {"code": (await new_code(site, "a1"))["code"]}
    assert (
        await phone.post("/sign-in", data=form, headers={"Sec-Fetch-Site": "cross-site"})
    ).status_code == 403
    del phone.headers["X-Baliza-Vehicle"]
    for headers in ({}, {"X-Baliza-Vehicle": "b2"}):
        assert "signed in as a1" in detail(
            await phone.post("/presses", json=press("sos"), headers=headers), 403
        )
    assert await site.events("emergency") == []


async def test_revoking_ends_the_live_connection_and_leaves_other_phones(site, monkeypatch):
    monkeypatch.setattr("baliza.api.crew.routes.HOLD_SECONDS", 1000)
    await start(site)
    lost = await signed_in_phone(site, "a1")
    (credential,) = await site.api.items("/crew-credentials")
    kept = await signed_in_phone(site, "a1")
    held = asyncio.create_task(lost.get("/state", params={"seen": (await lost.read("/state"))["version"]}))
    await kept.read("/state")
    await (await site.client("operator")).call("DELETE", f"/crew-credentials/{credential['id']}")
    assert "not signed in" in detail(await held, 401)
    detail(await lost.post("/presses", json=press("sos")), 401)
    await kept.read("/state")
    assert len(await site.api.items("/crew-credentials")) == 1
    assert len(await site.api.items("/crew-credentials", revoked=True)) == 2


async def test_it_works_through_a_restart_while_the_database_is_away(site):
    async with Relay(site.settings.database_url) as relay:
        await start(site, database_url=relay.url)
        phone, unused = await signed_in_phone(site, "a1"), await new_code(site, "a1")
        relay.cut()
        await site.stop("api")
        await site.start("api", ready=False, database_url=relay.url)

        async def answers():
            return (await phone.get("/state")).is_success

        await until(answers)
        await phone.call("POST", "/presses", press("status", status="at_station"))
        assert (await phone.read("/state"))["status"] == "at_station"
        assert (await try_code(site, unused["code"]))[1].status_code == 503
        relay.mend()
        assert (await try_code(site, unused["code"]))[1].status_code == 303


async def test_a_backups_rows_sign_the_phone_in_again(site):
    await start(site)
    phone = await signed_in_phone(site, "a1")
    lines = [line async for line in credential_rows.dump(site.db)]
    await site.sql("DELETE FROM crew_credentials")

    async def refused():
        return (await phone.get("/state")).status_code == 401

    await until(refused)
    async with site.db.transaction():
        await credential_rows.load(site.db, lines)
    assert (await phone.read("/state"))["vehicle"] == "a1"


async def test_a_phone_is_not_signed_out_when_the_read_for_it_failed(site, monkeypatch):
    async def times_out(_):
        raise TimeoutError

    await start(site)
    known, other = await signed_in_phone(site, "a1"), await site.client(None)
    other.headers["Cookie"] = f"baliza_crew={site.settings.domain}.new"
    assert "not signed in" in detail(await other.get(f"{other.address}/crew/state"), 401)
    monkeypatch.setattr(CachedCopy, "_read_again", times_out)
    assert "can't be checked" in detail(await other.get(f"{other.address}/crew/state"), 503)
    await known.read("/state")
