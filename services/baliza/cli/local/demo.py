"""The simulated fleet of `baliza demo`."""

import asyncio
import os
import sys
from pathlib import Path

from baliza.cli.local.processes import Child, spawn
from baliza_runtime.errors import UserError

VARIABLES = ("BALIZA_NATS_URL", "BALIZA_DATABASE_URL")


def refuse_real_servers() -> None:
    for name in VARIABLES:
        if os.environ.get(name):
            raise UserError(f"{name} is set, and the demo would leave made-up devices there: unset it")


async def drive(data: Path, seconds: float) -> None:
    command = [sys.executable, "-P", "-m", "baliza", "sim", "tracker", "--data", data]
    command += ["--count", "25", "--interval", "2", "--duration", str(seconds)]
    fleet = Child("fleet", lambda: spawn(command))
    try:
        while fleet.process.poll() is None:
            await asyncio.sleep(0.5)
    finally:
        await fleet.stop(2)
