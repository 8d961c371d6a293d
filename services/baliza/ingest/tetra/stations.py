"""What is known of each port, whichever connection it has now."""

import asyncio
from collections.abc import Mapping
from datetime import UTC, datetime

from baliza.ingest.tetra.outbox import Job, Outbox
from baliza_codec.tetra.dialogue_steps import Ready
from baliza_runtime.serial import Port

SWEEP_SECONDS = 0.25


class Station:
    """A port's radio and its outbox. `ready` is set while a radio that has started up is there."""

    def __init__(self, most_jobs: int) -> None:
        self.outbox = Outbox(most_jobs)
        self.wake = asyncio.Event()
        self.ready: Ready | None = None
        self.bridge_fault: str | None = None

    def add(self, job: Job) -> None:
        self.outbox.add(job)
        self.wake.set()

    def show(self, port: Port, radio_fault: str | None = None) -> None:
        """Reports the port's state, if there is anything to say yet."""
        if self.ready and self.ready.ssi is None:
            radio_fault = "the radio gave no identity in answer to AT+CNUMF?"
        if fault := self.bridge_fault or radio_fault:
            port.report(False, fault)
            self.outbox.abandon(fault)
        elif self.ready:
            port.report(True)


class Stations:
    def __init__(self, most_jobs: int) -> None:
        self._most_jobs = most_jobs
        self._stations: dict[str, Station] = {}
        self.ports: Mapping[str, Port] = {}

    def __getitem__(self, name: str) -> Station:
        if name not in self._stations:
            self._stations[name] = Station(self._most_jobs)
        return self._stations[name]

    def healthy(self) -> list[tuple[Station, Ready]]:
        up = (self[name] for name, port in self.ports.items() if port.state and port.state.up)
        return [(station, station.ready) for station in up if station.ready]

    def withdraw(self, name: str, key: str) -> None:
        if station := self._stations.get(name):
            station.outbox.withdraw(key)

    async def sweep(self, registered: Mapping[str, object], loaded: asyncio.Event) -> None:
        while True:
            await asyncio.sleep(SWEEP_SECONDS)
            for name, station in list(self._stations.items()):
                station.outbox.expire(datetime.now(UTC))
                if loaded.is_set() and name not in self.ports and name not in registered:
                    self._stations.pop(name).outbox.abandon("the port was removed")
                elif len(station.outbox):
                    station.wake.set()
