from tests.api.answers import column


async def test_each_protocol_lists_its_commands_with_their_roles_and_fields(site):
    await site.start("api")
    api = await site.client("viewer")
    assert await column(api, "/command-kinds", "command", protocol="crashbox") == [
        "locate",
        "read_acceleration",
    ]
    assert await api.items("/command-kinds", protocol="mesh") == []
    kinds = {kind["command"]: kind for kind in await api.items("/command-kinds")}
    assert (kinds["reset"]["role"], kinds["at"]["role"]) == ("operator", "administrator")
    assert set(kinds["read_history"]["schema"]["required"]) == {"command", "from", "to"}
    assert kinds["send_route"]["schema"]["$defs"]["Point"]["required"] == ["lat", "lon"]
