"""GPS trackers."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from baliza.cli.decoding import LineDecoder, Options, hex_lines, one_of
from baliza.cli.inputs import read_lines
from baliza.cli.simulating import parse_place, server_address, within
from baliza_runtime.errors import UserError

if TYPE_CHECKING:
    from baliza_codec.events import Event
    from baliza_sim.tracker import Route, Summary


_FLEET = "A fleet"
_DRIVE = "One vehicle that drives a recording"
_MOST_VEHICLES = 1_000_000
# A default socket buffer holds about a quarter of a second of this.
_GENTLE_RATE = 1000.0


class _EverySerial(Mapping[int, str]):
    def __init__(self, reading: str) -> None:
        self._reading = reading

    def __getitem__(self, serial: int) -> str:
        return self._reading

    def __iter__(self) -> Iterator[int]:
        return iter(())

    def __len__(self) -> int:
        return 0


def decoder(options: Options) -> LineDecoder:
    from baliza_codec import tracker as codec

    frames = codec.Decoder(
        one_of("--crc", options.crc, codec.CRC_NAMES),
        _EverySerial(one_of("--reading", options.reading, codec.READINGS)),
    )

    def decode_frame(frame: bytes, now: datetime) -> Sequence["Event"]:
        uplink = frames.decode(frame, now)
        return [*uplink.events, uplink.rejection] if uplink.rejection else uplink.events

    return hex_lines("tracker", decode_frame)


def tracker(
    to: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="The server. Default: the one in ./data, or 127.0.0.1:4490."),
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Send to the system that runs in this data folder.")
    ] = None,
    tcp: Annotated[bool, typer.Option("--tcp", help="Use TCP instead of UDP.")] = False,
    serial: Annotated[int, typer.Option(help="The first tracker's serial.")] = 1,
    seed: Annotated[int, typer.Option(help="Seeds the fleet's movement, and --shuffle.")] = 0,
    rate: Annotated[
        float | None, typer.Option(help="The most frames a second. Default: 1000, or what the fleet needs.")
    ] = None,
    wait: Annotated[float, typer.Option(help="Seconds to wait at the end for acknowledgements.")] = 2,
    count: Annotated[int, typer.Option(help="How many vehicles.", rich_help_panel=_FLEET)] = 1,
    centre: Annotated[
        str, typer.Option(metavar="LAT,LON", help="They stay around here.", rich_help_panel=_FLEET)
    ] = "42.22,-8.72",
    interval: Annotated[
        float, typer.Option(help="Seconds between a vehicle's reports.", rich_help_panel=_FLEET)
    ] = 5,
    duration: Annotated[float, typer.Option(help="Seconds to run for.", rich_help_panel=_FLEET)] = 60,
    nmea: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Send this file's RMC fixes.", rich_help_panel=_DRIVE)
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(help="Times real time. Default: as fast as --rate allows.", rich_help_panel=_DRIVE),
    ] = None,
    shuffle: Annotated[
        bool, typer.Option("--shuffle", help="Send the fixes in a random order.", rich_help_panel=_DRIVE)
    ] = False,
    shift_to_now: Annotated[
        bool,
        typer.Option(
            "--shift-to-now", help="Move the file's times up to the present.", rich_help_panel=_DRIVE
        ),
    ] = False,
) -> None:
    """Simulate GPS trackers: a fleet, or one vehicle that drives an NMEA file."""
    from baliza_codec.tracker import MAX_SERIAL
    from baliza_sim import tracker as simulator

    within("--count", count, 1, _MOST_VEHICLES)
    within("--serial", serial, 1, MAX_SERIAL - count + 1)
    # A position's time is in whole seconds, so a second one within the second would be a repeat.
    within("--interval", interval, 1, 86_400)
    within("--duration", duration, 0.001, 365 * 86_400)
    within("--wait", wait, 0, 3600)
    within("--speed", speed, 0.001, 10**9)
    within("--rate", rate, 0.001, 10**9)
    if nmea and count != 1:
        raise UserError("--nmea drives one vehicle: leave out --count")
    if not nmea and (speed or shuffle or shift_to_now):
        raise UserError("--speed, --shuffle and --shift-to-now apply to a recording: add --nmea FILE")
    host, port = server_address(to, data, "tracker_tcp" if tcp else "tracker", 4480 if tcp else 4490)

    if nmea:
        route = _checked(simulator.read_route(read_lines(nmea)), nmea)
        now = datetime.now(UTC) if shift_to_now else None
        plan = iter(
            simulator.drive(route, serial, speed=speed, shuffle_seed=seed if shuffle else None, now=now)
        )
    else:
        serials, start = range(serial, serial + count), datetime.now(UTC)
        plan = simulator.fleet(
            serials, parse_place(centre), start, interval_s=interval, duration_s=duration, seed=seed
        )
    rate = rate or max(_GENTLE_RATE, 2 * count / min(interval, duration))
    server = f"{'TCP' if tcp else 'UDP'} port {port} on {host}"
    try:
        summary = simulator.send(plan, (host, port), tcp=tcp, rate=rate, wait_s=wait)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UserError(f"{server} can't be reached ({cause}): start `baliza up`, or check --to") from None
    typer.echo(_in_words(summary, server))


def _checked(route: "Route", path: Path) -> "Route":
    if not route.fixes:
        cause = f" ({route.first_skipped})" if route.first_skipped else ""
        raise UserError(f"{path} has no RMC sentence with a date and a time{cause}")
    if route.skipped:
        typer.echo(
            f"{path}: skipped {_counted(route.skipped, 'line')}, first {route.first_skipped}", err=True
        )
    return route


def _in_words(summary: "Summary", server: str) -> str:
    words = (
        f"Sent {_counted(summary.frames, 'frame')} from {_counted(len(summary.trackers), 'tracker')} "
        f"to {server} in {summary.seconds:.1f} s; "
        f"heard {_counted(summary.acknowledgements, 'acknowledgement')}."
    )
    return f"{words} The link failed {_counted(summary.failures, 'time')}." if summary.failures else words


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


SIMULATORS = {"tracker": tracker}
