"""Everyone who has written or been written to, with the last thing said."""

from datetime import datetime

import msgspec

from baliza.api.access import Caller
from baliza.api.paging import LATEST, Page, Paging
from baliza.api.routes.tetra import status_name
from baliza.api.routing import Routes
from baliza_codec.cases.messages import FOLD, Message

routes = Routes("messages")

# Steps from one device to the next on the index, so a long history costs no more than a short one.
_DEVICES = """in_{0} (device) AS (
    SELECT min(device) FROM {0}
    UNION ALL
    SELECT (SELECT min(device) FROM {0} WHERE device > in_{0}.device) FROM in_{0} WHERE device IS NOT NULL
)"""
_LATEST = f"""
    WITH RECURSIVE {_DEVICES.format("messages")}, {_DEVICES.format("statuses")}, said AS (
        SELECT device, time, id, NULL::int AS value FROM in_messages, LATERAL (
            SELECT time, id FROM messages WHERE device = in_messages.device AND document ->> 'parent' IS NULL
            ORDER BY time DESC, id DESC LIMIT 1) AS last
        UNION ALL
        SELECT device, time, NULL, value FROM in_statuses, LATERAL (
            SELECT time, value FROM statuses WHERE device = in_statuses.device
            ORDER BY time DESC, id DESC LIMIT 1) AS last
        UNION ALL
        SELECT *, NULL FROM unnest($1::text[], $2::timestamptz[], $3::text[])
    )
    SELECT device, time, id, value, (SELECT document FROM messages WHERE id = latest.id)
    FROM (SELECT DISTINCT ON (device) * FROM said ORDER BY device, time DESC, id DESC) AS latest
    WHERE (time, device) < ($4, $5) ORDER BY time DESC, device DESC LIMIT $6
"""


class Conversation(msgspec.Struct):
    """`device` is the other end. The last thing said is either `message`, or a radio's `status`."""

    device: str
    time: datetime
    message: Message | None
    status: int | None
    status_name: str | None


@routes.get("/conversations")
async def list_conversations(caller: Caller, paging: Paging) -> Page[Conversation]:
    """By latest activity. A message to a group counts for the group, and not for each of its radios."""
    mirror = caller.domain.cases(FOLD)
    # The table may be a moment behind the API's own copy.
    own = sorted((each for each in mirror if not each.parent), key=lambda each: (each.time, each.id))
    recent = {each.device: each for each in own}
    fresh = {each.id: each for each in recent.values()}
    before = paging.after(tuple[datetime, str], (LATEST, ""))
    times = [each.time for each in recent.values()]
    rows = await caller.domain.rows(_LATEST, list(recent), times, list(fresh), *before, paging.limit + 1)
    found = [
        Conversation(
            device,
            time,
            fresh.get(key) or (msgspec.convert(document, Message) if document else None),
            value,
            None if value is None else status_name(caller.domain, value),
        )
        for device, time, key, value, document in rows
    ]
    return paging.of(found, lambda each: (each.time, each.device))
