"""Typed settings, read from `BALIZA_*` environment variables.

The string under each field, here and in every subclass, is its description in docs/reference/settings.md.
"""

import os
from collections.abc import Mapping
from typing import Annotated, Literal, TypeAlias, TypeVar

import msgspec
from msgspec import Meta

from baliza_codec.errors import UserError

Port: TypeAlias = Annotated[int, Meta(ge=0, le=65535)]
Count: TypeAlias = Annotated[int, Meta(ge=1)]
Seconds: TypeAlias = Annotated[float, Meta(gt=0, le=10**9)]
Days: TypeAlias = Annotated[float, Meta(gt=0, le=36500)]


class Settings(msgspec.Struct, kw_only=True, frozen=True):
    """What every service and command needs. A service subclasses this to add its own."""

    nats_url: str = ""
    """The NATS server is given as `nats://user:password@host:port`, or several with commas between. If it is
    unset, `baliza up` embeds one."""
    nats_replicas: Annotated[int, Meta(ge=1, le=5)] = 1
    """NATS keeps this many copies of each of the four streams. The projector raises an existing stream's
    count when it connects, and nothing lowers it."""
    nats_ca_file: str = ""
    """This PEM file holds the authority that signed the nodes' certificates. With it, a server without TLS is
    refused. If it is unset, the system's authorities are trusted."""
    nats_cert_file: str = ""
    """This file holds a client certificate, for nodes with `NATS_VERIFY_CLIENTS=true`."""
    nats_key_file: str = ""
    """This file holds that certificate's key, unencrypted. If it is unset, the key is read from the
    certificate's file."""
    database_url: str = ""
    """This is the URL of PostgreSQL 14 or later. TimescaleDB is used if the server offers it. If it is unset,
    `baliza up` embeds a database."""
    domain: Annotated[str, Meta(pattern=r"^[a-z][a-z0-9_]{0,39}\Z")] = "default"
    """This names the organisation, in up to 40 lower-case letters, digits and `_`, beginning with a
    letter."""
    partitions: Annotated[int, Meta(ge=1, le=1024)] = 1
    """The log's subjects are spread over this many partitions."""
    listen: str = "127.0.0.1"
    """Devices and the API are served on this address. `baliza up --listen` sets it."""
    protocols: str = ""
    """These protocols are on, with commas between them, or `none`. Give every service the same value. If it
    is unset, they are `tracker`, `tetra`, `crashbox`, `mesh`, `triorge` and `osmand`."""
    monitor_listen: str = "127.0.0.1"
    """`/metrics`, `/healthz` and `/readyz` are served on this address. They take no credentials."""
    monitor_port: Port = 9400
    """They are served on this port. `baliza up` gives each service its own."""
    state_folder: str = ""
    """This folder holds spools and copies of credentials, and must outlast the process. If it is unset, it is
    `~/.local/state/baliza`; `baliza up` keeps it in its data folder."""
    scopes: str = ""
    """The process also reads the live settings of these scopes, which have commas between them."""
    standby: bool = False
    """The process works only while it holds its service's lease."""
    lease_seconds: Annotated[float, Meta(ge=1, le=600)] = 8.0
    """A lease lasts this long. It must be the same for all processes of a service."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """Less severe messages are not logged."""
    log_format: Literal["json", "text"] = "json"
    """Messages are logged in this form. Under `baliza up` the default is `text`."""
    buffer_events: Count = 100_000
    """This many events are held for each stream while NATS is away. Later ones are shed."""
    shutdown_seconds: Seconds = 5.0
    """A stopping service tries for this long to store what it holds."""
    retention_days: Days | None = None
    """Every hour, the projector deletes positions, sensor readings and rejected frames whose `time` is older
    than this. The latest state stays. If it is unset, nothing is deleted."""
    telemetry_max_days: Days | None = None
    """Messages leave the telemetry stream this long after they were stored, and their rows stay. If it is
    unset, they never leave. The projector applies this and the next three when it starts."""
    telemetry_max_bytes: Count | None = None
    """The telemetry stream refuses new messages at this size, counted before compression. If it is unset,
    there is no limit."""
    records_max_bytes: Count | None = None
    """The records stream refuses new messages at this size, counted before compression. If it is unset,
    there is no limit."""
    log_compression: bool = True
    """NATS compresses each file of the telemetry and records streams once it is full. A change leaves the
    files that are full already as they are, and needs a restart of NATS, which `baliza up` makes."""
    unknown_devices: Annotated[int, Meta(ge=0)] = 250_000
    """Each protocol accepts this many unregistered devices. Frames of further ones are rejected as
    `unknown_device`."""
    registered_only: bool = False
    """Ingest takes nothing from an unregistered device but its emergencies."""
    unverified_per_minute: Annotated[int, Meta(ge=1, le=600)] = 10
    """While only registered devices are taken, each ingest process raises the emergencies of this many
    unregistered ones in a minute, or at once."""
    replica: str = ""
    """The process opens the serial ports whose `replica` is this name. If it is unset, it opens those that
    have none."""
    log_folder: str = ""
    """Name any folder on the disk of NATS's store, and that disk is watched. The folder is measured, not
    read."""
    database_folder: str = ""
    """Name any folder on the database's disk, and that disk is watched. The projector needs it in order to
    hold telemetry back."""
    disk_floor_mb: Annotated[int, Meta(ge=0)] | None = None
    """Telemetry is held back when a watched disk has fewer megabytes free, and 0 turns that off. If it is
    unset, the floor is 1024, or a tenth of a smaller disk."""
    hung_seconds: Annotated[float, Meta(ge=2, le=86400)] = 30.0
    """A service may be stuck for this long before it counts as hung."""
    last_resort_url: str = ""
    """These are the addresses of the last-resort channel, with spaces between them. If it is unset, there is
    no such channel."""
    last_resort_seconds: Seconds = 5.0
    """An emergency waits this long for the log before the last-resort channel is told."""

    def require(self, name: Literal["nats_url", "database_url"]) -> str:
        url: str = getattr(self, name)
        if not url:
            raise UserError(f"{variable(name)} is not set: set it, or run everything with `baliza up`")
        return url


class ExtractSettings(Settings, kw_only=True, frozen=True):
    """For the services that read the operator's OpenStreetMap extract."""

    osm_file: str = ""
    """This OpenStreetMap extract, `.osm.pbf` or `.osm`, gives the roads, the addresses and the console's
    base map. It is prepared again when it changes."""
    map_folder: str = ""
    """The extract is prepared into this folder, once for all the services that share it. If it is unset, it
    is in the state folder."""
    router_url: str = ""
    """Dispatch routes with the OSRM server at this address, such as `http://osrm:5000`. It may have a
    password, a path and a query. If it is unset, the embedded map is used."""


S = TypeVar("S", bound=Settings)


def variable(name: str) -> str:
    return f"BALIZA_{name.upper()}"


def load(kind: type[S], environment: Mapping[str, str] = os.environ) -> S:
    """An empty variable counts as unset, as compose files make them."""
    values = {}
    for field in msgspec.structs.fields(kind):
        text = environment.get(variable(field.name), "").strip()
        if text:
            try:
                values[field.name] = msgspec.convert(text, field.type, strict=False)
            except msgspec.ValidationError as error:
                raise UserError(f"{variable(field.name)}={text!r} is not valid: {error}") from None
    return kind(**values)
