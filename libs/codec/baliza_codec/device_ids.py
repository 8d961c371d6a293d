"""The forms that a device's id may take."""

import re

NAME = r"[A-Za-z0-9_-][A-Za-z0-9_.-]{0,63}"
# A mesh unit or vehicle. It has no dot, which parts the two in an id.
MESH_NAME = r"[A-Za-z0-9_-]{1,32}"
MOST_SSI = 16_777_214

# For each protocol: the pattern of what follows the colon, its largest number, and an example.
_FORMS: dict[str, tuple[str, int | None, str]] = {
    "tracker": (r"0|[1-9][0-9]{0,9}", 2**32 - 1, "4242"),
    "tetra": (r"0|[1-9][0-9]{0,16}", MOST_SSI, "1001"),
    "crashbox": (NAME, None, "ambulance-1"),
    "mesh": (rf"{MESH_NAME}\.{MESH_NAME}", None, "fire-1.7"),
    "triorge": (r"[A-Za-z0-9_:-][A-Za-z0-9_.:%-]{0,63}", None, "192.0.2.7"),
    "osmand": (r"[A-Za-z0-9_+-][A-Za-z0-9_.:@+-]{0,63}", None, "123456"),
}


def protocol_of(device: str) -> str:
    return device.partition(":")[0]


def check_device_id(device: str) -> None:
    """Raises ValueError, with the reason, for an id that no device could ever report under."""
    protocol, _, rest = device.partition(":")
    if protocol not in _FORMS:
        raise ValueError(f"{device!r} does not begin with one of {', '.join(f'{name}:' for name in _FORMS)}")
    pattern, largest, example = _FORMS[protocol]
    if not re.fullmatch(pattern, rest):
        raise ValueError(f"{device!r} is not the id of a {protocol} device, such as {protocol}:{example}")
    if largest is not None and int(rest) > largest:
        raise ValueError(f"{rest} is above the maximum for a {protocol} device, {largest}")
