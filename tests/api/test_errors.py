import asyncio
import base64
import json
from contextlib import closing

from baliza.api import connections
from tests.api.answers import detail, serve, stamp
from tests.support.samples import position, reading

DEVICE = "/devices/tracker:1"


async def test_bad_requests_get_a_problem_that_names_the_cause(site):
    api = await serve(site, position(), reading(0, "heat", 1.0))
    for path in ("/absent", "/devices/", f"{api.address}/docs/assets/absent.js"):
        assert "there is no route" in detail(await api.get(path), 404)
    refusal = await api.patch(DEVICE)
    assert detail(refusal, 405) == "this route takes DELETE, GET, PUT, not PATCH"
    assert refusal.headers["allow"] == "DELETE, GET, PUT"
    assert (await api.post(f"{api.address}/healthz")).headers["allow"] == "GET"
    for path in ("/devices/a%00", "/devices?search=%00", "/rejected-frames?code=a%00"):
        assert detail(await api.get(path), 400) == "the address holds a NUL character"
    detail(await api.get("/devices/%ff%ed%a0%80"), 404)

    times = ["", "today", "2024", "20240506", "2024-02-30T00:00:00Z", "0000-01-01T00:00:00Z", "10000-01-01"]
    for path, field, values in [
        ("/devices", "limit", [0, 10_001, "ten"]),
        ("/devices", "registered", ["perhaps"]),
        ("/positions/latest", "bbox", ["", "1,2,3", "a,b,c,d", "0,5,1,4", "0,0,181,1", "nan,0,1,1"]),
        (f"{DEVICE}/positions", "from", times),
        (f"{DEVICE}/positions", "every", [0, 0.5, 10**30]),
        (f"{DEVICE}/sensors/heat", "bucket", [0, 10**30]),
        ("/events", "to", times),
        ("/events", "kind", ["", ">", "a.b", ",".join(f"k{n}" for n in range(101))]),
        ("/stream", "cursor", ["0.0-0.0", "1"]),
    ]:
        for value in values:
            assert detail(await api.get(path, params={field: value}), 422).startswith(f"{field}: "), value
    backwards = await api.get("/events", params={"from": stamp(1), "to": stamp(0)})
    assert detail(backwards, 422).startswith("from: ")
    resumed = await api.get("/stream", headers={"Last-Event-ID": "7"})
    assert detail(resumed, 422).startswith("Last-Event-ID: ")

    early, late = "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59"
    keys = [None, 7, {}, "\0", "\ud800", [early, ""], [late, ""], [stamp(0), "\0"], [stamp(0)[:-1], ""]]
    dates = [early, late, stamp(0)[:-1]]
    by_name = ["/devices", "/positions/latest", "/tokens", f"{DEVICE}/sensors"]
    by_time = [f"{DEVICE}/positions", f"{DEVICE}/sensors/heat", f"{DEVICE}/texts", "/set-aside", "/events"]
    for path in by_name + by_time:
        forged = [json.dumps(key).encode() for key in keys + (dates if path in by_time else [])]
        for cursor in ("!", "ñ", "a" * 1001, *(base64.urlsafe_b64encode(key).decode() for key in forged)):
            assert detail(await api.get(path, params={"cursor": cursor}), 422).startswith("cursor: ")


async def test_a_body_above_the_limit_is_refused_with_or_without_a_length(site):
    await site.start("api", api_request_bytes=100)

    async def chunks(body):
        yield body[:60]
        yield body[60:]

    largest = b'\xef\xbb\xbf{"name": "a"}'.ljust(100)
    for send in (bytes, chunks):
        assert (await site.api.post("/tokens", content=send(largest))).status_code == 201
        refusal = await site.api.post("/tokens", content=send(largest + b" "))
        assert ("content-length" in refusal.request.headers) == (send is bytes)
        assert detail(refusal, 413) == "the request's body is above the maximum, 100 bytes"


async def test_connections_are_bounded_in_number_head_size_and_idle_time(site, monkeypatch):
    await site.start("api", api_connections=1)

    async def exchange(request):
        """All that comes back until the API closes the connection."""
        reader, writer = await asyncio.open_connection("127.0.0.1", site.ports["api"])
        with closing(writer):
            writer.write(request)
            return await reader.read()

    head = b"GET /healthz HTTP/1.1\r\nConnection: close\r\nPadding: ".ljust(60 * 1024 - 4, b"a")
    assert (await exchange(head + b"\r\n\r\n")).endswith(b'{"alive":true}')
    for request, status in [(head + b"a\r\n\r\n", 431), (b"hello\r\n\r\n", 400)]:
        assert json.loads((await exchange(request)).partition(b"\r\n\r\n")[2])["status"] == status
    with monkeypatch.context() as patch:
        patch.setattr(connections, "HEAD_SECONDS", 0.05)
        assert await exchange(b"") == await exchange(b"GET /healthz HT") == b""
    async with site.api.live():
        assert detail(await site.api.get("/devices"), 503) == "the limit of 1 connections is reached"
