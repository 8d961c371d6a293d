"""An NMEA sentence. A final `*` is given its checksum."""

from baliza_codec import nmea
from baliza_codec.events import Event
from fuzz.properties import NOW, check_events

MODULES = ["nmea.py"]
SEEDS = [
    b"$GPRMC,101530.25,A,4213.2000,N,00839.0000,W,10.0,67.5,311213,,*",
    b"$GNRMC,235960,A,9000.0000,S,18000.0000,E,0,360,160706,,,D,V",
    b"GPRMC,,V,8960.0000,N,,,,,,,,N",
    b"$GPGGA,101530,4213.2,N,00839.0,W,1,08,0.9,5.4,M,,,,*",
]


def run(data: bytes) -> list[Event]:
    text = data.decode(errors="replace")
    if text.endswith("*"):
        text += nmea.checksum(text[:-1].removeprefix("$"))
    nmea.is_other_sentence(text)
    return check_events([nmea.decode_rmc(text, "tetra:101", NOW)])
