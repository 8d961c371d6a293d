"""The Location Information Protocol, as a handheld speaks it."""

import math

PID = 10
EMERGENCY, ANSWER, INTERVAL = 2, 32, 129
SHORT_REPORT_BITS = 84


def short_report(
    place: tuple[float, float] | None, speed_kmh: float, course_deg: float, reason: int
) -> bytes:
    if place is None:
        fix = [(3, 2), (0, 25), (0, 24), (7, 3), (127, 7), (15, 4)]
    else:
        lat, lon = min(round(place[0] * 2**24 / 180), 2**23 - 1), round(place[1] * 2**25 / 360)
        speed = round(speed_kmh if speed_kmh <= 28 else 13 + math.log(speed_kmh / 16, 1.038))
        fix = [(0, 2), (lon, 25), (lat, 24), (1, 3), (min(speed, 126), 7), (round(course_deg / 22.5), 4)]
    packed = 0
    for value, bits in [(PID, 8), (0, 2), *fix, (0, 1), (reason, 8), (0, 4)]:
        packed = packed << bits | value % 2**bits
    return packed.to_bytes(11)


def answer_address(data: bytes, bits: int, sender: int) -> int | None:
    """Who should get a report, if this is an immediate request for one."""
    digits = "".join(f"{byte:08b}" for byte in data)[:bits]
    if bits < 17 or not digits.startswith("00001010" + "01" + "0001" + "0"):
        return None
    # Element 4, of 28 bits: address type 1, then an SSI.
    named = bits >= 56 and digits[17:32] == "00100" + "011100" + "0001"
    return int(digits[32:56], 2) if named else sender
