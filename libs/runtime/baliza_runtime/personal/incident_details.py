"""Reads, adds and erases an incident's personal details, and tells its timeline that it did.

An entry is stored after its incident and before its item in the timeline. So none is ever without an
incident, and a crash can leave out only the item, which `upkeep` adds.
"""

import secrets
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime

from baliza_codec.errors import UserError
from baliza_codec.events import stable_id
from baliza_codec.incidents.decisions import Decision, IncidentRefusedError
from baliza_codec.incidents.personal import (
    CallerDetails,
    PersonalDetails,
    PersonalEntry,
    details_of,
    news_in,
)
from baliza_codec.incidents.record import Incident, TimelineItem
from baliza_codec.incidents.times import with_merged
from baliza_runtime.folds.incident_mirror import IncidentMirror, IncidentsBusyError
from baliza_runtime.personal.store import Erasure, PersonalStore

MOST_ENTRIES, MOST_TRIES = 1_000, 100


class IncidentUnreadableError(UserError):
    """An incident is no longer in memory, and the table can't be asked."""


class IncidentPersonalDetails:
    """`find_older` gives an incident that the mirror has forgotten, or None if it can't."""

    def __init__(
        self,
        store: PersonalStore,
        mirror: IncidentMirror,
        find_older: Callable[[str], Awaitable[Incident | None]],
    ) -> None:
        self.store = store
        self.mirror = mirror
        self._find_older = find_older

    async def find(self, key: str) -> Incident | None:
        return self.mirror.get(key) or await self._find_older(key)

    async def merged_group(self, key: str) -> dict[str, Incident | None]:
        """The incident, and all that merges have joined to it. One that can't be found is None."""
        group: dict[str, Incident | None] = {}

        async def fetch(keys: list[str]) -> list[Incident]:
            group.update({each: await self.find(each) for each in keys})
            return [incident for each in keys if (incident := group[each])]

        await with_merged([key], fetch)
        return group

    async def read(self, key: str) -> PersonalDetails:
        group = await self.merged_group(key)
        return details_of(
            key, [each.value for member in group async for each in self.store.entries(member) if each.value]
        )

    async def add(
        self,
        incident: Incident,
        by: str | None,
        caller: CallerDetails | None,
        patient_note: str | None,
        key: str | None = None,
    ) -> None:
        """A `key` that the same author has used on this incident adds nothing, also after an erasure."""
        entry_id = stable_id(incident.id, by, key) if key else secrets.token_hex(12)
        for _ in range(MOST_TRIES):
            stored = [each async for each in self.store.entries(incident.id)]
            earlier = [each.value for each in stored if each.value]
            if same := next((each for each in earlier if each.id == entry_id), None):
                if same.patient_note != patient_note or same.caller not in (None, caller):
                    raise IncidentRefusedError(
                        "key: it was used for other personal details: give each request its own"
                    )
                return await self.announce(incident.id, by, entry_id)
            await self.mirror.catch_up()
            if self.mirror.state.served(stable_id(by, entry_id)):
                return None
            # Another machine's clock may be ahead, and a correction must come after what it corrects.
            time = max([datetime.now(UTC), *(each.time for each in earlier)])
            whole = PersonalEntry(
                id=entry_id, incident=incident.id, time=time, by=by, caller=caller, patient_note=patient_note
            )
            if (entry := news_in(whole, earlier, keyed=bool(key))) is None:
                return None
            if len(stored) >= MOST_ENTRIES:
                raise IncidentRefusedError(
                    f"incident {incident.number} has the most personal entries, {MOST_ENTRIES}: "
                    "open a new incident, and merge this one into it"
                )
            if await self.store.append(entry, stored[-1].sequence if stored else 0):
                return await self.announce(incident.id, by, entry_id)
        raise IncidentsBusyError("too many others are adding personal details, so these were not: try again")

    async def announce(self, key: str, by: str | None, entry_id: str) -> None:
        """Says in the timeline, once, that the entry was added."""

        def decide(decision: Decision) -> str:
            return decision.personal_added(key)

        await self.mirror.change(by, decide, entry_id, stored=await self._stored(key))

    async def erase(self, key: str, by: str | None) -> None:
        """Those of the whole merged group, or none."""
        await self.mirror.catch_up()
        group = await self.merged_group(key)
        if None in group.values():
            raise IncidentUnreadableError(
                "nothing was erased: an incident that was merged with this one can't be read "
                "while the database is away"
            )
        await self.erase_each(list(group), by)

    async def erase_each(self, keys: Sequence[str], by: str | None) -> None:
        erasure = Erasure(tuple(keys), by, secrets.token_hex(12), await self.store.last_sequence())
        await self.finish(erasure, await self.store.begin(erasure))

    async def finish(self, erasure: Erasure, sequence: int | None) -> None:
        """It may be repeated, and by several processes at once."""
        later: list[PersonalEntry] = []
        for key in erasure.incidents:
            async for each in self.store.entries(key):
                if each.sequence <= erasure.up_to_sequence:
                    await self.store.overwrite(each.sequence)
                elif each.value:
                    later.append(each.value)
        for key in erasure.incidents:
            await self._announce_erasure(key, erasure, [each for each in later if each.incident == key])
        if sequence:
            await self.store.overwrite(sequence)

    async def _announce_erasure(self, key: str, erasure: Erasure, later: Sequence[PersonalEntry]) -> None:
        def decide(decision: Decision) -> str:
            return decision.personal_erased(key)

        once = stable_id(erasure.key, key)
        await self.mirror.change(erasure.by, decide, once, stored=await self._stored(key))
        # What was added meanwhile is still there, so the timeline must not end by saying that all is erased.
        if later:
            await self.announce(key, later[-1].by, stable_id(once, "kept"))

    async def _stored(self, key: str) -> Incident:
        """Without the table, an old incident's revision is unknown, and its next event has revision 0."""
        if incident := await self.find(key):
            return incident
        now = datetime.now(UTC)
        item = TimelineItem(id="", time=now, received=now, by=None, action="closed")
        return Incident(
            id=key, time=now, number=0, closed=now, has_personal=True, revision=-1, timeline=(item,)
        )
