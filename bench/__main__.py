"""`make bench`, or `python -m bench [NAME ...]`."""

import argparse
import os
import platform
from importlib import import_module

import uvloop

from baliza.catalog import SERVICES
from bench.system import Options

BENCHMARKS = (
    "throughput",
    "loads",
    "protocols",
    "urgency",
    "growth",
    "restarts",
    "export",
    "reports",
    "log_size",
    "incident_reports",
    "memory",
    "latency",
    "backfill",
    "dispatch",
    "places",
    "routing",
)
# The parts whose module has another name.
MODULES = {"urgency": "emergency_latency"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench")
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}; all by default"
    )
    parser.add_argument("--seconds", type=float, default=60, help="how long a rate must be held")
    parser.add_argument("--trackers", type=int, default=20_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument(
        "--side-runs", type=int, default=3, help="of the large fleet, a month's reports and other protocols"
    )
    parser.add_argument("--minutes", type=float, default=40, help="how long memory is watched")
    parser.add_argument("--rate", type=int, help="positions a second in each system whose memory is watched")
    parser.add_argument(
        "--records",
        type=int,
        nargs=2,
        default=(20_000, 2_000_000),
        metavar=("FEW", "MANY"),
        help="in the logs of restarts",
    )
    parser.add_argument(
        "--records-a-message", type=int, default=1, help="more of them fill those logs sooner"
    )
    parser.add_argument(
        "--service", action="append", default=[], choices=SERVICES, help="restart only this one"
    )
    parser.add_argument("--grid-side", type=int, default=1600, help="nodes along the routing grid's edge")
    parser.add_argument("--export-rows", type=int, default=5_000_000, help="in the exported track")
    parser.add_argument("--report-vehicles", type=int, nargs=2, default=(50, 100), metavar=("WEEK", "MONTH"))
    parser.add_argument("--report-days", type=int, default=30, help="in the month of reports")
    parser.add_argument("--timescale-only", action="store_true", help="leave out the embedded database")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    options = Options(
        arguments.seconds,
        arguments.trackers,
        os.environ.get("BALIZA_TEST_TIMESCALE_URL"),
        arguments.runs,
        arguments.minutes,
        not arguments.timescale_only,
        tuple(arguments.records),
        arguments.records_a_message,
        tuple(arguments.service),
        arguments.grid_side,
        rate=arguments.rate,
        export_rows=arguments.export_rows,
        report_vehicles=tuple(arguments.report_vehicles),
        report_days=arguments.report_days,
        side_runs=arguments.side_runs,
    )
    if not options.databases:
        parser.error("--timescale-only needs BALIZA_TEST_TIMESCALE_URL: see scripts/with-timescale")
    for name in arguments.names or BENCHMARKS:
        uvloop.run(import_module(f"bench.{MODULES.get(name, name)}").run(options))


if __name__ == "__main__":
    main()
