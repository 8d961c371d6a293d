"""The compose file's own commands and environments, run as processes against real servers."""

import re
import secrets
from contextlib import AsyncExitStack
from urllib.parse import urlsplit

import asyncpg
import httpx
import pytest

from baliza.cli.catalog import SERVICES
from baliza.cli.local.ports import Reservations
from baliza_sim import town
from tests.support.compose import ROOT, Containers, Project, tool
from tests.support.waiting import until


async def database_like_the_images(stack, url):
    """Has the database `baliza`, as POSTGRES_DB makes it. The tests' server keeps its own password."""
    connection = await asyncpg.connect(url)
    stack.push_async_callback(connection.close)
    if not await connection.fetchval("SELECT true FROM pg_database WHERE datname = 'baliza'"):
        await connection.execute("CREATE DATABASE baliza")
    return urlsplit(url).password


@pytest.fixture
async def deployed(tmp_path, timescale_url):
    """With NATS up and the migration done."""
    tool("wget")
    async with AsyncExitStack() as stack:
        reserved = stack.enter_context(Reservations())
        ports = {
            name: reserved.take(kind=kind) for each in SERVICES.values() for name, kind in each.ports.items()
        }
        project = Project(tmp_path).configure(
            DATABASE_PASSWORD=await database_like_the_images(stack, timescale_url),
            BALIZA_DOMAIN=f"t{secrets.token_hex(6)}",
            BALIZA_OSM_FILE="/site/town.osm",
            **{f"BALIZA_{name.upper()}_PORT": port for name, port in ports.items()},
        )
        (tmp_path / "deploy/site/town.osm").write_bytes(town.generate())
        inner = {port: reserved.take() for port in (4222, 8222, 9400)}
        containers = stack.enter_context(Containers(project, timescale_url, inner))
        configuration = tmp_path / "deploy/nats.conf"
        configuration.write_text(containers.mapped("nats", configuration.read_text()))
        containers.start("nats")
        await containers.healthy("nats")
        await printed(containers, "migrate")
        client = await stack.enter_async_context(httpx.AsyncClient(trust_env=False, timeout=30))

        async def get(name, port, path):
            port = (inner | ports)[port]
            return (await client.get(f"http://{containers.hosts[name]}:{port}{path}")).raise_for_status()

        token = await printed(containers, "migrate", "token", "create", "test")
        client.headers["Authorization"] = f"Bearer {token}"
        yield containers, get


async def printed(containers, name, *arguments):
    done = await containers.run(name, *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.timeout(600)
async def test_the_deployment_works_from_migration_to_demo_to_stop(deployed):
    containers, get = deployed

    async def items(path):
        return (await get("api", "api", f"/api/v1{path}")).json()["items"]

    assert (await get("nats", 8222, "/varz")).json()["jetstream"]["config"]["sync_always"] is True
    assert (await get("nats", 8222, "/varz")).json()["auth_required"] is True
    assert (await containers.check("api")).returncode == 1
    for name in SERVICES:
        containers.start(name)
    for name in SERVICES:
        await containers.healthy(name)

    assert await printed(containers, "migrate", "user", "list") == ""
    assert await printed(containers, "migrate", "user", "create", "admin", "--role", "administrator")

    metrics = "".join([(await get(name, 9400, "/metrics")).text for name in SERVICES])
    watched = set(re.findall(r"baliza_\w+", (ROOT / "deploy/prometheus/rules.yml").read_text()))
    assert watched
    assert watched <= set(re.findall(r"^# TYPE (\w+)", metrics, re.M))

    containers.start("demo")

    async def every_protocol_has_reported():
        assert containers.processes["demo"].poll() is None
        heard = {
            each["id"].partition(":")[0] for each in await items("/devices?limit=1000") if each["position"]
        }
        return heard >= {"tracker", "tetra", "mesh", "triorge"} and len(await items("/ports")) == 2

    await until(every_protocol_has_reported, 150)
    containers.processes["demo"].kill()

    await get("osmand", "osmand", "/?id=van&lat=42.25&lon=-8.75&timestamp=1700000000")

    async def stored():
        return [each for each in await items("/devices?limit=1000") if each["id"] == "osmand:van"]

    await until(stored)
    await printed(containers, "dashboard-role")
    grafana = containers.services["grafana"]["environment"]
    login = "postgresql://{BALIZA_DASHBOARD_USER}:{BALIZA_DASHBOARD_PASSWORD}@{BALIZA_DASHBOARD_HOST}"
    url = containers.mapped("grafana", (login + "/{BALIZA_DASHBOARD_DATABASE}").format(**grafana))
    connection = await asyncpg.connect(url)
    try:
        rows = await connection.fetch("SELECT lat, lon FROM dashboard_positions WHERE device = 'osmand:van'")
        assert list(map(tuple, rows)) == [(42.25, -8.75)]
        assert await connection.fetchval("SELECT true FROM pg_extension WHERE extname = 'timescaledb'")
    finally:
        await connection.close()

    before = {each["url"] for each in await items("/ports")}
    containers.start("demo")

    async def ports_are_new_and_up():
        assert containers.processes["demo"].poll() is None
        return len([each for each in await items("/ports") if each["up"] and each["url"] not in before]) == 2

    await until(ports_are_new_and_up, 150)

    for name in ("demo", *SERVICES):
        containers.processes[name].terminate()
    await until(lambda: all(containers.processes[name].poll() is not None for name in SERVICES))
    assert {name: containers.processes[name].returncode for name in SERVICES} == dict.fromkeys(SERVICES, 0)
