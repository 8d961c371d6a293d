"""Setting up whom to tell, and waiting for alerts."""

from datetime import UTC, datetime

from tests.support.waiting import until


def just_now(event, time=None):
    event.time = event.received = time or datetime.now(UTC)
    return event


async def add_chain(api, *contacts, when=None, **fields):
    """A rule for contacts p0, p1…, each given as its mail addresses and webhook sinks: c0-0, c0-1…"""
    for number, targets in enumerate(contacts):
        channels = [f"c{number}-{index}" for index in range(len(targets))]
        for channel, to in zip(channels, targets, strict=True):
            body = {"type": "mail", "to": to} if isinstance(to, str) else {"type": "webhook", "url": to.url}
            await api.call("PUT", f"/channels/{channel}", body)
        await api.call("PUT", f"/contacts/p{number}", {"channels": channels})
    notify = [f"p{number}" for number in range(len(contacts))]
    await api.call("POST", "/rules", {"when": when or {"type": "emergency"}, "notify": notify, **fields})


async def alert_where(api, **fields):
    async def found():
        alerts = await api.items("/alerts")
        return next(
            (alert for alert in alerts if all(alert[name] == value for name, value in fields.items())), None
        )

    return await until(found)
