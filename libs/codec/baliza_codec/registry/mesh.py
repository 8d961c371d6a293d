"""The units of the vehicle mesh that have a key."""

from baliza_codec.events.base import Time
from baliza_codec.registry.base import Entry

# A unit's key is in the vault, under this and the unit's name.
SECRET_PREFIX = "mesh_key/"


class MeshKeyEntry(Entry, kw_only=True, frozen=True):
    """Says that the unit with this id has a key, and never what it is."""

    ENTITY = "mesh_key"

    set_by: str
    set_at: Time
