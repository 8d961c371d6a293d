"""`baliza decode`: a device's own bytes to events, with no server."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from baliza.cli.inputs import parse_hex, parse_time, read_lines
from baliza_runtime.errors import UserError

if TYPE_CHECKING:
    from baliza_codec.events import Event

# Takes a line and the time of its arrival. It may remember earlier lines.
LineDecoder: TypeAlias = Callable[[str, datetime], Sequence["Event"]]


@dataclass(frozen=True)
class Options:
    reading: str
    crc: str
    device: str | None


class _EverySerial(Mapping[int, str]):
    def __init__(self, reading: str) -> None:
        self._reading = reading

    def __getitem__(self, serial: int) -> str:
        return self._reading

    def __iter__(self) -> Iterator[int]:
        return iter(())

    def __len__(self) -> int:
        return 0


def _one_of(name: str, value: str, choices: Sequence[str]) -> str:
    if value.lower() not in choices:
        raise UserError(f"{name}: {value!r} is not known: use one of {', '.join(choices)}")
    return value.lower()


def _hex_lines(protocol: str, decode_frame: Callable[[bytes, datetime], Sequence["Event"]]) -> LineDecoder:
    from baliza_codec.faults import Fault

    def decode_line(text: str, now: datetime) -> Sequence["Event"]:
        try:
            frame = parse_hex(text)
        except ValueError as error:
            return [Fault("syntax", f"the line is not hex: {error}").rejection(protocol, text, now)]
        return decode_frame(frame, now)

    return decode_line


def _tracker(options: Options) -> LineDecoder:
    from baliza_codec import tracker

    decoder = tracker.Decoder(
        _one_of("--crc", options.crc, tracker.CRC_NAMES),
        _EverySerial(_one_of("--reading", options.reading, tracker.READINGS)),
    )

    def decode_frame(frame: bytes, now: datetime) -> Sequence["Event"]:
        uplink = decoder.decode(frame, now)
        return [*uplink.events, uplink.rejection] if uplink.rejection else uplink.events

    return _hex_lines("tracker", decode_frame)


def _nmea(options: Options) -> LineDecoder:
    from baliza_codec import nmea

    device = options.device or "nmea:input"
    return lambda text, now: [] if nmea.is_other_sentence(text) else [nmea.decode_rmc(text, device, now)]


PROTOCOLS: dict[str, Callable[[Options], LineDecoder]] = {
    "tracker": _tracker,
    "nmea": _nmea,
}


def decode(
    protocol: Annotated[str, typer.Argument(help=f"One of: {', '.join(PROTOCOLS)}.")],
    file: Annotated[Path | None, typer.Argument(help="Read this instead of standard input.")] = None,
    now: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the input counts as received. Default: now.")
    ] = None,
    reading: Annotated[
        str, typer.Option(help="Tracker: the reading of the lengths, which is auto, text or examples.")
    ] = "auto",
    crc: Annotated[str, typer.Option(help="Tracker: the CRC-16 of frames that use one.")] = "ccitt-false",
    device: Annotated[
        str | None, typer.Option(help="The device id for input that names none. Default: nmea:input.")
    ] = None,
) -> None:
    """Print the events in a device's output, one a line as JSON.

    A tracker's input is a frame in hex on each line. A line that can't be read gives a frame_rejected event.
    """
    import msgspec

    from baliza_codec.events import FrameRejected

    if device is not None and not (0 < len(device) <= 200 and device.isprintable()):
        raise UserError("--device: an id has 1 to 200 printable characters")
    decode_line = PROTOCOLS[_one_of("protocol", protocol, list(PROTOCOLS))](Options(reading, crc, device))
    clock = None if now is None else parse_time(now, "--now")
    encoder, output = msgspec.json.Encoder(), sys.stdout.buffer
    for number, text in read_lines(file):
        events = decode_line(text, clock or datetime.now(UTC))
        for event in events:
            if isinstance(event, FrameRejected):
                event.source = f"line {number}"
        output.write(encoder.encode_lines(events))
        output.flush()
