"""Run a search on a region that is unbounded, with what it takes to make the search end."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from facewalk.base.numbers import ONE, ZERO, Vector
from facewalk.linear.chart import Chart
from facewalk.linear.forms import Interval
from facewalk.methods.asymptotics.confinement import Confinement
from facewalk.methods.asymptotics.rays import check_attainment, directions_towards, mixtures, try_rays, try_valleys
from facewalk.model.graph import AffineTerms, Graph
from facewalk.tree.stalls import Undecidable
from facewalk.tree.structure.objective import Structure
from facewalk.tree.task import Task

# Search within ranges of the variables (or everywhere) for a number of steps. Raises Undecidable if that isn't enough.
Search: TypeAlias = Callable[[list[Interval] | None, float], None]
# A chart of the region's affine hull, and its coordinates as linear forms of the variables.
Hull: TypeAlias = tuple[Chart, Sequence[AffineTerms]]

_MOST_RAYS = 24
_STEPS = (1000, 50_000)


def follow_rays(structure: Structure, rays: Sequence[Vector]) -> bool:
    """Look for a ray along which f falls without limit, and see whether plain intervals settle it."""
    task, graph = structure.task, structure.graph
    try_rays(task, graph, [task.program.point], rays)
    structure.propose(task.floats.inner_point() + 0.7)
    task.record.raise_bound(structure.enclosures.ranges[graph.root][0])
    if is_done := task.record.is_done:
        check_attainment(task, graph, mixtures(rays))
    return is_done


def spanning_rays(task: Task) -> list[Vector]:
    """Some rays of the region: one along which each of the first open-ended variables grows."""
    system, rays = task.system, []
    for side in [side for side in range(2 * system.size) if system.limits[side] is None][:_MOST_RAYS]:
        cost = [ZERO] * system.size
        cost[side >> 1] = -ONE if side & 1 else ONE
        ray = task.program.minimize(cost).ray
        rays += [ray] if ray is not None and ray not in rays else []
    return rays


def search_unbounded(
    task: Task, graph: Graph, search: Search, hull: Hull, starts: Sequence[Vector], directions: Sequence[Vector]
) -> None:
    """``starts`` are feasible points, and ``directions`` rays of the region."""
    rays = mixtures(directions)
    try_rays(task, graph, starts[:1], rays)
    try:
        _search_until_confined(task, graph, search, hull, starts, rays)
    except Undecidable:
        check_attainment(task, graph, rays)
        raise
    check_attainment(task, graph, rays)


def _search_until_confined(
    task: Task, graph: Graph, search: Search, hull: Hull, starts: Sequence[Vector], rays: list[Vector]
) -> None:
    """Intervals with infinite ends often settle it at once. Otherwise they find a point to confine the optimum by."""
    record = task.record
    for steps in _STEPS:
        try:
            return search(None, steps)
        except Undecidable:
            pass
        try_rays(task, graph, [*([record.best.x] if record.best else []), *starts[1:8]], rays)
        if record.cutoff == math.inf:
            continue
        variables = [task.algebra.affine(dict(terms)) for terms in hull[1]]
        ends = [(task.least(y), task.least(y, -1)) for y in variables]
        confinement = Confinement(task, graph, hull[0], [(low, None if high is None else -high) for low, high in ends])
        if (reach := confinement.box(record.cutoff)) is not None:
            return search(reach, math.inf)
        for far in confinement.suspects:
            try_rays(task, graph, starts[:2], list(directions_towards(task.system, far)))
        try_valleys(task, graph, starts[0], rays)
    return search(None, math.inf)
