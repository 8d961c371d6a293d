"""A throwaway `baliza up` to measure."""

import asyncio
import os
import secrets
import signal
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import httpx

from baliza.supervisor.processes import Child, spawn
from baliza_runtime.db.connections import connect, schema_of
from baliza_runtime.settings import Settings
from baliza_runtime.system import endpoints


@dataclass(frozen=True)
class Options:
    seconds: float
    trackers: int
    timescale_url: str | None
    runs: int = 3
    minutes: float = 40
    embedded: bool = True
    records: tuple[int, ...] = (20_000, 2_000_000)
    records_a_message: int = 1
    services: tuple[str, ...] = ()
    grid_side: int = 1600
    rate: int | None = None
    export_rows: int = 5_000_000
    report_vehicles: tuple[int, ...] = (50, 100)
    report_days: int = 30
    side_runs: int = 3

    @property
    def databases(self) -> dict[str, str | None]:
        timescale = {"TimescaleDB": self.timescale_url} if self.timescale_url else {}
        return {"embedded PostgreSQL": None, **timescale} if self.embedded else {**timescale}


class System:
    def __init__(self, data: Path, http: httpx.AsyncClient) -> None:
        self.data = data
        self.endpoints = found = endpoints.read(data)
        self.settings = Settings(nats_url=found.nats, database_url=found.database, domain=found.domain)
        self.http = http
        http.base_url = httpx.URL(f"{found.api}/api/v1")
        http.headers["Authorization"] = f"Bearer {found.token}"

    async def metric(self, service: str, name: str) -> float:
        """The sum over the metric's labels. It is read often, and httpx would take 2% of the CPU."""
        url = urlsplit(self.endpoints.monitors[service])
        reader, writer = await asyncio.open_connection(url.hostname, url.port)
        with closing(writer):
            writer.write(b"GET /metrics HTTP/1.0\r\n\r\n")
            text = (await reader.read()).decode()
        lines = (line for line in text.splitlines() if line.startswith((f"{name} ", f"{name}{{")))
        return sum(float(line.rpartition(" ")[2]) for line in lines)

    async def command(self, *arguments: str) -> None:
        command = [sys.executable, "-m", "baliza", *arguments, "--data", str(self.data)]
        process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.DEVNULL)
        if await process.wait():
            raise SystemExit(f"baliza {arguments[0]} failed")

    async def restart_seconds(self, service: str) -> float:
        """Kills it, and times its successor from the process's start until it is ready."""
        os.kill(old := self.endpoints.pids[service], signal.SIGKILL)
        while self.endpoints.pids[service] == old:
            await asyncio.sleep(0.02)
            self.endpoints = endpoints.read(self.data)
        began = int(_stat(str(self.endpoints.pids[service]))[19]) / os.sysconf("SC_CLK_TCK")
        while True:
            with suppress(httpx.TransportError):
                if (await self.http.get(f"{self.endpoints.monitors[service]}/readyz")).is_success:
                    return time.clock_gettime(time.CLOCK_BOOTTIME) - began
            await asyncio.sleep(0.02)

    def memory_megabytes(self, field: str) -> dict[str, float]:
        """Each service's resident memory: VmRSS is the present, and VmHWM the peak."""
        found = {}
        for service in self.endpoints.monitors:
            status = Path(f"/proc/{self.endpoints.pids[service]}/status").read_text()
            found[service] = int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6
        return found

    def cpu_seconds(self) -> dict[str, float]:
        """Used so far by each process and its running children."""
        used = {}
        for name, pid in self.endpoints.pids.items():
            family = [str(pid), *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
            used[name] = sum(map(_cpu_seconds, family))
        if "postgres" not in used:
            used["postgres"] = _other_postgres_seconds()
        return used


def _stat(pid: str) -> list[str]:
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def _cpu_seconds(pid: str) -> float:
    try:
        fields = _stat(pid)
    except OSError:
        return 0
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def _other_postgres_seconds() -> float:
    """A database that `baliza up` didn't start is taken to be every PostgreSQL process on this machine."""
    total = 0.0
    for name in Path("/proc").glob("[0-9]*/comm"):
        with suppress(OSError):
            total += _cpu_seconds(name.parent.name) if name.read_text() == "postgres\n" else 0
    return total


@asynccontextmanager
async def running(database_url: str | None = None, settings: Mapping[str, str] = {}) -> AsyncIterator[System]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("BALIZA_")}
    environment |= {
        "BALIZA_DOMAIN": f"bench_{secrets.token_hex(4)}",
        "BALIZA_LOG_LEVEL": "warning",
        **settings,
    }
    environment["BALIZA_DATABASE_URL"] = database_url or ""
    with tempfile.TemporaryDirectory(prefix="baliza-bench-") as name:
        command = [sys.executable, "-m", "baliza", "up", "--data", name, "--free-ports"]
        up = Child("up", lambda: spawn(command, env=environment, stdout=asyncio.subprocess.DEVNULL))
        try:
            while not (Path(name) / endpoints.FILE_NAME).exists():
                if up.process.poll() is not None:
                    raise SystemExit("baliza up did not start")
                await asyncio.sleep(0.1)
            async with httpx.AsyncClient(timeout=120, trust_env=False) as http:
                yield System(Path(name), http)
        finally:
            await up.stop(90)
            if database_url:
                async with connect(Settings(database_url=database_url), "bench") as connection:
                    schema = schema_of(environment["BALIZA_DOMAIN"])
                    await connection.execute(f"DROP SCHEMA IF EXISTS {schema} CASCADE")
