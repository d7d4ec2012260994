"""The exact solution of a large square system, a few dozen bits at a time (Wan's method).

An inverse in floats gives the next bits of x, and the residual is kept in integers. Once there are twice as many bits
as x has in its denominator, a continued fraction finds that. The answer is checked by substitution.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpz, fmpz_mat
from numpy.typing import NDArray

from facewalk.base.budget import Budget
from facewalk.base.integers import cleared
from facewalk.linear.verified import rounding_error

# Python's own integers, of any length.
_Integers: TypeAlias = NDArray[Any]
_MARGIN = 24
# Two limbs and the number of columns must have at most 53 bits together.
_LIMB = 21
_MOST_PLANES = 20_000_000
LARGEST = 1500


class IllConditioned(Exception):
    """Floats can't invert the matrix."""


class Refinement:
    """For an order of at most ``LARGEST``."""

    def __init__(self, rows: Sequence[Mapping[int, fmpq]], budget: Budget) -> None:
        self._budget, size = budget, len(rows)
        entries: list[int] = []
        self._multiples = []
        for row in rows:
            budget.check()
            integers, multiple = cleared(list(row.values()))
            entries += map(int, integers)
            self._multiples.append(multiple)
        counts = list(map(len, rows))
        self._starts, owners = np.cumsum([0, *counts[:-1]]), np.repeat(np.arange(size), counts)
        self._columns = np.array([j for row in rows for j in row])
        self._entries = np.array(entries, object)
        self._sizes = np.maximum.reduceat(np.abs(self._entries), self._starts)
        matrix = np.zeros((size, size))
        matrix[owners, self._columns] = self._entries / self._sizes[owners]
        # The unknowns are scaled by powers of two, so that every column has an entry near 1.
        shifts = np.maximum(-np.frexp(np.abs(matrix).max(axis=0))[1], 0)
        self._shifts = shifts.astype(object)
        self._entries <<= self._shifts[self._columns]
        self._inverse, self._bits = _inverted(np.ldexp(matrix, shifts))
        count = int(np.abs(self._entries).max()).bit_length() // _LIMB + 1
        self._planes = None
        if count * size * size <= min(100 * len(entries), _MOST_PLANES):
            self._planes = np.zeros((count, size, size))
            for plane, limb in zip(self._planes, _limbs(self._entries, count), strict=True):
                budget.check()
                plane[owners, self._columns] = limb
        determinant = np.linalg.slogdet(matrix)[1] / math.log(2) + sum(map(math.log2, self._sizes)) + shifts.sum()
        self._enough = 2 * int(determinant) + 4 * _MARGIN

    def solve(self, right: Sequence[fmpq]) -> tuple[list[fmpq], fmpz]:
        """The solution times a positive integer, and that integer."""
        numerators, common = cleared([b * multiple for b, multiple in zip(right, self._multiples, strict=True)])
        target = np.array(list(map(int, numerators)), object)
        # x times 2^precision is near ``known``. While the precision is negative, the target's bits are still coming in.
        lead = max(int(b).bit_length() for b in target // self._sizes) + 64
        precision = -self._bits * (lead // self._bits + 1)
        residual, known, wanted = target >> -precision, np.zeros(len(target), object), 128
        while precision < 2 * self._enough + 256:
            digits = []
            while precision < wanted:
                self._budget.check()
                residual <<= self._bits
                if precision < 0:
                    residual += (target >> -(precision + self._bits)) & ((1 << self._bits) - 1)
                digits.append(self._next_digit(residual))
                residual -= self._times(digits[-1])
                precision += self._bits
            known = (known << (self._bits * len(digits))) + self._joined(digits)
            if (found := self._recognised(known, precision)) and self._satisfies(*found, numerators):
                return [fmpq(a << shift) for a, shift in zip(found[0], self._shifts, strict=True)], found[1] * common
            wanted = precision * 3 // 2
            if precision < self._enough < wanted * 1.2:
                wanted = self._enough
        raise IllConditioned

    def _next_digit(self, residual: _Integers) -> _Integers:
        step = self._inverse @ (residual / self._sizes).astype(float)
        if not np.abs(step).max() < 2.0**62:
            raise IllConditioned
        return np.rint(step).astype(np.int64).astype(object)

    def _times(self, vector: _Integers) -> _Integers:
        """A dense matrix is cut into limbs, so short that floats sum their products exactly."""
        if self._planes is None:
            return np.add.reduceat(self._entries * vector[self._columns], self._starts)
        short, count = vector.astype(np.int64), len(self._planes)
        limbs = list(_limbs(short, int(np.abs(short).max()).bit_length() // _LIMB + 1))
        sums = np.zeros((count + len(limbs) - 1, len(vector)), np.int64)
        for k, limb in enumerate(limbs):
            sums[k : k + count] += (self._planes @ limb).astype(np.int64)
        total = sums[-1].astype(object)
        for part in sums[-2::-1]:
            total = (total << _LIMB) + part.astype(object)
        return total

    def _joined(self, digits: Sequence[_Integers]) -> _Integers:
        if len(digits) == 1:
            return digits[0]
        self._budget.check()
        half = len(digits) // 2
        return (self._joined(digits[:-half]) << (self._bits * half)) + self._joined(digits[-half:])

    def _recognised(self, known: _Integers, precision: int) -> tuple[list[fmpz], fmpz] | None:
        """Numerators and a denominator so short that their closeness to the known bits is no accident."""
        unit, denominator = fmpz(1) << precision, fmpz(1)
        values = list(map(fmpz, known))
        for value in values:
            self._budget.check()
            denominator *= self._denominator(value * denominator & (unit - 1), unit, 64 * denominator)
            if 2 * denominator.bit_length() + _MARGIN > precision:
                return None
        return [(value * denominator + (unit >> 1)) >> precision for value in values], denominator

    def _denominator(self, top: fmpz, bottom: fmpz, error: fmpz) -> fmpz:
        """That of the first convergent of top / bottom which is within about error / bottom of it."""
        before, last, slack = fmpz(0), fmpz(1), error.bit_length()
        while top.bit_length() > last.bit_length() + slack:
            self._budget.check()
            quotient, rest = divmod(bottom, top)
            bottom, top, before, last = top, rest, last, before + quotient * last
        return last

    def _satisfies(self, numerators: list[fmpz], denominator: fmpz, target: Sequence[fmpz]) -> bool:
        starts = self._starts.tolist()
        for start, end, b in zip(starts, [*starts[1:], len(self._entries)], target, strict=True):
            self._budget.check()
            row = fmpz_mat([self._entries[start:end].tolist()])
            column = fmpz_mat(end - start, 1, [numerators[j] for j in self._columns[start:end].tolist()])
            if (row * column)[0, 0] != b * denominator:
                return False
        return True


def _limbs(values: NDArray[Any], count: int) -> Iterator[NDArray[np.float64]]:
    """The digits of integers, lowest first. The last has the sign."""
    for _ in range(count - 1):
        yield (values & ((1 << _LIMB) - 1)).astype(float)
        values = values >> _LIMB
    yield values.astype(float)


def _inverted(matrix: NDArray[np.float64]) -> tuple[NDArray[np.float64], int]:
    """An inverse that is close enough to prove the matrix regular, and how many bits of a solution it gets right."""
    try:
        inverse = np.linalg.inv(matrix).astype(float, copy=False)
    except np.linalg.LinAlgError:
        raise IllConditioned from None
    with np.errstate(all="ignore"):
        rounding = rounding_error(2, (np.abs(inverse) @ np.abs(matrix).sum(axis=1)).max())
        error = np.abs(inverse @ matrix - np.eye(len(matrix))).sum(axis=1).max() + rounding
    # The true residual is within n / 2 times ``rounding`` of this one, and so below 1.
    if not error + len(matrix) * rounding / 32 < 2.0**-6:
        raise IllConditioned
    return inverse, int(-math.log2(error)) - 1
