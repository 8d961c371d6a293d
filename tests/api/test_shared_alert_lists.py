import asyncio
import json
from types import SimpleNamespace

from baliza.api import shared_alert_lists
from baliza.api.routes import alerts
from baliza.api.shared_alert_lists import SharedAlertLists
from baliza_codec.events.alerts import AlertRaised
from tests.api.answers import detail, serve
from tests.support.samples import at
from tests.support.waiting import until

OPEN = "/alerts?status=open&status=acknowledged&addresses=false"


def raised(key, severity="critical"):
    fields = {"type": "emergency", "severity": severity, "key": key, "summary": key}
    return AlertRaised(time=at(0), received=at(0), id=key, **fields)


def body(packed):
    return json.loads(packed.answer(SimpleNamespace(headers={})).body)


async def test_consoles_share_a_list_until_an_alert_changes(site, monkeypatch):
    monkeypatch.setattr(shared_alert_lists, "KEPT_SECONDS", 3600)
    reads, list_cases = [], alerts.list_cases
    monkeypatch.setattr(alerts, "list_cases", lambda *a, **named: reads.append(1) or list_cases(*a, **named))
    api = await serve(site, raised("a1"))
    viewer, nobody = await site.client("viewer"), await site.client(None)

    async def shown(query=""):
        return {each["id"]: each["status"] for each in (await viewer.get(OPEN + query)).json()["items"]}

    await until(shown)
    await api.call("POST", "/alerts/a1/ack", {})
    reads.clear()
    assert await asyncio.gather(*(shown() for _ in range(10))) == [{"a1": "acknowledged"}] * 10
    assert len(reads) == 1
    assert "token" in detail(await nobody.get(OPEN), 401)
    assert await shown("&severity=info") == {}

    async def has_news():
        return "a2" in await shown()

    await site.publish(raised("a2"))
    await until(has_news)
    await api.call("POST", "/alerts/a1/clear", {})
    assert await shown() == {"a2": "open"}


async def test_requests_that_follow_a_change_skip_the_reading_under_way_and_share_the_next():
    lists, state, seen, finish = SharedAlertLists(), [0], [], asyncio.Event()

    async def read():
        seen.append(found := state[0])
        await finish.wait()
        return found

    asking = []
    for number in range(5):
        state[0] = number
        lists.note_change()
        asking.append(asyncio.create_task(lists.get("open", read)))
        await asyncio.sleep(0)
    finish.set()
    assert [body(each) for each in await asyncio.gather(*asking)] == [0, 4, 4, 4, 4]
    assert seen == [0, 4]


async def test_an_answer_is_not_kept_for_ever(monkeypatch):
    monkeypatch.setattr(shared_alert_lists, "KEPT_SECONDS", 0)
    lists = SharedAlertLists()
    assert [body(await lists.get("open", lambda n=n: asyncio.sleep(0, n))) for n in (1, 2)] == [1, 2]
