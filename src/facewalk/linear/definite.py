"""The sign of a symmetric matrix, exactly or in floats with every error bounded.

A singular matrix is semidefinite if it has a definite principal part whose order is its rank.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
from flint import fmpq_mat, fmpz, nmod_mat
from numpy.typing import NDArray

from facewalk.base.budget import Budget
from facewalk.base.numbers import ONE, ZERO, Vector, nearest
from facewalk.linear.verified import eigenvalue_floor, rounded_up, rounding_error

_Floats: TypeAlias = NDArray[np.float64]

# Up to this order, the characteristic polynomial is quicker than floats.
SMALL = 12
_LARGEST_ELIMINATION = 60


def is_positive_definite(matrix: fmpq_mat) -> bool:
    """The eigenvalues are real, so they are all positive just when the characteristic polynomial alternates."""
    if any(matrix[i, i] <= 0 for i in range(matrix.nrows())):
        return False
    coefficients = reversed(matrix.charpoly().coeffs())
    return all(c < 0 if k % 2 else c > 0 for k, c in enumerate(coefficients))


def is_positive_semidefinite(matrix: fmpq_mat, budget: Budget) -> bool:
    """For a large matrix, False may also mean that floats can't find the proof."""
    size = matrix.nrows()
    if size <= SMALL:
        return all(c <= 0 if k % 2 else c >= 0 for k, c in enumerate(reversed(matrix.charpoly().coeffs())))
    return _has_definite_part_of_full_rank(matrix, budget) or (
        size <= _LARGEST_ELIMINATION and negative_direction(matrix, budget) is None
    )


def unit_scales(matrix: _Floats) -> _Floats:
    """Powers of two that bring the diagonal near 1 from both sides. Where it is 0, the largest entry stands in."""
    diagonal = np.abs(matrix.diagonal())
    sizes = np.where(diagonal > 0, diagonal, np.abs(matrix).max())
    return np.ldexp(1.0, -(np.frexp(sizes)[1] // 2))


def _has_definite_part_of_full_rank(matrix: fmpq_mat, budget: Budget) -> bool:
    entries = matrix.entries()
    rounded = np.array(list(map(nearest, entries))).reshape(matrix.nrows(), -1)
    sizes = np.abs(rounded)
    if sizes.max() > 1e100 or any(entries[k] for k in np.flatnonzero(sizes < 1e-100)):
        return False
    scales = unit_scales(rounded)
    scaled = rounded * scales * scales[:, None]
    chosen = _pivots(scaled, budget)
    if chosen:
        part = scaled[chosen][:, chosen]
        floor = eigenvalue_floor(part, rounding_error(1, np.abs(part).sum(axis=1).max()), budget)
        if floor is None or floor <= 0:
            return False
    return len(chosen) == len(rounded) or _has_rank_at_most(matrix, len(chosen), rounded, budget)


def _pivots(matrix: _Floats, budget: Budget) -> list[int]:
    """Those of a Cholesky factorisation that always takes the largest, until only noise is left."""
    left, factor, chosen = matrix.diagonal().copy(), np.zeros(matrix.shape), list[int]()
    while left[k := int(left.argmax())] > 1e-11:
        budget.check()
        done = factor[: len(chosen)]
        factor[len(chosen)] = row = (matrix[k] - done[:, k] @ done) / math.sqrt(left[k])
        left -= row * row
        left[k] = 0
        chosen.append(k)
    return chosen


def _has_rank_at_most(matrix: fmpq_mat, rank: int, rounded: _Floats, budget: Budget) -> bool:
    """A larger minor is 0 if primes divide it whose product is beyond Hadamard's bound on it."""
    integers, denominator = matrix.numer_denom()
    norms = np.sort(np.linalg.norm(rounded, axis=1))[-rank - 1 :]
    bits = 1 + sum(math.log2(rounded_up(norm)) + math.log2(int(denominator)) for norm in norms.tolist() if norm)
    prime = 2**60 + 1
    while bits > 0:
        budget.check()
        prime += 2
        if fmpz(prime).is_prime():
            if nmod_mat(integers, prime).rank() > rank:
                return False
            bits -= 60
    return True


def negative_direction(matrix: fmpq_mat, budget: Budget) -> Vector | None:
    """A vector z with z'Mz < 0, or None if M is positive semidefinite.

    Symmetric elimination keeps ``work == T M T'`` for the rows T of ``basis``.
    """
    size = matrix.nrows()
    work = matrix
    basis = fmpq_mat(size, size, [ONE if i == j else ZERO for i in range(size) for j in range(size)])
    for k in range(size):
        budget.check()
        row, own = [work[k, j] for j in range(size)], [basis[k, j] for j in range(size)]
        if row[k] < 0:
            return tuple(own)
        if row[k]:
            multipliers = fmpq_mat(size, 1, row) / row[k]
            work -= multipliers * fmpq_mat(1, size, row)
            basis -= multipliers * fmpq_mat(1, size, own)
        elif any(row):
            other = next(j for j in range(size) if row[j])
            step = -(abs(work[other, other]) + 1) / row[other]
            return tuple(basis[other, j] + step * own[j] for j in range(size))
    return None
