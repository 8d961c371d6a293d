from types import SimpleNamespace

import pytest

from baliza_runtime.personal.incident_details import IncidentPersonalDetails


def incident(key, into, *taken):
    timeline = [SimpleNamespace(action="merged", other=other) for other in taken]
    return SimpleNamespace(id=key, merged_into=into, timeline=timeline)


@pytest.mark.parametrize("key", ["a", "b", "c", "old"])
async def test_any_member_gives_the_whole_group_and_one_that_cannot_be_found_is_none(key):
    recent = {
        "a": incident("a", "b"),
        "b": incident("b", "c", "a", "lost"),
        "c": incident("c", None, "b", "old"),
    }
    older = {"old": incident("old", "c")}

    async def find_older(key):
        return older.get(key)

    details = IncidentPersonalDetails(None, recent | {"apart": incident("apart", None)}, find_older)
    assert await details.merged_group(key) == recent | older | {"lost": None}
    assert await details.merged_group("lost") == {"lost": None}
