"""`make bench`, or `python -m bench [NAME ...]`."""

import argparse
import asyncio
import os
import platform
from importlib import import_module

from bench.system import Options

BENCHMARKS = ("throughput", "latency", "backfill", "dispatch")


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench")
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}; all by default"
    )
    parser.add_argument("--seconds", type=float, default=30, help="how long a rate must be held")
    parser.add_argument("--trackers", type=int, default=20_000)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    options = Options(arguments.seconds, arguments.trackers, os.environ.get("BALIZA_TEST_TIMESCALE_URL"))
    for name in arguments.names or BENCHMARKS:
        asyncio.run(import_module(f"bench.{name}").run(options))


if __name__ == "__main__":
    main()
