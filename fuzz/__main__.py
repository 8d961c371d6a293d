"""Fuzzes the targets one at a time, and prints a row for each. It fails if any has a finding."""

import argparse
import re
import subprocess
import sys
from pathlib import Path

from fuzz import targets

# Above the longest line of a radio, and the largest datagram of the mesh.
MOST_BYTES = 2048
HANG_SECONDS = 10


def fuzz(name: str, seconds: int, folder: Path) -> bool:
    inputs, log = folder / "inputs", folder / "log"
    inputs.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(targets.load(name).SEEDS):
        (inputs / f"seed-{number}").write_bytes(seed)
    limits = [f"-max_total_time={seconds}", f"-max_len={MOST_BYTES}", f"-timeout={HANG_SECONDS}"]
    engine = ["nice", sys.executable, "-m", "fuzz.engine", name, str(inputs), f"-artifact_prefix={folder}/"]
    with log.open("wb") as output:
        failed = subprocess.run([*engine, *limits], stdout=output, stderr=output).returncode
    text = log.read_text(errors="replace")
    if failed:
        print(*text.splitlines()[-30:], f"{name} failed: its log and any input are in {folder}", sep="\n")
        return False
    runs, edges = re.findall(r"#(\d+)\s+DONE\s+cov: (\d+)", text)[-1]
    reach = subprocess.check_output([sys.executable, "-m", "fuzz.reach", name, str(inputs)], text=True)
    print(f"{name}: {int(runs):,} executions, {edges} edges, {reach.strip()} statements", flush=True)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TARGET", help=f"default: {', '.join(targets.NAMES)}")
    parser.add_argument("--seconds", type=int, default=40, help="for each target (default: 40)")
    parser.add_argument("--folder", type=Path, default=Path(".fuzz"), help="keeps inputs, logs and findings")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in targets.NAMES]:
        parser.error(f"there is no target {unknown[0]!r}: use one of {', '.join(targets.NAMES)}")
    if options.seconds < 1:
        parser.error("--seconds must be at least 1")
    passed = [fuzz(name, options.seconds, options.folder / name) for name in options.names or targets.NAMES]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
