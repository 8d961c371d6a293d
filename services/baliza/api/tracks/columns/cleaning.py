"""Finds on arrays the few fixes that may need cleaning, and lets the plain rules judge those."""

from collections.abc import Callable
from typing import Any, cast

import msgspec
import numpy as np
from numpy.typing import NDArray

from baliza.api.tracks.cleaning import FASTEST_KMH, WANDER_M, NoJumps, OneDevice, Sample, is_spike
from baliza.api.tracks.columns.fixes import Fixes
from baliza.api.tracks.poor_accuracy import POOR_M, WithinAccuracy

# Rounding may make a suspect too many, but never one too few.
_LEEWAY = 1.001


class _Row(msgspec.Struct, gc=False):
    """All of a sample that `OneDevice` looks at."""

    device: int
    number: int


def cleaned(fixes: Fixes) -> Fixes:
    return _no_spikes(_no_jumps(_within_accuracy(_one_device(fixes))))


def _one_device(fixes: Fixes) -> Fixes:
    if (fixes.device == fixes.device[0]).all():
        return fixes
    stage = OneDevice()
    rows = cast(list[Sample], map(_Row, fixes.device.tolist(), range(len(fixes))))
    kept = [each for row in rows for each in stage.add(row)] + stage.finish()
    return fixes[np.array([row.number for row in cast(list[_Row], kept)])]


def _judged(
    fixes: Fixes,
    suspects: NDArray[Any],
    new_stage: Callable[[], WithinAccuracy | NoJumps],
    is_over: Callable[[int, list[Sample]], bool],
) -> Fixes:
    """Runs a stage from each suspect until it remembers nothing but the last fix."""
    parts, row = [], 0
    for suspect in suspects.tolist():
        if suspect < row:
            continue
        parts.append(fixes[row:suspect])
        stage, kept = new_stage(), []
        if suspect:
            stage.add(fixes.sample(suspect - 1))
        for row in range(suspect, len(fixes)):
            kept += stage.add(fixes.sample(row))
            if is_over(row, kept):
                break
        else:
            kept += stage.finish()
        parts.append(Fixes.of(kept, [""]))
        row += 1
    return Fixes.joined([*parts, fixes[row:]]) if parts else fixes


def _within_accuracy(fixes: Fixes) -> Fixes:
    poor = fixes.accuracy_m > POOR_M
    return _judged(fixes, poor.nonzero()[0], WithinAccuracy, lambda row, _: not poor[row])


def _no_jumps(fixes: Fixes) -> Fixes:
    too_far = fixes.metres_to_next * _LEEWAY > WANDER_M + fixes.seconds_to_next * (FASTEST_KMH / 3.6)
    return _judged(fixes, too_far.nonzero()[0] + 1, NoJumps, lambda _, kept: bool(kept))


def _no_spikes(fixes: Fixes) -> Fixes:
    out, back = fixes.metres_to_next[:-1] * _LEEWAY, fixes.metres_to_next[1:] * _LEEWAY
    off_line = (out >= WANDER_M) & (2 * fixes.metres_ahead(2) <= np.minimum(out, back))
    spikes, row = [], 0
    for suspect in (off_line.nonzero()[0] + 1).tolist():
        if suspect > row:
            before, row = fixes.sample(suspect - 1), suspect
            while row + 1 < len(fixes) and is_spike(before, fixes.sample(row), fixes.sample(row + 1)):
                spikes.append(row)
                row += 1
    return fixes[np.delete(np.arange(len(fixes)), spikes)] if spikes else fixes
