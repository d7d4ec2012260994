"""Arithmetic in doubles with its rounding errors bounded. kernels/intervals/rounding.h does the same for the kernels.

An operation returns its exact result times 1 + d, with |d| <= u = 2^-53. A product or quotient that underflows is off
by at most 2^-1075 instead. So a sum of products, in any order, in which no term meets more than k roundings, is within
k u / (1 - k u) times its *size* of the truth, where the size is the sum of the terms' absolute values.

The roots of relaxations are computed by ``rounding_error``, ``less_leak``, ``hull`` and ``range_of_sum``. Checkpoints
are matched by those roots to the bit, so the order of their operations is fixed.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from facewalk.base.budget import Budget

_Floats: TypeAlias = NDArray[np.float64]
_Size = TypeVar("_Size", float, _Floats)


def down(x: float) -> float:
    """Below every number whose nearest double is x. NaN bounds nothing."""
    return math.nextafter(x, -math.inf) if x == x else -math.inf


def up(x: float) -> float:
    return -down(-x)


def rounding_error(count: int, size: _Size) -> _Size:
    """The error of a sum of products of this size, whose terms meet up to ``count`` roundings each and don't underflow.

    It is 2 k u times the size. The second half covers the divisor, and the roundings in the size and in this product.
    """
    return count * 2.0**-52 * size


def underflow_error(gain: float) -> float:
    """Covers 1e20 underflows, each of which is then multiplied by up to ``gain``."""
    return 1e-300 * gain


def rounded_up(size: _Size) -> _Size:
    """Above the true value of something computed from nonnegative numbers without a subtraction.

    There the value is its own size, so the factor covers 1e12 roundings. The addend is ``underflow_error(1e100)``.
    """
    return 1.001 * size + 1e-200


def less_error(value: float, error: float) -> float:
    """Below the value less the true error, which was computed as ``rounded_up`` requires."""
    return down(value - rounded_up(float(error)))


def norms_above(rows: _Floats) -> _Floats:
    """Of the Euclidean lengths. The inner margin is for squares that underflow, and half its factor covers the root."""
    return np.asarray(np.sqrt(rounded_up((rows * rows).sum(axis=-1))))


def less_leak(bound: float, leak: float, reach: float) -> float:
    """The simplex's safe bound where no variable is larger than ``reach``. The factor covers the product's rounding."""
    return down(bound - 1.01 * leak * reach)


def hull(values: Sequence[float]) -> tuple[float, float]:
    """Around numbers that are each within two roundings, or an underflow, of the true ones."""
    low, high = min(values), max(values)
    tiny = underflow_error(1)
    return low - rounding_error(2, abs(low)) - tiny, high + rounding_error(2, abs(high)) + tiny


def range_of_sum(terms: Iterable[tuple[float, Sequence[float]]]) -> tuple[float, float]:
    """Of the sum of a x, from pairs of an a within two roundings and a range of x.

    A term meets those two roundings, one as a product, and one in each addition, the margin's included.
    """
    lows, highs, lost = list[float](), list[float](), 0.0
    for a, ends in terms:
        low, high = sorted(a * end for end in ends)
        lows.append(low)
        highs.append(high)
        lost += math.ulp(0.0) * any(a and end and abs(a * end) < sys.float_info.min for end in ends)
    below, above = (rounding_error(len(lows) + 4, sum(map(abs, side))) + lost for side in (lows, highs))
    return sum(lows) - below, sum(highs) + above


@dataclass(frozen=True)
class Ball:
    """The arrays whose entries are within ``radius`` of ``middle``. An operation's result holds all exact results."""

    middle: _Floats
    radius: _Floats

    @staticmethod
    def of(values: Any, roundings: int = 0) -> Ball:
        middle = np.asarray(values, dtype=float)
        return Ball(middle, rounding_error(roundings, np.abs(middle)))

    @staticmethod
    def between(low: _Floats, high: _Floats) -> Ball:
        """Any middle will do. Its distance from an end is rounded once, and can't underflow."""
        middle = low / 2 + high / 2
        distance = np.maximum(high - middle, middle - low)
        return Ball(middle, distance + rounding_error(1, distance))

    @property
    def magnitude(self) -> _Floats:
        return rounded_up(np.abs(self.middle) + self.radius)

    @property
    def lower(self) -> float:
        """Of a single number."""
        return down(float(self.middle) - float(self.radius))

    def __add__(self, other: Ball) -> Ball:
        middle = self.middle + other.middle
        return Ball(middle, rounded_up(self.radius + other.radius + rounding_error(1, np.abs(middle))))

    def __sub__(self, other: Ball) -> Ball:
        return self + Ball(-other.middle, other.radius)

    def __matmul__(self, other: Ball) -> Ball:
        """(a + r)(b + s) - ab is at most |a| s + r (|b| + s), and a term of ab meets as many roundings as b is long."""
        left, right = np.abs(self.middle), np.abs(other.middle)
        spread = left @ other.radius + self.radius @ (right + other.radius)
        return Ball(self.middle @ other.middle, rounded_up(spread + rounding_error(len(right), left @ right)))


def eigenvalue_floor(matrix: _Floats, error: float, budget: Budget) -> float | None:
    """A bound below the eigenvalues of every symmetric matrix whose difference from this one has absolute row sums of
    at most ``error``. The entries should be near 1. None if an eigenvalue is clearly negative.

    If M - sI = LL' + R for any L at all, no eigenvalue of M is below s less the largest absolute row sum of R. A term
    of R meets n roundings in the product and two in the differences.
    """
    n, size = len(matrix), float(np.abs(matrix).sum(axis=1).max()) + 1
    noise = rounding_error(n + 4, size)
    if not math.isfinite(size + error) or _factor(matrix, -1e-7 * size) is None:
        return None
    for shift in (2 * error + 4 * noise * math.sqrt(n), -noise, -1e-11 * size, -1e-9 * size, -1e-7 * size):
        budget.check()
        if (factor := _factor(matrix, shift)) is not None:
            residual = np.abs(matrix - shift * np.eye(n) - factor @ factor.T).sum(axis=1).max()
            factor = np.abs(factor)
            bulk = (factor @ factor.sum(axis=0)).max() + size + abs(shift)
            return less_error(shift, residual + rounding_error(n + 4, bulk) + error)
    return None


def _factor(matrix: _Floats, shift: float) -> _Floats | None:
    try:
        return np.linalg.cholesky(matrix - shift * np.eye(len(matrix))).astype(float, copy=False)
    except np.linalg.LinAlgError:
        return None
