"""The sign of a symmetric rational matrix, exactly."""

from __future__ import annotations

from flint import fmpq_mat

from facewalk.base.budget import Budget
from facewalk.base.numbers import ONE, ZERO, Vector


def is_positive_definite(matrix: fmpq_mat) -> bool:
    """The eigenvalues are real, so they are all positive just when the characteristic polynomial alternates."""
    if any(matrix[i, i] <= 0 for i in range(matrix.nrows())):
        return False
    coefficients = reversed(matrix.charpoly().coeffs())
    return all(c < 0 if k % 2 else c > 0 for k, c in enumerate(coefficients))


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
