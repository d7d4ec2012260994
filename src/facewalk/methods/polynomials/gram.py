"""Take squares out of a quartic form z'Fz, until what is left has no negative coefficient.

Whatever the matrices L and M are, z'LL'z is not negative, and nor is y[i] y[j] y'MM'y on the simplex. The rest is at
least its least Bernstein coefficient, which is a monomial's coefficient divided by that in (sum of y)^4. So terms that
cancel in the sum cost nothing. Douglas and Rachford's iteration proposes L, and an M for each pair i < j.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from facewalk.linear.float_region import Floats
from facewalk.linear.verified import Ball, less_error, rounding_error
from facewalk.methods.polynomials.quartic_form import Barycentric

# A stack with L alone, and perhaps the stack of the M.
Squares: TypeAlias = list[Floats]

_OVERSHOOT = 1.8


class Gram:
    """All the squares vanish at y. The products with pairs are used once ``has_products`` is set."""

    def __init__(self, simplex: Barycentric, form: Ball, y: Floats) -> None:
        self.simplex, self.form, self.has_products = simplex, form, False
        i, j, n = simplex.first, simplex.second, simplex.size
        p, q, k = i[i < j, None, None], j[i < j, None, None], np.arange(n)
        entries = [np.broadcast_arrays(i[:, None], j[:, None], i, j), np.broadcast_arrays(p, q, k[:, None], k)]
        keys = [np.ravel_multi_index(tuple(np.sort(part, axis=0)), (n,) * 4).ravel() for part in entries]
        present = np.bincount(keys[0]) > 0
        self._monomials = [(np.cumsum(present) - 1)[key] for key in keys]
        self._indices = np.ravel(np.unravel_index(np.flatnonzero(present), (n,) * 4))
        twice = np.where(i == j, 1.0, 2.0)
        self._weights = [np.outer(twice, twice).ravel(), np.ones(len(keys[1]))]
        self._total = self._sums(self._weights[:1])
        self._coefficients = self._sums([self._weights[0] * form.middle.ravel()])
        # The iteration works on coordinates in which the form is about as large at each vertex.
        sizes = np.abs(self._coefficients / self._total)
        heights = np.bincount(self._indices, np.tile(sizes, 4)) / np.bincount(self._indices)
        unit = (np.maximum(np.abs(np.diag(form.middle)[i == j]), heights) + 1e-9 * sizes.max() + 1e-100) ** 0.25
        self._scales = [(unit[i] * unit[j] / np.sqrt(twice))[None], np.sqrt(2 * unit[p] * unit[q])[:, 0] * unit]
        self._rates = [
            w * (s[:, :, None] * s[:, None]).ravel() for w, s in zip(self._weights, self._scales, strict=True)
        ]
        self._norms = [self._sums([rate**2 for rate in self._rates[:count]]) for count in (1, 2)]
        zeros = [y[i] * y[j] * twice * self._scales[0], (y[p] * y[q] > 1e-12)[:, 0] * y * unit]
        self._zeros = [(z / (np.linalg.norm(z, axis=1, keepdims=True) + 1e-100))[:, :, None] for z in zeros]
        self._states = [np.zeros((*z.shape, z.shape[1])) for z in zeros]
        self._excess = np.zeros(len(sizes))

    def step(self) -> tuple[Squares, float]:
        """Squares, and an estimate of how far their bound is below 0."""
        used = range(1 + self.has_products)
        factors = [_positive_part(self._states[k], self._zeros[k]) for k in used]
        grams = [(factor @ factor.transpose(0, 2, 1)).ravel() for factor in factors]
        self._excess = self._sums([self._rates[k] * grams[k] for k in used]) - self._coefficients
        turned = [2 * grams[k] - self._states[k].ravel() for k in used]
        over = np.maximum(self._sums([self._rates[k] * turned[k] for k in used]) - self._coefficients, 0)
        over /= self._norms[used[-1]]
        for k in used:
            move = turned[k] - self._rates[k] * over[self._monomials[k]] - grams[k]
            self._states[k] += _OVERSHOOT * move.reshape(self._states[k].shape)
        return [factors[k] * self._scales[k][:, :, None] for k in used], float((self._excess / self._total).max())

    def weakest_point(self) -> Floats:
        """The mean of the monomials whose coefficients fall short, which tends to where the form is negative."""
        weights = np.maximum(self._excess, 0) * self._total / self._norms[self.has_products]
        shares = np.bincount(self._indices, np.tile(weights / (weights.max() + 1e-100), 4))
        return self.simplex.point(np.asarray(shares + 1e-9, float))

    def verified(self, squares: Squares) -> float:
        """A lower bound of the form. A coefficient has at most 24 terms, with exact weights, and one division."""
        rest = [self.form - Ball.of(squares[0][0]) @ Ball.of(squares[0][0].T)]
        for stack in squares[1:]:
            blocks = [Ball.of(-factor) @ Ball.of(factor.T) for factor in stack]
            rest.append(Ball(np.array([b.middle for b in blocks]), np.array([b.radius for b in blocks])))
        parts = list(zip(self._weights, rest, strict=False))
        least = self._sums([w * ball.middle.ravel() for w, ball in parts]) / self._total
        error = self._sums([w * (ball.radius + rounding_error(26, np.abs(ball.middle))).ravel() for w, ball in parts])
        return less_error(float(least.min()), float((error / self._total).max()))

    def _sums(self, entries: list[Floats]) -> Floats:
        """By monomial."""
        count = len(self._indices) // 4
        return np.asarray(sum(np.bincount(m, a, count) for m, a in zip(self._monomials, entries, strict=False)), float)


def _positive_part(matrices: Floats, zeros: Floats) -> Floats:
    """Factors of the nearest semidefinite matrices that have these unit vectors, where not 0, in their null spaces."""
    across = zeros.transpose(0, 2, 1)
    matrices = matrices - zeros * (across @ matrices)
    values, vectors = np.linalg.eigh(matrices - (matrices @ zeros) * across)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0))[:, None])
