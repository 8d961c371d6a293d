"""What each device of a connected fleet sends in one round. They drive east, and one in a thousand speeds."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from baliza_sim.teltonika import CODECS, Record, vehicle_elements, wire
from bench.frames import SOUTH, WEST

STEP_M, STEP_DEG = 14, 1 / 6000
_CODEC = CODECS["8E"]
_ELEMENTS = vehicle_elements(True, 123_456)
_RECORD = wire.encode_record(Record(datetime.now(UTC), 0, 0, 40, 88, 11, 0, _ELEMENTS), _CODEC)
_SUPPLY_AT, _ODOMETER_AT = (_RECORD.rindex(each.to_bytes(2) + _ELEMENTS[each]) + 2 for each in (66, 16))
_CRC_TABLE = np.array(wire.CRC_TABLE, np.uint16)


@cache
def _starts(devices: int) -> NDArray[np.float64]:
    """How far north and east each begins, in degrees, and its km/h."""
    north, east = np.random.default_rng(0).random((2, devices))
    return np.array([north, east, np.where(np.arange(1, devices + 1) % 1000, 50, 130)])


@cache
def _crc_changes(records: int, place: int) -> NDArray[np.uint16]:
    """The CRC is linear: for each record, what flipping any bits of its byte at `place` flips in the CRC."""
    changes, found = _CRC_TABLE, []
    for zeros in (len(_RECORD) - place, *[len(_RECORD)] * (records - 1)):
        for _ in range(zeros):
            changes = changes >> 8 ^ _CRC_TABLE[changes & 0xFF]
        found.append(changes)
    return np.array(found[::-1])


@dataclass(frozen=True)
class TeltonikaFleet:
    """Codec 8E over TCP. Records are a second apart, from the Unix time `began`."""

    devices: int
    began: int
    records: int
    # Whether the supply's voltage and the odometer differ from one record to the next, as in a vehicle.
    changing: bool = True
    protocol = "teltonika"

    def login(self, device: int) -> tuple[bytes, bytes]:
        """What it says first, and the answer that it needs."""
        return wire.login(str(350_000_000_000_000 + device)), b"\x01"

    def is_acknowledgement(self, answer: bytes) -> bool:
        return answer == self.records.to_bytes(4)

    def packets(self, lap: int) -> Sequence[bytes]:
        north, east, speeds = _starts(self.devices)[..., None]
        one = wire.tcp_packet(wire.data_field([_RECORD] * self.records, _CODEC))
        rows = np.tile(np.frombuffer(one, np.uint8), (self.devices, 1))
        # A row for each device, and a column for each of its records.
        records = rows[:, 10:-5].reshape(self.devices, self.records, -1)
        seconds = lap * self.records + np.arange(self.records)
        fields: list[tuple[int, int, ArrayLike]] = [
            (0, 8, (self.began + seconds) * 1000),
            (9, 4, (WEST + (east + seconds * STEP_DEG) % 1) * 1e7),
            (13, 4, (SOUTH + north) * 1e7),
            (22, 2, speeds),
        ]
        if self.changing:
            supply = np.random.default_rng(lap).normal(14_100, 20, records.shape[:2])
            fields += (_SUPPLY_AT, 2, supply), (_ODOMETER_AT, 4, east * 1e8 + seconds * STEP_M)
        crcs = np.full(self.devices, int.from_bytes(one[-4:]), np.uint16)
        for at, size, values in fields:
            data = np.atleast_2d(values).astype(f">i{size}")[..., None].view(np.uint8)
            records[..., at : at + size] = data
            for place, column in enumerate(np.moveaxis(data, 2, 0), at):
                changes = _crc_changes(self.records, place)[np.arange(self.records), column ^ _RECORD[place]]
                crcs ^= np.bitwise_xor.reduce(changes, axis=1)
        rows[:, -2:] = crcs.astype(">u2")[:, None].view(np.uint8)
        joined = rows.tobytes()
        return [joined[at : at + len(one)] for at in range(0, len(joined), len(one))]


@dataclass(frozen=True)
class PhoneFleet:
    """Traccar Client's query, on a connection that stays open."""

    devices: int
    began: int
    records = 1
    protocol = "osmand"

    def login(self, device: int) -> tuple[bytes, bytes]:
        return b"", b""

    def is_acknowledgement(self, answer: bytes) -> bool:
        return answer.startswith(b"HTTP/1.1 200 ") and answer.endswith(b"\r\n\r\n")

    def packets(self, lap: int) -> Sequence[bytes]:
        return [
            f"POST /?id=phone{device}&timestamp={self.began + lap}&lat={SOUTH + north:.6f}"
            f"&lon={WEST + (east + lap * STEP_DEG) % 1:.6f}&speed={kmh / 1.852:.1f}&bearing=88&altitude=40"
            "&accuracy=5&batt=80 HTTP/1.1\r\nHost: localhost\r\nContent-Length: 0\r\n\r\n".encode()
            for device, (north, east, kmh) in enumerate(_starts(self.devices).T.tolist())
        ]
