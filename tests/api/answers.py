"""What the API's tests expect of its answers."""

from http import HTTPStatus

from tests.support.samples import at


def stamp(seconds):
    return at(seconds).isoformat().replace("+00:00", "Z")


def detail(response, status):
    """The cause given by an answer that must be an RFC 9457 problem of that status."""
    assert response.status_code == status, f"{response.request.url}: {response.text}"
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    cause = body.pop("detail")
    assert body == {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    return cause


async def serve(site, *events):
    """The API, once it shows these events."""
    await site.start("api", "projector")
    await site.publish(*events)
    await site.projected()
    return site.api


async def column(api, path, field, **params):
    """One field of a list's items, which must be the same in one page as an item at a time."""
    whole = await api.read(path, **params)
    assert whole["next"] is None
    assert await api.items(path, limit=1, **params) == whole["items"]
    return [item[field] for item in whole["items"]]
