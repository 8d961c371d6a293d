"""Prints how many of the statements in a target's modules its inputs reach: `TARGET FOLDER`."""

import sys
from pathlib import Path

import coverage

from fuzz import targets


def main(name: str, folder: str) -> None:
    codec = Path(__file__).parents[1] / "libs/codec/baliza_codec"
    measured = coverage.Coverage(data_file=None, include=[f"{codec}/*"])
    with measured.collect():
        target = targets.load(name)
        for path in Path(folder).iterdir():
            target.run(path.read_bytes())
    files = [measured.analysis2(str(path)) for each in target.MODULES for path in codec.glob(each)]
    statements, missed = (sum(len(file[column]) for file in files) for column in (1, 3))
    print(f"{statements - missed} of {statements}")


if __name__ == "__main__":
    main(*sys.argv[1:])
