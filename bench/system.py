"""A throwaway `baliza up` to measure."""

import asyncio
import os
import secrets
import sys
import tempfile
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from baliza.cli.local.processes import Child, spawn
from baliza_runtime import endpoints
from baliza_runtime.database import connect, schema_of
from baliza_runtime.settings import Settings


@dataclass(frozen=True)
class Options:
    seconds: float
    trackers: int
    timescale_url: str | None

    @property
    def databases(self) -> dict[str, str | None]:
        timescale = {"TimescaleDB": self.timescale_url} if self.timescale_url else {}
        return {"embedded PostgreSQL": None, **timescale}


class System:
    def __init__(self, data: Path, http: httpx.AsyncClient) -> None:
        self.data = data
        self.endpoints = found = endpoints.read(data)
        self.settings = Settings(nats_url=found.nats, database_url=found.database, domain=found.domain)
        self.http = http
        http.base_url = httpx.URL(f"{found.api}/api/v1")
        http.headers["Authorization"] = f"Bearer {found.token}"

    async def metric(self, service: str, name: str) -> float:
        """The sum over the metric's labels."""
        text = (await self.http.get(f"{self.endpoints.monitors[service]}/metrics")).text
        lines = (line for line in text.splitlines() if line.startswith((f"{name} ", f"{name}{{")))
        return sum(float(line.rpartition(" ")[2]) for line in lines)

    def cpu_seconds(self) -> dict[str, float]:
        """Used so far by each process and its running children."""
        used = {}
        for name, pid in self.endpoints.pids.items():
            family = [str(pid), *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
            used[name] = sum(map(_cpu_seconds, family))
        return used


def _cpu_seconds(pid: str) -> float:
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return 0
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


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
