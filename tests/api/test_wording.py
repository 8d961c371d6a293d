"""A refusal names what was wrong in words."""

import json
import re
import socket

import pytest

from baliza.api.bodies import PATTERNS
from tests.api.answers import detail, serve


async def test_a_bad_item_of_a_list_parameter_is_told_by_the_parameter_s_name(site):
    api = await serve(site)
    for path, name in [("/alerts", "status"), ("/alerts", "severity"), ("/messages", "status")]:
        assert detail(await api.get(path, params={name: ["foo", "bar"]}), 422).startswith(f"{name}: Input")


@pytest.fixture
def own_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server.getsockname()[1]


async def test_a_pattern_is_told_in_words(site, own_port):
    api = await serve(site)
    for path, body, words in [
        ("/channels/a", {"type": "mail", "to": "desk"}, "Expected one mail address"),
        (
            "/bridges/a",
            {"host": "a b", "tcp_port": own_port},
            "Expected a host name or an IP address, such as 192.0.2.9 - at `$.host`",
        ),
        ("/vehicles/a", {"kind": "a b"}, "Expected an id of 1 to 64"),
        ("/vehicles/a", {"name": "a\nb"}, "Expected one line of text"),
    ]:
        assert detail(await api.put(path, json=body), 422).startswith(words)
    description = (await api.get(f"{api.address}/openapi.json")).text
    described = {json.loads(each) for each in re.findall(r'"pattern": ?("(?:[^"\\]|\\.)*")', description)}
    assert described
    assert described <= PATTERNS.keys()


async def test_messages_are_listed_by_a_bare_ssi(site):
    api = await serve(site)
    for to in (2001, 2002):
        assert (await api.post("/messages", json={"to": to, "text": "hello"})).status_code == 202
    for device in ("2001", "tetra:2001"):
        assert [each["device"] for each in await api.items("/messages", device=device)] == ["tetra:2001"]
    assert await api.items("/messages", device="tracker:2001") == []
