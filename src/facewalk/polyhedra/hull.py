"""From generators to inequalities, by polarity.

The inequalities c + a . x >= 0 that hold on conv(vertices) + cone(rays) + span(lines) form a cone of vectors (c, a).
Its lines are the equalities of the region. Its extreme rays are the facets, and perhaps 1 >= 0, which has no vertex.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.integers import Form, form, opposite
from facewalk.base.numbers import ONE, ZERO, Vector
from facewalk.linear.system import Row, System
from facewalk.polyhedra.conversion import Conversion


def hull(vertices: Sequence[Vector], rays: Sequence[Vector], lines: Sequence[Vector], budget: Budget) -> System:
    """A system without redundant rows, equalities last. There must be a vertex, and generators may be redundant."""
    n = len(vertices[0])
    # The label 1 marks a vertex.
    labels: dict[Form, int] = {}
    for t, vectors, both_ways in ((ONE, vertices, False), (ZERO, rays, False), (ZERO, lines, True)):
        for x in vectors:
            budget.check()
            row = form((t, *x))
            labels[row] = int(t)
            if both_ways:
                labels[opposite(row)] = 0
    polar = Conversion(n + 1, labels, budget)
    facets = []
    for found, tight, _ in polar.rays():
        facets += [ray.primitive() for ray, touches in zip(found, polar.labels(tight), strict=True) if touches]
    rows = []
    for c, *a in sorted(facets):
        budget.check()
        rows.append(Row(tuple([(j, fmpq(-entry)) for j, entry in enumerate(a) if entry]), None, fmpq(c)))
    rows += [Row.dense(map(fmpq, a), fmpq(-c), fmpq(-c)) for c, *a in polar.lines]
    return System((None,) * n, (None,) * n, tuple(rows))
