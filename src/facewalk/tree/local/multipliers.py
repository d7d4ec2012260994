"""Estimate the multipliers at the best point. Any values are safe in a Lagrangian bound, and these make it tight."""

from __future__ import annotations

import numpy as np

from facewalk.kernels.intervals.tape import Tape
from facewalk.linear.float_region import FloatRegion, Floats


def multipliers(region: FloatRegion, tape: Tape, x: Floats) -> Floats:
    """By column: positive where its lower limit holds f up, and negative where its upper limit does."""
    found, gradient = np.zeros(len(region.lower)), np.frombuffer(tape.at(x, 1)[1])
    if len(gradient) and np.abs(gradient).max() < 1e60:
        region.minimize(gradient)
        for column, slope in region.simplex.slopes():
            found[column] = slope
    return np.where(np.isfinite(np.where(found > 0, region.lower, region.upper)), found, 0.0)
