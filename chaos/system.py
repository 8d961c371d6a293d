"""The system under test: real processes, restarted as `baliza up` restarts them, behind links of ours."""

import asyncio
import os
import signal
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import httpx

from baliza.cli.catalog import TCP, listing
from baliza.cli.local import postgres_server
from baliza.cli.local.folder import Folder
from baliza.cli.local.processes import Child, Process, spawn
from baliza_runtime import schema, tokens
from baliza_runtime.database import connect
from baliza_runtime.errors import UserError
from baliza_runtime.log.connection import Log
from baliza_runtime.settings import Settings, load, variable
from baliza_runtime.tasks import background
from chaos import nodes
from chaos.ledger import Ledger
from chaos.links import LOOPBACK, Link, MailServer

START_SECONDS = 150
# Only waits are shortened, so that what is under way ends soon after the last fault.
QUICK = {"alert_retry_seconds": 0.25, "sds_report_seconds": 2, "sds_retry_seconds": 0.5}


class System(AsyncExitStack):
    """`commands` gives a service another program. `settings` and `log` reach the servers directly."""

    def __init__(self, path: Path, services: Sequence[str], commands: Mapping[str, Sequence[str]]) -> None:
        super().__init__()
        self.folder = self.enter_context(Folder.open(path))
        self.services = services
        self.children: dict[str, Child] = {}
        # Those that a fault keeps dead or frozen, and how often each has ended with no fault's help.
        self.held: set[str] = set()
        self.exits = Counter[str]()
        self._killed: set[int] = set()
        self._commands = commands
        self.ports = {
            purpose: self.folder.port(purpose, kind=kind)
            for name in services
            for purpose, kind in (listing(name).ports | {f"{name}_monitor": TCP}).items()
        }

    async def start(self, ledger: Ledger, cluster: bool) -> None:
        folder = self.folder
        self.push_async_callback(self._stop_all)
        nats = nodes.start(folder, cluster)
        self.nodes = list(nats.children)
        self.children |= nats.children
        self.children["database"], database_url = postgres_server.start(folder)
        self.links = {
            name: [Link(url, folder.port(f"link to {name} {n}")) for n, url in enumerate(urls)]
            for name, urls in (("nats", nats.urls), ("database", [database_url]))
        }
        for link in (*self.links["nats"], *self.links["database"]):
            self.callback(link.reset)
            self.enter_context(closing(await link.open()))
        self.mail = MailServer(ledger, folder.port("mail"))
        await self.mail.open()
        self.callback(self.mail.close)
        own: dict[str, object] = {"nats_url": ",".join(nats.urls), "database_url": database_url}
        own |= {"mail_host": LOOPBACK, "mail_port": self.mail.port, "mail_security": "none"}
        own |= {"state_folder": folder.private("state"), **QUICK, **nats.settings}
        own |= {f"{purpose}_port": port for purpose, port in self.ports.items()}
        self.environment = {key: value for key, value in os.environ.items() if not key.startswith("BALIZA_")}
        self.environment |= {variable(key): str(value) for key, value in own.items()}
        self.settings = load(Settings, self.environment)
        async with asyncio.timeout(START_SECONDS):
            await self._start_services()

    async def _start_services(self) -> None:
        self.token = await self._prepare_database()
        self.api = httpx.AsyncClient(
            base_url=f"http://{LOOPBACK}:{self.ports['api']}/api/v1",
            headers={"Authorization": f"Bearer {self.token}"},
            timeout=20,
            trust_env=False,
        )
        await self.enter_async_context(self.api)
        self.log = await self.enter_async_context(Log.open(self.settings, "chaos"))
        await self.log.require(START_SECONDS)
        self.children |= {name: Child(name, partial(self._spawn, name)) for name in self.services}
        self.push_async_callback(self.stop, *self.services)
        await self.enter_async_context(background("restart", self._keep_running()))
        while await self.unready():
            if failed := ", ".join(self.exits):
                raise UserError(f"{failed} could not start: see {self.folder.path / 'logs'}")
            await asyncio.sleep(0.5)

    async def _prepare_database(self) -> str:
        while True:
            with suppress(UserError):
                async with connect(self.settings, "chaos"):
                    break
            await asyncio.sleep(0.2)
        await schema.migrate(self.settings)
        async with connect(self.settings, "chaos") as connection:
            return (await tokens.create(connection, "chaos", "administrator", "chaos"))[1]

    def _spawn(self, name: str) -> Process:
        own = {variable(f"{to}_url"): ",".join(each.url for each in self.links[to]) for to in self.links}
        own["BALIZA_MONITOR_PORT"] = str(self.ports[f"{name}_monitor"])
        command = self._commands.get(name) or [sys.executable, "-P", "-m", "baliza", "run", name]
        with (self.folder.private("logs") / f"{name}.log").open("ab") as log:
            return spawn(command, env=self.environment | own, stdout=log, stderr=log)

    async def _keep_running(self) -> None:
        while True:
            for name, child in self.children.items():
                pid = child.process.pid
                if name not in self.held and child.revive() and pid not in self._killed:
                    self.exits[name] += 1
            await asyncio.sleep(0.1)

    def signal(self, name: str, number: signal.Signals) -> None:
        """To the process and its children. It is stopped first, so that it forks no more meanwhile."""
        process = self.children[name].process
        if process.poll() is not None:
            return
        if number == signal.SIGKILL:
            self._killed.add(process.pid)
        process.send_signal(signal.SIGSTOP)
        for pid in (*_children_of(process.pid), process.pid):
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    async def stop(self, *names: str) -> None:
        self.held |= set(names)
        for name in names:
            self.signal(name, signal.SIGCONT)
        await asyncio.gather(*(self.children[name].stop(15) for name in names))

    async def _stop_all(self) -> None:
        await self.stop(*self.children)

    async def unready(self) -> list[str]:
        found = []
        for name in self.services:
            try:
                answer = await self.api.get(f"http://{LOOPBACK}:{self.ports[f'{name}_monitor']}/readyz")
                found += [f"unready: {name}: {fault}" for fault in answer.json()["faults"].values()]
            except httpx.TransportError:
                found.append(f"unready: {name} does not answer")
        return found

    async def call(self, method: str, path: str, body: object = None, **query: Any) -> Any:
        """The answer's JSON, or None if there is no good answer."""
        with suppress(httpx.TransportError):
            if (answer := await self.api.request(method, path, json=body, params=query)).is_success:
                return answer.json()
        return None


def _children_of(parent: int) -> list[int]:
    found = []
    for thread in Path(f"/proc/{parent}/task").glob("*/children"):
        with suppress(OSError):
            found += [int(pid) for pid in thread.read_text().split()]
    return found
