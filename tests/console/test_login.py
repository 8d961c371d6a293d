import re

from tests.api.answers import detail
from tests.support.browser import PASSWORD, add_user
from tests.support.client import Api
from tests.support.samples import position
from tests.support.site import Site
from tests.support.waiting import until


async def log_in(client, user="desk", password=PASSWORD, **fields):
    page = await client.get(f"{client.address}/login")
    check = re.search(r'name="check" value="(\w+)"', page.text)[1]
    form = {"user": user, "password": password, "check": check} | fields
    response = await client.post(f"{client.address}/login", data=form)
    if response.status_code == 303:
        shell = await client.get(f"{client.address}/console/")
        client.headers["X-CSRF-Token"] = re.search(r'"csrf": "(\w+)"', shell.text)[1]
    return response


async def serve(site, **settings):
    await site.start("api", **settings)
    await add_user(site, "desk", "operator")
    return await site.client(None)


async def test_a_session_is_a_private_cookie_whose_changes_need_the_csrf_token(site):
    client = await serve(site)
    assert (await log_in(client, check="0" * 32)).status_code == 403
    response = await log_in(client, next="//example.org/console/")
    assert response.headers["location"] == "/console/"
    assert re.search(r"HttpOnly; Max-Age=43200; Path=/; SameSite=lax", response.headers["set-cookie"])
    assert (await site.sql("SELECT password FROM users"))[0][0].startswith("$argon2id$")
    policy = (await client.get(f"{client.address}/console/")).headers["content-security-policy"]
    assert ("default-src 'none'" in policy, "unsafe" in policy) == (True, False)

    message = {"to": "1001", "text": "hello"}
    assert (await client.call("POST", "/messages", message))["by"] == "desk"
    assert "needs the role administrator" in detail(await client.get("/users"), 403)
    del client.headers["X-CSRF-Token"]
    assert "X-CSRF-Token" in detail(await client.post("/messages", json=message), 403)
    assert (await client.post(f"{client.address}/logout")).status_code == 403

    await site.sql("UPDATE sessions SET expires = now()")

    async def ended():
        return (await client.get("/session")).status_code == 401

    await until(ended)


async def test_guessing_is_throttled_and_every_refusal_reads_alike(site):
    client = await serve(site)
    refusals = [
        await log_in(client, "nobody"),
        await log_in(client, domain="other"),
        await log_in(client, "\0"),
    ]
    refusals += [await log_in(client, password=f"guess {number}") for number in range(5)]
    assert {(each.status_code, "is wrong." in each.text) for each in refusals} == {(401, True)}
    assert (await log_in(client)).status_code == 429
    failures = await site.wait_events("access_changed", count=5)
    assert {(each["action"], each["subject"]) for each in failures} == {("login_failed", "desk")}


async def test_deactivating_a_user_ends_their_stream_and_the_command_lets_them_back_in(site):
    client = await serve(site)
    await log_in(client)
    async with client.live(kind="position") as stream:
        await site.api.call("PUT", "/users/desk", {"role": "operator", "active": False})
        assert [each async for each in stream] == []
    assert (await log_in(client)).status_code == 401
    status, password, _ = await site.command("user", "reset", "Desk")
    assert (status, (await log_in(client, password=password.strip())).status_code) == (0, 303)
    assert "there is no user 'typo'" in (await site.command("user", "reset", "typo"))[2]


async def test_a_new_password_ends_the_other_sessions(site):
    client, other = await serve(site), await site.client(None)
    await log_in(client), await log_in(other)
    change = {"old": PASSWORD, "new": "short"}
    assert "needs 10 to 200" in detail(await client.post(f"{client.address}/password", json=change), 422)
    await client.call("POST", f"{client.address}/password", change | {"new": "contraseña nueva"})
    assert [(await each.get("/session")).status_code for each in (client, other)] == [200, 401]
    assert (await log_in(other, password="contrasen\u0303a nueva")).status_code == 303


async def test_one_api_serves_two_domains_and_nobody_reaches_the_other(site, nats_url, embedded_url):
    async with Site(nats_url, embedded_url) as far:
        client = await serve(site, api_domains=far.settings.domain)
        await site.start("projector"), await far.start("projector")
        await site.publish(position(0, "tracker:1")), await far.publish(position(0, "tracker:2"))
        await site.projected(), await far.projected()
        assert (await log_in(client, domain=far.settings.domain)).status_code == 401
        await add_user(far, "desk", "viewer")
        await log_in(client, domain=far.settings.domain)
        token = (await far.command("token", "create", "far"))[1].strip()
        async with Api(site.api.address, token) as far_token:
            for caller, own in ((site.api, "tracker:1"), (client, "tracker:2"), (far_token, "tracker:2")):
                assert [each["id"] for each in await caller.items("/devices")] == [own]
                assert [each["device"] for each in await caller.items("/events", kind="position")] == [own]
        secret = client.cookies["baliza_session"].partition(".")[2]
        forged = {"Cookie": f"baliza_session={site.settings.domain}.{secret}"}
        assert (await client.get("/devices", headers=forged)).status_code == 401
