"""The wheel, outside the checkout."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

from tests.support.system import System

ROOT = Path(__file__).parents[2]


async def test_the_wheel_runs_a_system_outside_the_checkout(tmp_path, site):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
    # A bare environment has the dependencies on its path, but not the link from them to the checkout.
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    path = os.pathsep.join([str(tmp_path / "installed"), sysconfig.get_path("purelib")])
    executable = (tmp_path / "bare/bin/python", "-m", "baliza")
    environment = site.environment | {"PYTHONPATH": path, "BALIZA_DOMAIN": f"{site.settings.domain}_wheel"}

    async with System(tmp_path / "data", environment=environment, executable=executable) as system:
        assert await system.api.items("/devices") == []
        assert (await system.api.get(f"{system.api.address}/docs")).status_code == 200
