"""Feasible points in floats: corners, points between them, and the directions in which a point can move."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from facewalk.base.numbers import nearest
from facewalk.kernels.relaxations.activeset import ActiveSet
from facewalk.kernels.relaxations.simplex import Outcome
from facewalk.linear.float_region import Floats, near
from facewalk.tree.task import Task

# A row holds to rounding within the first share of the size of its terms, and a side is tight within the second.
_ROUNDING = 1e-13
_TIGHT = 1e-10
# Where the region goes on, samples are taken within these multiples of the size of the start.
_REACHES = (1.0, 10.0, 3.0, 100.0, 1.0, 10.0, 1e3, 1e6)


class Space:
    """Raises ``Unsuited`` if floats can't hold the region. ``start`` is feasible, and the nearest to ``hint``."""

    def __init__(self, task: Task, hint: Floats | None) -> None:
        self._region, self._budget = task.floats, task.budget
        self.size, self.scale = self._region.size, self._region.scale
        limits = [(-np.inf if a is None else nearest(a), np.inf if b is None else nearest(b))
                  for a, b in task.system.column_bounds()]  # fmt: skip
        self._lower, self._upper = np.array(limits).T
        self._sizes = np.abs(self._region.matrix)
        self.random = np.random.default_rng(0)
        self._draws = 0
        self.start = near(task.program.point)
        wanted = self.admitted(np.zeros(self.size) if hint is None else hint)
        if wanted is None and hint is not None and self.size <= 200:
            wanted = self.admitted(self.least_of_model(hint, np.zeros(self.size), np.diag(self.scale**-2.0)))
        self.start = self.start if wanted is None else wanted

    def admitted(self, x: Floats | None) -> Floats | None:
        """x moved into its bounds, if the rows then hold to rounding."""
        if x is None or not np.isfinite(x).all():
            return None
        x = np.minimum(np.maximum(x, self._lower[: self.size]), self._upper[: self.size]) + 0.0
        rows, allowed = self._region.matrix @ x, _ROUNDING * (self._sizes @ (np.abs(x) + 0.01 * self.lengths(x)))
        holding = (rows >= self._lower[self.size :] - allowed) & (rows <= self._upper[self.size :] + allowed)
        return x if holding.all() else None

    def lengths(self, x: Floats) -> Floats:
        """For each variable, a distance over which a function may be expected to change near x."""
        return np.maximum(np.minimum(self.scale, 1 + np.abs(x)), 1e-3 * np.abs(x))

    def corner(self) -> Floats:
        """A random vertex of the region, or of a part of it around the start."""
        reach = _REACHES[self._draws % len(_REACHES)] * (1 + np.abs(self.start))
        self._draws += 1
        ranges = np.column_stack([self._lower, self._upper])
        box, window = ranges[: self.size], np.column_stack([self.start - reach, self.start + reach])
        far = np.abs(self._region.box - self.start[:, None]) > np.maximum(reach, 1e4)[:, None]
        box[far] = np.clip(window, box[:, :1], box[:, 1:])[far]
        with self._region.within(ranges):
            outcome = self._region.minimize(self.random.normal(size=self.size) / self.scale)
            x = self.admitted(np.array(self._region.simplex.values()[: self.size]))
        return self.start if x is None or outcome != Outcome.OPTIMAL else x

    def between(self, points: list[Floats], count: int) -> Floats:
        """A random mixture of this many of the points."""
        chosen = [points[k] for k in self.random.permutation(len(points))[:count]]
        x = self.admitted(self.random.dirichlet(np.ones(len(chosen))) @ np.array(chosen))
        return chosen[0] if x is None else x

    @cached_property
    def centre(self) -> Floats:
        """A point at which only the sides that are tight everywhere are."""
        inner = self._region.inner_point()
        away = np.abs(inner - self.start) / (1 + np.abs(self.start))
        x = self.admitted(self.start + (inner - self.start) / max(1.0, away.max() / 1e3))
        return np.mean([self.corner() for _ in range(2 * self.size + 2)], axis=0) if x is None else x

    @cached_property
    def hull(self) -> Floats:
        """The directions of the region itself."""
        return self.directions(self.centre)

    def directions(self, x: Floats) -> Floats:
        """As rows, a basis of the directions of the face that has x inside it, orthonormal in units of ``lengths``."""
        tight, lengths = np.logical_or(*self.tight(x)), self.lengths(x)
        free = ~tight[: self.size]
        rows = (self._region.matrix[tight[self.size :]] * lengths)[:, free]
        rows = rows[rows.any(axis=1)]
        basis = np.eye(int(free.sum()))
        if len(rows):
            _, values, basis = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
            basis = basis[int((values > 1e-12).sum()) :]
        directions = np.zeros((len(basis), self.size))
        directions[:, free] = basis
        return directions * lengths

    def columns(self, x: Floats) -> Floats:
        """The variables and then the rows, for a vector or for each row of a matrix."""
        return np.concatenate([x, x @ self._region.matrix.T], axis=-1)

    def slacks(self, x: Floats) -> Floats:
        """The distances of the columns from their lower sides, and from their upper sides."""
        columns = self.columns(x)
        return np.array([columns - self._lower, self._upper - columns])

    def tight(self, x: Floats) -> NDArray[np.bool_]:
        lengths = self.lengths(x)
        return self.slacks(x) <= _TIGHT * np.concatenate([lengths, self._sizes @ lengths])

    def moved(self, x: Floats, step: Floats) -> Floats:
        """x after as much of the step as the sides that are not yet tight allow."""
        change = self.columns(step)
        rates = np.array([-change, change])
        blocking = (rates > 0) & ~self.tight(x)
        return x + step * (self.slacks(x)[blocking] / rates[blocking]).min(initial=1.0)

    def least_of_model(self, x: Floats, gradient: Floats, hessian: Floats) -> Floats | None:
        """The minimum over the region of a convex quadratic about x."""
        self._kernel.set_objective(hessian, gradient, x)
        self._kernel.move_to(x)
        for _ in range(1 + 2 * len(self._lower)):
            self._budget.check()
            if (outcome := self._kernel.minimize(20)) != Outcome.UNFINISHED:
                break
        return np.array(self._region.simplex.values()[: self.size]) if outcome == Outcome.OPTIMAL else None

    @cached_property
    def _kernel(self) -> ActiveSet:
        return ActiveSet(self._region.simplex)
