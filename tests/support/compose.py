"""docker-compose.yml as Compose itself resolves it, and its containers as processes on loopback."""

import asyncio
import random
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import yaml

from baliza.cli.local import nats_server
from tests.support.waiting import until

ROOT = Path(__file__).parents[2]
PATH = f"{Path(sys.executable).parent}:{nats_server.binary().parent}:/usr/local/bin:/usr/bin:/bin"


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed: see .ci/run")


class Project:
    """A copy of what is deployed, so that a developer's own .env is neither read nor written."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "deploy", folder / "deploy", ignore=shutil.ignore_patterns("site"))
        for name in ("docker-compose.yml", "Makefile"):
            shutil.copy(ROOT / name, folder)

    def run(self, *command, **environment):
        environment = {"PATH": "/usr/local/bin:/usr/bin:/bin", **environment}
        return subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)

    def configure(self, **settings):
        self.run("deploy/make-secrets").check_returncode()
        with (self.folder / ".env").open("a") as file:
            file.writelines(f"{name}={value}\n" for name, value in settings.items())
        return self

    def config(self):
        return self.run(tool("docker-compose"), "--profile", "demo", "--profile", "monitoring", "config")

    def services(self):
        done = self.config()
        assert done.returncode == 0, done.stderr
        return yaml.safe_load(done.stdout)["services"]


class Containers(ExitStack):
    """Each gets a loopback address for its host name, and a folder for each of its volumes."""

    def __init__(self, project, database_url, ports):
        super().__init__()
        self.services, self._folder = project.services(), project.folder
        self._database, self._ports = urlsplit(database_url), ports
        network = f"127.{random.randrange(1, 255)}.{random.randrange(256)}"
        self.hosts = {name: f"{network}.{n}" for n, name in enumerate(self.services, 1)}
        self.processes = {}

    def _paths(self, name):
        for volume in self.services[name].get("volumes", ()):
            source, target, _ = volume.split(":")
            if not source.startswith("/"):
                (source := self._folder / "volumes" / source).mkdir(parents=True, exist_ok=True)
            yield target, str(source)

    def mapped(self, name, text):
        """`text` as it must read outside the container `name`."""
        text = re.sub(r"\b(0\.0\.0\.0|127\.0\.0\.1)\b", self.hosts[name], text)
        text = re.sub(r"(?<=[@=])([a-z-]+)(?=:\d)", lambda host: self.hosts[host[0]], text)
        text = re.sub(r"(^|(?<=:))\d{4}\b", lambda port: str(self._ports.get(int(port[0]), port[0])), text)
        text = text.replace(f"{self.hosts['database']}:5432", self._database.netloc.rpartition("@")[2])
        for target, source in self._paths(name):
            text = re.sub(rf'(^|(?<=")){target}', source, text)
        return text

    def _launch(self, name, command):
        given = self.services[name].get("environment", {})
        environment = {"PATH": PATH} | {key: self.mapped(name, value) for key, value in given.items()}
        return {
            "args": [self.mapped(name, word) for word in command],
            "env": environment,
            "cwd": self._folder,
        }

    def _command(self, name, arguments):
        service = self.services[name]
        entrypoint = service.get("entrypoint", ["baliza"] if service["image"] == "baliza:local" else [])
        return [*entrypoint, *(arguments or service["command"])]

    def start(self, name):
        process = subprocess.Popen(**self._launch(name, self._command(name, ())))
        self.processes[name] = process
        self.callback(process.wait)
        self.callback(process.kill)

    async def _finish(self, name, command):
        options = {"capture_output": True, "text": True, "timeout": 120}
        return await asyncio.to_thread(subprocess.run, **self._launch(name, command), **options)

    async def run(self, name, *arguments):
        """As `docker compose run` does."""
        return await self._finish(name, self._command(name, arguments))

    async def check(self, name):
        kind, *command = self.services[name]["healthcheck"]["test"]
        assert kind == "CMD"
        return await self._finish(name, command)

    async def healthy(self, name):
        async def passes():
            assert self.processes[name].poll() is None, f"{name} has ended"
            return (await self.check(name)).returncode == 0

        await until(passes, 150)
