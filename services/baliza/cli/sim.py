"""`baliza sim`: simulated devices that speak the real wire formats."""

import math
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

import typer

from baliza.cli.inputs import read_lines
from baliza_runtime.errors import UserError

if TYPE_CHECKING:
    from baliza_sim.tracker import Route, Summary

app = typer.Typer(no_args_is_help=True)

_FLEET = "A fleet"
_DRIVE = "One vehicle that drives a recording"
_MOST_VEHICLES = 1_000_000
# A default socket buffer holds about a quarter of a second of this.
_GENTLE_RATE = 1000.0


@app.callback()
def sim() -> None:
    """Simulate devices."""


@app.command()
def tracker(
    to: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="The server. Default: 127.0.0.1:4490, or 4480 with --tcp."),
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

    _within("--count", count, 1, _MOST_VEHICLES)
    _within("--serial", serial, 1, MAX_SERIAL - count + 1)
    # A position's time is in whole seconds, so a second one within the second would be a repeat.
    _within("--interval", interval, 1, 86_400)
    _within("--duration", duration, 0.001, 365 * 86_400)
    _within("--wait", wait, 0, 3600)
    _within("--speed", speed, 0.001, 10**9)
    _within("--rate", rate, 0.001, 10**9)
    if nmea and count != 1:
        raise UserError("--nmea drives one vehicle: leave out --count")
    if not nmea and (speed or shuffle or shift_to_now):
        raise UserError("--speed, --shuffle and --shift-to-now apply to a recording: add --nmea FILE")
    host, port = _address(to, data, "tracker_tcp" if tcp else "tracker", 4480 if tcp else 4490)

    if nmea:
        route = _checked(simulator.read_route(read_lines(nmea)), nmea)
        now = datetime.now(UTC) if shift_to_now else None
        plan = iter(
            simulator.drive(route, serial, speed=speed, shuffle_seed=seed if shuffle else None, now=now)
        )
    else:
        serials, start = range(serial, serial + count), datetime.now(UTC)
        plan = simulator.fleet(
            serials, _centre(centre), start, interval_s=interval, duration_s=duration, seed=seed
        )
    rate = rate or max(_GENTLE_RATE, 2 * count / min(interval, duration))
    server = f"{'TCP' if tcp else 'UDP'} port {port} on {host}"
    try:
        summary = simulator.send(plan, (host, port), tcp=tcp, rate=rate, wait_s=wait)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UserError(f"{server} can't be reached ({cause}): start `baliza up`, or check --to") from None
    typer.echo(_in_words(summary, server))


def _within(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise UserError(f"{option}: {value} is not between {least} and {most}")


def _address(to: str | None, data: Path | None, port_name: str, default_port: int) -> tuple[str, int]:
    if to is not None and data:
        raise UserError("--to and --data both name the server: give one")
    if data:
        from baliza_runtime import endpoints

        system = endpoints.read(data)
        if port_name not in system.ports:
            raise UserError(f"the system in {data} has no port {port_name!r}")
        host = urlsplit(system.api).hostname or "127.0.0.1"
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), system.ports[port_name]
    if to is None:
        return "127.0.0.1", default_port
    try:
        parts = urlsplit(f"//{to.strip()}")
        if parts.hostname and parts.port and not parts.path:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise UserError(f"--to: {to!r} is not a host and a port: write it like 127.0.0.1:{default_port}")


def _centre(text: str) -> tuple[float, float]:
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        lat = lon = math.nan
    if not (-90 <= lat <= 90 and -180 <= lon <= 180):
        raise UserError(f"--centre: {text!r} is not a latitude and a longitude: write it like 42.22,-8.72")
    return lat, lon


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
