"""Choose a method by the structure and the size of a prepared task, and run it.

A search hands the simpler tasks that it makes back to ``optimise``, so each of them gets the method that suits it.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial

import numpy as np

import facewalk.geometry.walk  # noqa: F401  The enumeration loads it only when needed, which would be during a solve.
from facewalk.geometry.system import System
from facewalk.model.graph import Graph
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.solver.domain import nowhere_defined
from facewalk.solver.exact import linear as exact
from facewalk.solver.exact.convex import solve_convex
from facewalk.solver.faces import linear as faces
from facewalk.solver.faces.general import solve_general
from facewalk.solver.faces.quadratic import solve_quadratic
from facewalk.solver.general.descent import SmoothDescent
from facewalk.solver.general.rewrite import rewritten
from facewalk.solver.general.search import search_general
from facewalk.solver.general.surrogates import solve_wrapped_quadratic
from facewalk.solver.general.walls import Walls
from facewalk.solver.infinity.stalls import Undecidable
from facewalk.solver.polish import simplify_best
from facewalk.solver.record import Verdict
from facewalk.solver.reductions.chain import solve_apart, solve_smaller
from facewalk.solver.reductions.reduced import Solver, solve_reduced
from facewalk.solver.reductions.variables import translated
from facewalk.solver.search.descent import QuadraticDescent
from facewalk.solver.search.quadratic import search_bounded
from facewalk.solver.search.recession import confine
from facewalk.solver.search.region import FloatRegion, Unsuited
from facewalk.solver.search.semidefinite import LARGEST
from facewalk.solver.search.sparse import descend_sparsely, has_plain_saddle
from facewalk.solver.taping import AffineMap, Program, bounds_box
from facewalk.solver.task import Task

# Numbers of vertices. The face method is as quick as a search on a tiny polygon, and takes seconds on a small region.
_TINY, _SMALL = 10, 30_000
_LEAST_FLOAT_GAP = 1e-13


def optimise(task: Task, method: str) -> None:
    """A method that can get no further hands over to the other, unless the face method was asked for."""
    record, search = task.record, partial(_search_or_faces, solve=partial(optimise, method=method))
    by_faces = method == "faces" or (method == "auto" and _suits_faces(task))
    try:
        (_faces if by_faces else search)(task)
    except Undecidable as stall:
        if method != "faces" and not stall.is_final and (by_faces or _suits_faces_too(task)):
            with task.budget.extra_effort():
                (search if by_faces else _faces)(task)
        if record.bound < record.cutoff:
            stall.is_final = True
            raise
    if isinstance(record.objective, Graph):
        if record.best is None and record.bound == math.inf:
            raise nowhere_defined()
        simplify_best(task)


def _search_or_faces(task: Task, solve: Solver) -> None:
    task.method = "search"
    try:
        _search(task, solve)
    except Unsuited:
        _without_floats(task)


def _suits_faces_too(task: Task) -> bool:
    return task.method == "search" and not _may_have_more_vertices(task.system, _SMALL)


def _suits_faces(task: Task) -> bool:
    system = task.system
    is_tiny = system.size <= 2 and not _may_have_more_vertices(system, _TINY)
    if is_tiny and isinstance(task.record.objective, Graph):
        # The search has more ways to settle what a general objective does far away.
        is_tiny = math.isfinite(sum(AffineMap.of_columns(system).rounded().contracted(bounds_box(system)) or ()))
    return is_tiny or task.region._enumerated is not None


def _faces(task: Task) -> None:
    task.method = "faces"
    objective = task.record.objective
    if isinstance(objective, Ratio):
        faces.solve_ratio(task, objective)
    elif isinstance(objective, Quadratic):
        (solve_quadratic if objective.products else faces.solve_linear)(task, objective)
    elif objective is not None:
        solve_general(task, graph := rewritten(objective, task.algebra))
        if task.record.best is not task.record.polished:
            with suppress(Unsuited):
                SmoothDescent(task, Program(graph, task.signs).tape(), task.floats, Walls(graph)).polish()


def _search(task: Task, solve: Solver) -> None:
    objective = task.record.objective
    if isinstance(objective, Ratio):
        exact.solve_ratio(task, objective)
    elif isinstance(objective, Graph):
        if not (solve_smaller(task, solve) or solve_apart(task, solve)):
            _search_general(task, objective, solve)
    elif objective is not None:
        _search_quadratic(task, objective, solve)


def _search_general(task: Task, objective: Graph, solve: Solver) -> None:
    if solve_wrapped_quadratic(task, objective, solve):
        return
    region, best = task.floats, task.record.best
    if best is not None and region.bound_variables() and (far := _far_from_origin(region, 10_000)):
        solve_reduced(task, translated(task, {j: best.x[j] for j in far}), solve)
    else:
        search_general(task, objective)


def _search_quadratic(task: Task, objective: Quadratic, solve: Solver) -> None:
    if not objective.products:
        exact.solve_linear(task, objective)
    elif not solve_smaller(task, solve):
        is_convex = not has_plain_saddle(task.system, objective) and solve_convex(task, objective)
        if not (is_convex or solve_apart(task, solve)):
            _search_nonconvex(task, objective, solve)


def _search_nonconvex(task: Task, objective: Quadratic, solve: Solver) -> None:
    record = task.record
    if record.gap < _LEAST_FLOAT_GAP and not _may_have_more_vertices(task.system, _SMALL):
        raise Unsuited
    if task.system.size > LARGEST:
        descend_sparsely(task, objective)
    region = task.floats
    descent = QuadraticDescent(task, objective, region)
    if not region.bound_variables():
        solve_reduced(task, confine(descent, solve), solve)
    elif (far := _far_from_origin(region, 100)) and record.best is not None:
        solve_reduced(task, translated(task, {j: record.best.x[j] for j in far}), solve)
    else:
        is_small = not _may_have_more_vertices(task.system, _SMALL)
        search_bounded(descent, is_small)
        if record.bound < record.cutoff and is_small:
            raise Unsuited


def _without_floats(task: Task) -> None:
    """The face method is complete, but it can't even start on a region of many dimensions."""
    if isinstance(task.record.objective, Quadratic) and task.system.size > LARGEST:
        raise Verdict("limit", "the problem is too large for the bounds that could prove its optimum")
    _faces(task)


def _far_from_origin(region: FloatRegion, ratio: float) -> list[int]:
    """The variables whose range is small beside their size, and more than a rounding error."""
    reach, width = np.abs(region.box).max(axis=1), region.box[:, 1] - region.box[:, 0]
    return [int(j) for j in np.flatnonzero((ratio * width < reach) & (reach < 1e13 * width))]


def _may_have_more_vertices(system: System, count: int) -> bool:
    """By McMullen's upper bound theorem."""
    sides = sum(limit is not None for limit in system.limits) - 2 * len(system.equalities)
    dimension = min(system.size - len(system.equalities), sides - 1)
    if system.size > LARGEST:
        return True
    if dimension < 1:
        return False
    half, rest = dimension // 2, (dimension + 1) // 2
    return math.comb(sides - rest, half) + math.comb(sides - half - 1, rest - 1) > count
