"""Runs one target under atheris: `python -m fuzz.engine TARGET`, then libFuzzer's own arguments."""

import sys

import atheris

from fuzz import targets


def main() -> None:
    with atheris.instrument_imports(include=["baliza_codec"]):
        target = targets.load(sys.argv.pop(1))

    def run(data: bytes) -> None:
        target.run(data)

    atheris.Setup(sys.argv, run)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
