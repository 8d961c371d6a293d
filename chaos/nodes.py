"""NATS: the embedded server, or three nodes run from the configuration that is shipped."""

import secrets
from functools import partial
from pathlib import Path
from typing import NamedTuple

import trustme

from baliza.cli.local import nats_server
from baliza.cli.local.folder import Folder
from baliza.cli.local.processes import Child, Process, spawn
from chaos.links import LOOPBACK

CONFIGURATION = Path(__file__).parents[1] / "deploy/cluster/nats.conf"
NAMES = ("nats-1", "nats-2", "nats-3")


class Nats(NamedTuple):
    children: dict[str, Child]
    urls: list[str]
    settings: dict[str, object]


def start(folder: Folder, cluster: bool) -> Nats:
    if not cluster:
        child, url = nats_server.start(folder)
        return Nats({"nats": child}, [url], {})
    home, authority, password = folder.private("nats"), trustme.CA(), f"p{secrets.token_hex(12)}"
    authority.cert_pem.write_to_path(home / "ca.pem")
    authority.issue_cert(LOOPBACK).private_key_and_cert_chain_pem.write_to_path(home / "node.pem")
    routes = {name: f"{LOOPBACK}:{folder.port(f'{name} route')}" for name in NAMES}
    nats = Nats({}, [], {"nats_replicas": len(NAMES), "nats_ca_file": home / "ca.pem"})
    for name in NAMES:
        address = f"{LOOPBACK}:{folder.port(name)}"
        others = (f"nats-route://route:{password}@{routes[other]}" for other in NAMES if other != name)
        own = {"NAME": name, "LISTEN": address, "CLUSTER_LISTEN": routes[name], "STORE": home / name}
        own |= {"CERT_FILE": home / "node.pem", "KEY_FILE": home / "node.pem", "CA_FILE": home / "ca.pem"}
        own |= {"VERIFY_CLIENTS": "false", "PASSWORD": password, "ROUTE_PASSWORD": password}
        own |= {f"ROUTE_{number}": route for number, route in enumerate(others, 1)}
        environment = {f"NATS_{key}": str(value) for key, value in own.items()}
        nats.children[name] = Child(
            name, partial(_spawn, environment, folder.private("logs") / f"{name}.log")
        )
        nats.urls.append(f"tls://baliza:{password}@{address}")
    return nats


def _spawn(environment: dict[str, str], path: Path) -> Process:
    with path.open("ab") as log:
        return spawn(
            [nats_server.binary(), "--config", CONFIGURATION], env=environment, stdout=log, stderr=log
        )
