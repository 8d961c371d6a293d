"""Runs every check. A server that is away is a finding, and the other checks go on."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

from baliza.catalog import SERVICES, UDP, socket_kinds
from baliza.doctor import (
    Finding,
    archives,
    disk_forecast,
    durability,
    log_compression,
    machine,
    router,
    services,
    tables,
)
from baliza_codec.errors import UserError
from baliza_codec.registry.ports import PortEntry
from baliza_runtime.db.connections import DATABASE_FAULTS, connect
from baliza_runtime.folds.registry import Registry
from baliza_runtime.log.connection import NATS_FAULTS, Log
from baliza_runtime.log.publisher import Publisher
from baliza_runtime.service.protocol_choice import ProtocolChoice
from baliza_runtime.service.status import Statuses
from baliza_runtime.settings import Settings
from baliza_runtime.system import disks, endpoints
from baliza_runtime.system.diagnostics import describe
from baliza_runtime.system.tasks import background

ASK_SECONDS, SERVER_SECONDS = 10, 60


@dataclass
class AllChecks:
    settings: Settings
    data: Path | None
    monitors: Sequence[str]
    folders: Sequence[Path]
    least_gb: float

    async def findings(self) -> list[Finding]:
        local = endpoints.read(self.data) if self.data else None
        pids = local.pids if local else {}
        own_nats = bool(local and "nats" in pids and local.nats == self.settings.nats_url)
        own_database = bool(local and "postgres" in pids and local.database == self.settings.database_url)
        off = ProtocolChoice.parse(local.protocols if local else self.settings.protocols).off
        statuses = Statuses()
        async with httpx.AsyncClient(timeout=ASK_SECONDS, trust_env=False) as client:
            found = await _gather(
                self._log(client, pids, own_nats, off, statuses), "NATS", durability.CHECK, "serial"
            )
            reached = all(each.check != "NATS" for each in found)
            found += await _gather(self._database(own_database), "database", tables.CHECK)
            listening = {
                name
                for name, each in SERVICES.items()
                if any(UDP in socket_kinds(port) for port in each.ports.values())
            }
            monitors = (
                {name: url for name, url in local.monitors.items() if name in listening} if local else {}
            )
            found += [each async for each in machine.service_buffers(client, monitors)] or [
                machine.own_buffer()
            ]
        found += self._disks(own_nats and own_database)
        if reached:
            found += await _gather(self._forecast(statuses, own_nats), "NATS", disk_forecast.CHECK)
        return found

    async def _forecast(self, statuses: Statuses, embedded: bool) -> AsyncIterator[Finding]:
        seen = {use: disk for each in statuses.present() for use, disk in each.disks.items()}
        folder = self.data / "nats" if embedded and self.data else self.settings.log_folder
        async with Log.open(self.settings, "doctor") as log:
            await log.require()
            found = disks.measure_all(self.settings, None) | seen
            async for finding in disk_forecast.examine(log, found, Path(folder) if folder else None):
                yield finding

    def _disks(self, embedded: bool) -> list[Finding]:
        folders = list(self.folders)
        if self.data:
            # Each may be a volume of its own.
            parts = [self.data, *(self.data / name for name in ("nats", "postgres", "state"))]
            folders += {part.stat().st_dev: part for part in reversed(parts) if part.exists()}.values()
        elif self.settings.state_folder:
            folders.append(Path(self.settings.state_folder))
        found = [machine.disk(folder, self.least_gb) for folder in folders]
        if not (embedded or self.folders):
            seen = "the disks of your own NATS or database can't be seen by a client"
            found.append(
                Finding("unknown", "disk", seen, "where they are mounted, pass --folder DIR for each")
            )
        return found

    async def _database(self, embedded: bool) -> AsyncIterator[Finding]:
        async with connect(self.settings, "doctor") as connection:
            async for finding in tables.examine(connection, embedded):
                yield finding

    async def _log(
        self,
        client: httpx.AsyncClient,
        pids: dict[str, int],
        embedded: bool,
        off: Sequence[str],
        statuses: Statuses,
    ) -> AsyncIterator[Finding]:
        async with Log.open(self.settings, "doctor") as log:
            await log.require()
            server_ids = set[str]()
            if embedded and self.data:
                yield durability.embedded(self.data, pids["nats"])
            else:
                async for finding in durability.monitored(log, client, self.monitors, server_ids):
                    yield finding
            async for finding in log_compression.examine(log, server_ids):
                yield finding
            async for finding in durability.stream_room(log):
                yield finding
            async for finding in archives.examine(log):
                yield finding
            async for finding in services.examine(log, statuses):
                yield finding
            async for finding in router.examine(log):
                yield finding
            async with Publisher.open(log) as publisher:
                registry = Registry(log, publisher, snapshots=True)
                async with background("registry", registry.feed.follow()):
                    await registry.loaded.wait()
        ports = {name: port for name, port in registry.section(PortEntry).items() if port.url.startswith("/")}
        for name, port in sorted(ports.items()):
            if port.protocol in off:
                yield Finding(
                    "ok", "serial", f"{name} is not opened, since the protocol {port.protocol} is off"
                )
            else:
                yield machine.serial_device(name, port.url, _user_of(pids.get(port.protocol)))
        if not ports:
            yield Finding("ok", "serial", "no registered port is a local device")


def _user_of(pid: int | None) -> int | None:
    with suppress(OSError):
        return Path(f"/proc/{pid}").stat().st_uid
    return None


async def _gather(source: AsyncIterator[Finding], server: str, *checks: str) -> list[Finding]:
    found = []
    try:
        async with asyncio.timeout(SERVER_SECONDS):
            async for finding in source:
                found.append(finding)
    except (UserError, *NATS_FAULTS, *DATABASE_FAULTS) as error:
        seen, _, fix = (
            str(error).rpartition(": ") if isinstance(error, UserError) else (describe(error), "", "")
        )
        found.append(Finding("fault", server, seen or fix, (seen and fix) or "look at the server's own log"))
        made = {finding.check for finding in found}
        found += [
            Finding("unknown", c, "not looked at", "mend the fault above") for c in checks if c not in made
        ]
    return found
