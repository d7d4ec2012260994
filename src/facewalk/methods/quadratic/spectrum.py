"""The positive part of a symmetric matrix that changes slowly.

Between full decompositions only the eigenvectors with the largest eigenvalues are followed. Each is corrected to first
order in the old basis of the others, and the matrix is decomposed in their span. Nothing that is proved rests on this.
"""

from __future__ import annotations

import numpy as np

from facewalk.linear.float_region import Floats

_SPARE = 6
_SMALLEST = 28
_LARGEST_STEP = 0.3


class Spectrum:
    def __init__(self) -> None:
        self._followed: Floats | None = None
        self._values = self._others = self._other_values = np.zeros(0)

    def positive_part(self, matrix: Floats, afresh: bool) -> Floats:
        """F such that F F' is nearly the positive part. It has at least one column."""
        found = None if afresh else self._follow(matrix)
        values, vectors = found or self._decompose(matrix)
        first = min(values.searchsorted(0.0), len(values) - 1)
        return vectors[:, first:] * np.sqrt(np.maximum(values[first:], 1e-30))

    def _decompose(self, matrix: Floats) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(matrix)
        rest = values.searchsorted(0.0) - _SPARE
        self._followed = None
        if len(values) >= _SMALLEST and 3 * rest > len(values):
            self._followed, self._others = vectors[:, rest:].copy(), vectors[:, :rest].copy()
            self._values = values[rest:]
            # Equal eigenvalues on both sides of the divide would make the correction blow up.
            self._other_values = np.minimum(values[:rest], values[rest] * 1.5)[:, None]
        return values, vectors

    def _follow(self, matrix: Floats) -> tuple[Floats, Floats] | None:
        if self._followed is None:
            return None
        vectors = self._followed
        image = matrix @ vectors
        residual = image - vectors @ (vectors.T @ image)
        step = (self._others.T @ residual) / (np.maximum(self._values, 0) - self._other_values)
        if not np.abs(step).max() < _LARGEST_STEP:
            return None
        vectors = vectors + self._others @ step
        for _ in range(2):
            vectors = 1.5 * vectors - vectors @ (0.5 * vectors.T @ vectors)
        self._values, turn = np.linalg.eigh(vectors.T @ (matrix @ vectors))
        self._followed = vectors @ turn
        return (self._values, self._followed) if self._values[0] < 0 else None
