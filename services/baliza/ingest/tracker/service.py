"""Tracker ingest's shell."""

import socket
from contextlib import ExitStack, closing
from datetime import UTC, datetime

from baliza.ingest.tracker.commander import Commander
from baliza.ingest.tracker.history import follow_history_requests
from baliza.ingest.tracker.receiver import Receiver
from baliza.ingest.tracker.renumbering import Renumbering
from baliza.ingest.tracker.routes import Routes
from baliza.ingest.tracker.settings import TrackerSettings
from baliza.ingest.tracker.tcp import TcpPort
from baliza_codec.events.gaps import IngestStarted
from baliza_codec.tracker import CRC_NAMES
from baliza_runtime.contest import Contest
from baliza_runtime.errors import UserError
from baliza_runtime.files import state_folder
from baliza_runtime.intake import Intake
from baliza_runtime.lifecycle import Lifecycle, Service
from baliza_runtime.sockets import allow_connections, bind
from baliza_runtime.udp import UdpPort


async def start(life: Lifecycle, settings: TrackerSettings) -> None:
    if settings.tracker_crc not in CRC_NAMES:
        raise UserError(f"BALIZA_TRACKER_CRC={settings.tracker_crc!r} is not one of {', '.join(CRC_NAMES)}")
    allow_connections(settings.tracker_tcp_connections)
    # The sockets are opened first so that they close last, after the publisher has drained.
    udp = life.enter_context(closing(UdpPort(settings.listen, settings.tracker_port, "tracker")))
    listener = life.enter_context(
        bind(settings.listen, settings.tracker_tcp_port, socket.SOCK_STREAM, "tracker")
    )
    connections = life.enter_context(ExitStack())
    intake = await Intake.start(life, settings, "tracker")
    receiver = Receiver(settings, intake, udp)
    routes = await life.enter(Routes.open(state_folder(settings, "tracker"), receiver.sessions))
    contest = Contest(intake.log, routes.freshness)
    await contest.start(life)
    await follow_history_requests(life, intake, receiver, routes, contest, settings.tracker_crc)
    renumbering = Renumbering(intake, receiver)
    intake.admission.is_expected = renumbering.expects
    await renumbering.start(life)
    await Commander(settings, receiver, routes, renumbering, contest).start(life, intake)
    tcp = connections.enter_context(closing(TcpPort(settings, intake, receiver)))
    await life.enter(udp.reading(receiver.hear_burst, gather=True))
    await life.enter(tcp.reading(listener))
    now = datetime.now(UTC)
    intake.publisher.submit([IngestStarted(time=now, received=now, protocol="tracker")])


SERVICE = Service("tracker", TrackerSettings, start)
