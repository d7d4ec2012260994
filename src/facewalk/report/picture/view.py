"""What there is to draw: the region in its own coordinates, or planes through the answer where it has too many.

A view is the set of y for which x + basis * y is feasible, so y = 0 is the answer. It is found and enumerated exactly.
Floats come in only as offsets from the answer, which keeps a small region far from the origin sharp.
"""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import ONE, ZERO, Vector, nearest
from facewalk.linear.chart import chart
from facewalk.linear.extent import Extent
from facewalk.linear.program import program_for
from facewalk.linear.system import Row, System
from facewalk.polyhedra.enumeration import enumerate_skeleton

Array: TypeAlias = Any

_MOST_SLICES, _MOST_TRIES = 4, 40
# Entries of an exact tableau.
_LARGEST_CHART = 20_000


@dataclass(frozen=True)
class Axis:
    """A variable if ``variable`` is its number, and otherwise the share of the way to another feasible point."""

    direction: Vector
    variable: int | None = None


@dataclass(frozen=True)
class View:
    """The points with ``normals @ y <= slacks``, where each of these rows is one of the system's ``sides``."""

    axes: tuple[Axis, ...]
    centre: Array
    basis: Array
    sides: list[int]
    normals: Array
    slacks: Array
    vertices: Array
    rays: Array
    lines: Array
    # Pairs of a vertex and a ray that make an edge.
    open_edges: list[tuple[int, int]]

    def offset(self, x: Sequence[float]) -> Array:
        """The coordinates of a point in the view's plane."""
        return self.along(np.array(x) - self.centre)

    def along(self, step: Array) -> Array:
        return np.linalg.lstsq(self.basis, step, rcond=None)[0]


class Viewer:
    """``dimension`` is the region's own, or None if it is too large to tell."""

    def __init__(self, system: System, x: Vector, budget: Budget) -> None:
        self._system, self._x, self._budget = system, x, budget
        self._values = system.column_values(x)
        self.dimension: int | None = None
        self._axes: list[Axis] = []
        if system.size * (len(system.rows) + 1) <= _LARGEST_CHART or (system.size <= 3 and system.size):
            hull = chart(system, sum(1 << side for side in Extent(system, budget).equalities))
            columns = hull.basis.transpose().tolist()
            self._axes = [Axis(tuple(column), j) for column, j in zip(columns, hull.free, strict=True)]
            self._axes.sort(key=lambda axis: axis.variable or 0)
            self.dimension = len(self._axes)

    def whole(self) -> View | None:
        return self._view(self._axes)

    def slices(self, ray: Vector | None) -> Iterator[View]:
        """Planes with some area. At a vertex, those of two variables may have none."""
        if ray is not None:
            others = itertools.chain(self._axes[:_MOST_TRIES], self._towards_corners())
            yield from itertools.islice(filter(None, (self._view([Axis(ray), other]) for other in others)), 1)
        views = filter(None, map(self._view, itertools.islice(self._pairs(), _MOST_TRIES)))
        count = 0
        for view in itertools.islice(views, _MOST_SLICES if ray is None else 1):
            count += 1
            yield view
        if ray is None and count < 2:
            pairs = itertools.pairwise(self._towards_corners())
            yield from itertools.islice(filter(None, map(self._view, pairs)), 2 - count)

    def _pairs(self) -> Iterator[tuple[Axis, Axis]]:
        """The variables that can move alone, those that can move both ways first; then each pair's neighbours."""
        axes = self._axes
        if self.dimension is None:
            tied = {j for k in self._system.equalities for j, _ in self._system.terms(k)}
            free = sorted(set(range(self._system.size)) - tied, key=lambda j: not self._x[j])[: 2 * _MOST_SLICES]
            axes = [Axis(tuple([ONE if i == j else ZERO for i in range(self._system.size)]), j) for j in free]
        axes = sorted(axes, key=lambda axis: not self._x[axis.variable or 0])[:_MOST_TRIES]
        axes.sort(key=self._blocked)
        places = itertools.combinations(range(len(axes)), 2)
        for i, k in sorted(places, key=lambda pair: (pair[1] - pair[0], pair[0] % 2)):
            yield axes[i], axes[k]

    def _blocked(self, axis: Axis) -> int:
        return len({row.terms[0][1] > 0 for row in self._rows([axis]).values() if not row.upper})

    def _towards_corners(self) -> Iterator[Axis]:
        """Steps to the corners of the region within a box around the answer."""
        reach, rng = max([ONE, *map(abs, self._x)]).ceil(), random.Random(0)
        lower = [a - reach if low is None else low for a, low in zip(self._x, self._system.lower, strict=True)]
        upper = [a + reach if high is None else high for a, high in zip(self._x, self._system.upper, strict=True)]
        program = program_for(System(tuple(lower), tuple(upper), self._system.rows), self._budget)
        for _ in range(6 if program.conflict is None else 0):
            corner = program.minimize([fmpq(rng.randint(-99, 99)) for _ in self._x]).x
            if corner != self._x:
                yield Axis(tuple([a - b for a, b in zip(corner, self._x, strict=True)]))

    def _rows(self, axes: Sequence[Axis]) -> dict[int, Row]:
        """By side, what it asks of y. A point that came from floats may be a hair outside."""
        self._budget.check()
        rates = list(zip(*[self._system.column_values(axis.direction) for axis in axes], strict=True))
        rows = {}
        for side, limit in enumerate(self._system.limits):
            if limit is not None and any(rates[side >> 1]):
                sign = 1 if side & 1 else -1
                slack = max(ZERO, sign * (limit - self._values[side >> 1]))
                rows[side] = Row.dense([sign * a for a in rates[side >> 1]], None, slack)
        return rows

    def _view(self, axes: Sequence[Axis]) -> View | None:
        count, rows = len(axes), self._rows(axes)
        skeleton = enumerate_skeleton(System((None,) * count, (None,) * count, tuple(rows.values())), self._budget)
        basis = _floats([axis.direction for axis in axes], self._system.size).T
        if skeleton.dimension < count or np.linalg.matrix_rank(basis / np.abs(basis).max(axis=0)) < count:
            return None
        touched = 0
        for tight in skeleton.vertex_sides:
            touched |= tight
        rows = {side: row for k, (side, row) in enumerate(rows.items()) if touched >> (2 * (count + k) + 1) & 1}
        table: list[list[fmpq]] = [
            [*[dict(row.terms).get(i, ZERO) for i in range(count)], row.upper] for row in rows.values()
        ]
        scaled = _floats([[a / max(map(abs, entries[:-1])) for a in entries] for entries in table], count + 1)
        meetings = itertools.product(enumerate(skeleton.vertex_sides), enumerate(skeleton.ray_sides))
        return View(
            axes=tuple(axes),
            centre=_floats([self._x], self._system.size)[0],
            basis=basis,
            sides=list(rows),
            normals=scaled[:, :-1],
            slacks=scaled[:, -1],
            vertices=_floats(skeleton.vertices, count),
            rays=_directions(skeleton.rays, count),
            lines=_directions(skeleton.lines, count),
            open_edges=[(v, w) for (v, at), (w, beside) in meetings if (at & beside).bit_count() >= count - 1],
        )


def _directions(vectors: Sequence[Vector], size: int) -> Array:
    return _floats([[a / max(map(abs, vector)) for a in vector] for vector in vectors], size)


def _floats(vectors: Sequence[Sequence[fmpq]], size: int) -> Array:
    table = np.array([list(map(nearest, vector)) for vector in vectors]).reshape(len(vectors), size)
    if not (np.abs(table) < 1e150).all():
        raise OverflowError
    return table
