"""Starts the servers and each service, keeps them running, and stops them in order."""

import asyncio
import json
import os
import signal
import sys
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import PackageNotFoundError
from pathlib import Path

import msgspec
import structlog

from baliza.catalog import listing
from baliza.supervisor import hung_services, nats_server, postgres_server
from baliza.supervisor.data_folder import Folder
from baliza.supervisor.disk_reserve import full_folders, keep_reserve
from baliza.supervisor.free_ports import try_port
from baliza.supervisor.nats_recovery import NatsRecovery
from baliza.supervisor.processes import POLL_SECONDS, Child, Process, spawn
from baliza_codec.errors import UserError
from baliza_runtime.credentials import tokens, users
from baliza_runtime.db import schema
from baliza_runtime.db.connections import connect
from baliza_runtime.folds.feed import STILL_READING
from baliza_runtime.ingest.spool_draining import drain_spools
from baliza_runtime.log.connection import NATS_FAULTS, Log
from baliza_runtime.log.streams import apply_compression
from baliza_runtime.service.protocol_choice import ProtocolChoice
from baliza_runtime.settings import Settings, load, variable
from baliza_runtime.system import diagnostics, disks, endpoints
from baliza_runtime.system.endpoints import Endpoints
from baliza_runtime.system.files import write_private
from baliza_runtime.system.health_endpoints import NEEDS_OPERATOR
from baliza_runtime.system.sockets import host_and_port
from baliza_runtime.system.tasks import first_of

logger = structlog.get_logger()

# Recovery after a crash can take minutes; a server that isn't ours is either there or not.
EMBEDDED_SECONDS, EXTERNAL_SECONDS, SERVICE_SECONDS = 900, 5, 120
SERVER_STOP_SECONDS = 60
FIRST_READ_SECONDS = 3600
CHECK_SECONDS = 1
FIRST_USER = "admin"


class Supervisor:
    def __init__(self, folder: Folder, names: Sequence[str], listen: str | None, free_ports: bool) -> None:
        self._folder = folder
        self._names = names
        self._environment = {"BALIZA_LOG_FORMAT": "text", **os.environ}
        if listen:
            self._environment["BALIZA_LISTEN"] = listen
        # A protocol that is asked for by name is on.
        protocols = ProtocolChoice.parse(self._settings.protocols).setting_with(names)
        self._environment["BALIZA_PROTOCOLS"] = protocols
        self._ports = self._claim_ports(free_ports)
        self._monitors = {
            name: folder.port(f"{name}_monitor", self._settings.monitor_listen) for name in names
        }
        self._servers: list[Child] = []
        self._services: list[Child] = []

    @property
    def _settings(self) -> Settings:
        return load(Settings, self._environment)

    def _claim_ports(self, free: bool) -> dict[str, int]:
        """Reads all settings and tries all ports, so that a mistake shows before anything starts."""
        ports = {}
        for name in self._names:
            settings = load(listing(name).settings(), self._environment)
            for purpose, kind in listing(name).ports.items():
                port = getattr(settings, f"{purpose}_port")
                if free or not port:
                    port = self._folder.port(purpose, settings.listen, kind)
                try_port(settings.listen, port, kind, purpose)
                ports[purpose] = port
                self._environment[variable(f"{purpose}_port")] = str(port)
        return ports

    async def run(self, on_ready: Callable[[Endpoints], Awaitable[None]]) -> None:
        diagnostics.configure("up", self._settings)
        stopping = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                asyncio.get_running_loop().add_signal_handler(number, stopping.set)
        self._file.unlink(missing_ok=True)
        try:
            await first_of(self._start_and_watch(on_ready), stopping.wait())
        finally:
            self._file.unlink(missing_ok=True)
            grace = self._settings.shutdown_seconds * 2 + 5
            await asyncio.gather(*(child.stop(grace) for child in self._services))
            await asyncio.gather(*(child.stop(SERVER_STOP_SECONDS) for child in self._servers))

    @property
    def _file(self) -> Path:
        return self._folder.path / endpoints.FILE_NAME

    async def _start_and_watch(self, on_ready: Callable[[Endpoints], Awaitable[None]]) -> None:
        patience = self._start_servers()
        if self._servers and full_folders(self._folder.path):
            await self._listen_until_there_is_room()
        await self._prepare_servers(patience)
        self._start_services()
        await asyncio.gather(
            *(self._until(partial(self._ask_ready, name), SERVICE_SECONDS) for name in self._names)
        )

        async def announce() -> None:
            await on_ready(self._write_endpoints())
            await asyncio.Event().wait()

        care = [self._replace_if_hung(child) for child in self._services]
        care += (self._look_after(child) for child in self._servers)
        await first_of(announce(), self._watch(), self._drain_protocols_that_are_off(), *care)

    async def _drain_protocols_that_are_off(self) -> None:
        settings = msgspec.structs.replace(self._settings, state_folder=str(self._folder.private("state")))
        off = ProtocolChoice.parse(settings.protocols).off
        await asyncio.gather(*(drain_spools(settings, name) for name in off))
        await asyncio.Event().wait()

    def _start_services(self) -> None:
        self._services = self._services or [Child(name, partial(self._spawn, name)) for name in self._names]

    async def _listen_until_there_is_room(self) -> None:
        """The servers can't work, but emergencies can be spooled and go to the last resort."""
        logger.error("the disk is full, so only emergencies are taken until you free or add space")
        self._start_services()

        async def room() -> None:
            while full_folders(self._folder.path):
                await asyncio.sleep(CHECK_SECONDS)

        await first_of(room(), self._watch(announce=False))
        await asyncio.gather(*(child.stop(SERVER_STOP_SECONDS) for child in self._servers))
        for child in (*self._servers, *self._services):
            while child.process.poll() is not None and not child.revive():
                await asyncio.sleep(POLL_SECONDS)

    async def _watch(self, announce: bool = True) -> None:
        stale = False
        while True:
            await asyncio.sleep(POLL_SECONDS * 2)
            for child in (*self._servers, *self._services):
                status = child.process.returncode or child.process.poll()
                try:
                    if child.revive():
                        logger.warning("restarted a process", process=child.name, status=status)
                        stale = True
                except OSError as error:
                    logger.error("a process can't be started", process=child.name, error=str(error))
            if stale and announce:
                # With a full disk this is tried until there is room.
                with suppress(OSError):
                    self._write_endpoints()
                    stale = False

    async def _replace_if_hung(self, child: Child) -> None:
        settings = self._settings
        watch = hung_services.HungWatch(settings.hung_seconds)
        while True:
            if await watch.check(child, _reachable(settings.monitor_listen), self._monitors[child.name]):
                logger.error("killed a service that no longer answered", process=child.name)
            await asyncio.sleep(CHECK_SECONDS)

    async def _look_after(self, server: Child) -> None:
        settings, home = self._settings, self._folder.path / server.name
        if server.name == "nats":
            await NatsRecovery(server, home, settings.nats_url, settings).run()
        # PostgreSQL recovers by itself, given room. The reserve of NATS serves a disk that both are on.
        while True:
            disk, logs = disks.measure(home, settings), disks.measure(self._folder.path / "nats", settings)
            if disk and not (logs and logs.id == disk.id):
                keep_reserve(home, disk)
            await asyncio.sleep(CHECK_SECONDS)

    def _start_servers(self) -> dict[str, float]:
        """Returns how long each may take to answer."""
        patience: dict[str, float] = {}
        for name, server in (("nats_url", nats_server), ("database_url", postgres_server)):
            patience[name] = EXTERNAL_SECONDS
            if not getattr(self._settings, name):
                try:
                    child, self._environment[variable(name)] = server.start(self._folder)
                except PackageNotFoundError as missing:
                    raise UserError(
                        f"this installation has no embedded server ({missing.name}), as in the container"
                        f" image: set {variable(name)}, or use docker-compose.yml"
                    ) from None
                self._servers.append(child)
                disk = "BALIZA_LOG_FOLDER" if server is nats_server else "BALIZA_DATABASE_FOLDER"
                self._environment[disk] = str(self._folder.path / child.name)
                patience[name] = EMBEDDED_SECONDS
        return patience

    async def _prepare_servers(self, patience: dict[str, float]) -> None:
        await self._until(self._reach_database, patience["database_url"])
        await schema.migrate(self._settings)
        await self._keep_token()
        await self._keep_login()
        self._folder.save()
        async with Log.open(self._settings, "up") as log:
            await self._until(partial(log.require, 0.2), patience["nats_url"])
            if own := next((child for child in self._servers if child.name == "nats"), None):
                await self._apply_compression(own, log)

    async def _apply_compression(self, server: Child, log: Log) -> None:
        """Restarts NATS before the services need it. If this fails, the projector makes the change."""
        link = await log.link()
        with suppress(*NATS_FAULTS):
            if await link.call(apply_compression(link.jetstream, self._settings)):
                logger.info("restarting NATS, so that it follows BALIZA_LOG_COMPRESSION")
                await server.stop(SERVER_STOP_SECONDS)
                await asyncio.wait([link.lost])
                while not server.revive():
                    await asyncio.sleep(POLL_SECONDS)
                await self._until(partial(log.require, 0.2), EMBEDDED_SECONDS)

    async def _reach_database(self) -> None:
        async with connect(self._settings, "up"):
            pass

    async def _keep_token(self) -> None:
        """The same token serves from start to start, until someone revokes it."""
        kept = self._folder.kept
        async with connect(self._settings, "up") as connection:
            if tokens.digest(kept.token) not in await tokens.valid(connection):
                _, kept.token = await tokens.create(connection, "admin", "administrator", "baliza up")

    async def _keep_login(self) -> None:
        """The first user's password is kept for as long as it works."""
        kept = self._folder.kept
        async with connect(self._settings, "up") as connection:
            if not await users.listing(connection):
                kept.password = users.new_password()
                self._folder.save()
                await users.create(connection, FIRST_USER, "administrator", await users.hashed(kept.password))
            elif kept.password and not await users.matches(
                await users.hash_of(connection, FIRST_USER), kept.password
            ):
                kept.password = ""

    async def _until(self, attempt: Callable[[], Awaitable[None]], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while True:
            try:
                return await attempt()
            except UserError as error:
                for child in (*self._servers, *self._services):
                    if child.process.poll() is not None:
                        raise UserError(f"{child.name} could not start: {child.explain()}") from None
                # A first start without snapshots reads the whole log, however long that takes.
                if time.monotonic() > deadline + FIRST_READ_SECONDS * (STILL_READING in str(error)):
                    raise
            await asyncio.sleep(POLL_SECONDS * 2)

    def _spawn(self, name: str) -> Process:
        own = {
            "BALIZA_MONITOR_PORT": str(self._monitors[name]),
            "BALIZA_STATE_FOLDER": str(self._folder.private("state")),
        }
        # -P keeps the current folder's modules out of the import path.
        command = [sys.executable, "-P", "-m", "baliza", "run", name]
        return spawn(command, env=self._environment | own, pass_fds=[self._folder.lock])

    async def _ask_ready(self, name: str) -> None:
        try:
            host = _reachable(self._settings.monitor_listen)
            faults = json.loads(await hung_services.get(host, self._monitors[name], "/readyz", 5))["faults"]
        except (OSError, ValueError):
            raise UserError(f"{name} does not answer") from None
        # The rest must run meanwhile: devices still report, and the remedy needs a running system.
        if not all(fault.startswith(NEEDS_OPERATOR) for fault in faults.values()):
            raise UserError(f"{name} is not ready: {'; '.join(faults.values())}")

    def _write_endpoints(self) -> Endpoints:
        settings = self._settings
        found = Endpoints(
            api=_url(settings.listen, self._ports["api"]) if "api" in self._ports else "",
            token=self._folder.kept.token,
            nats=settings.nats_url,
            database=settings.database_url,
            ports={name: port for name, port in self._ports.items() if name != "api"},
            pids={child.name: child.process.pid for child in (*self._servers, *self._services)},
            domain=settings.domain,
            user=FIRST_USER,
            password=self._folder.kept.password,
            protocols=settings.protocols,
            partitions=settings.partitions,
            monitors={name: _url(settings.monitor_listen, port) for name, port in self._monitors.items()},
        )
        write_private(self._file, msgspec.json.format(msgspec.json.encode(found)) + b"\n")
        return found


def _reachable(host: str) -> str:
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)


def _url(host: str, port: int) -> str:
    return f"http://{host_and_port(_reachable(host), port)}"
