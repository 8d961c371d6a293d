"""The process that works out large reports' blocks. It answers calls in order, until its input ends."""

import pickle
import signal
import struct
import sys
from contextlib import suppress

LENGTH = struct.Struct("!I")


def framed(value: object) -> tuple[bytes, bytes]:
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)), data


def main() -> None:
    # A terminal's Ctrl-C is the API's to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    calls, answers = sys.stdin.buffer, sys.stdout.buffer
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while len(head := calls.read(LENGTH.size)) == LENGTH.size:
            call = pickle.loads(calls.read(*LENGTH.unpack(head)))
            answers.writelines(framed(call()))
            answers.flush()


if __name__ == "__main__":
    main()
