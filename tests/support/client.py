"""A caller of the API."""

import json
from contextlib import asynccontextmanager

import httpx

from tests.support.waiting import until


class Api(httpx.AsyncClient):
    def __init__(self, address, token):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        # Plain HTTP on loopback: loading certificates would be most of a short test's time.
        super().__init__(
            base_url=f"{address}/api/v1", headers=headers, timeout=60, verify=False, trust_env=False
        )
        self.address = address

    async def call(self, method, path, body=None, **params):
        """The JSON of a call that must succeed."""
        response = await self.request(method, path, json=body, params=params or None)
        assert response.is_success, f"{method} {path}: {response.status_code} {response.text}"
        return response.json() if response.content else None

    async def read(self, path, **params):
        return await self.call("GET", path, **params)

    async def items(self, path, **params):
        """Every item of a list, through all its pages. Nothing if there is no such device yet."""
        found = []
        while True:
            response = await self.get(path, params=params or None)
            if response.status_code == 404:
                return []
            assert response.is_success, f"{path}: {response.status_code} {response.text}"
            found += response.json()["items"]
            if not response.json()["next"]:
                return found
            params["cursor"] = response.json()["next"]

    async def wait_items(self, path, count=1, **params):
        """The list, once it has at least `count` items."""

        async def enough():
            found = await self.items(path, **params)
            return found if len(found) >= count else None

        return await until(enough)

    @asynccontextmanager
    async def live(self, last_event_id=None, **params):
        """An open `/stream`, as an async iterator of (id, event)."""

        async def events(response):
            place = None
            async for line in response.aiter_lines():
                if line.startswith("id: "):
                    place = line[4:]
                elif line.startswith("data: "):
                    yield place, json.loads(line[6:])

        headers = {"Last-Event-ID": last_event_id} if last_event_id else {}
        async with self.stream("GET", "/stream", params=params, headers=headers) as response:
            assert response.status_code == 200, await response.aread()
            yield events(response)
