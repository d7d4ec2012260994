"""An objective that is not convex may be bounded through a function that is.

monotone  f = g(h) with g increasing and h convex. Whatever bounds h from below, g of it bounds f.
ratio     where D > 0, N/D >= r just when N - r*D >= 0, which may be convex for the r that matters (Dinkelbach).
"""

from __future__ import annotations

import math
from collections.abc import Callable

from facewalk.base.numbers import ONE, from_binary
from facewalk.linear.float_region import Floats, near
from facewalk.methods.convex.kinks import is_convex_with_kinks, solve_with_kinks, with_kinks_merged
from facewalk.methods.convex.tangent import solve_convex_function
from facewalk.model.algebra import Algebra
from facewalk.model.graph import Graph, Node
from facewalk.presolve.monotone import ScaledProduct, Signs, signed_powers, unwrapped, wrapped_task
from facewalk.tree.structure.objective import Structure
from facewalk.tree.task import Solver, Task

_LEVELS = 12


def has_surrogate(structure: Structure) -> bool:
    return ScaledProduct.of(structure.graph.root, structure.task.algebra) is not None and not structure.is_convex


def solve_by_surrogate(structure: Structure, solve: Solver) -> bool:
    task, graph, signs = structure.task, structure.graph, structure.curvature.sign
    if (wrapper := unwrapped(graph.root, task.algebra, signs)) is not None:
        inner = graph.with_root(wrapper.inner)
        _if_convex(structure, wrapped_task(task, inner, wrapper.outer), inner, task.floats.inner_point(), solve)
    if not task.record.is_done and (excess_over := _excess(graph.root, task.algebra, signs)) is not None:
        structure.propose(structure.start())
        _lower_level(structure, excess_over, solve)
    return task.record.is_done


def _lower_level(structure: Structure, excess_over: Callable[[float], Node], solve: Solver) -> None:
    """The least excess over a level just below the best value is not negative, or else it is at a better point."""
    task, record = structure.task, structure.record
    for _ in range(_LEVELS):
        if record.best is None or not math.isfinite(level := (record.upper + 3 * record.cutoff) / 4):
            return
        part = task.on(task.system)
        excess = with_kinks_merged(excess_over(level), task.algebra)
        graph = part.record.objective = structure.graph.with_root(excess)
        part.record.gap = 0.0
        if graph.kinked and (point := part.record.offer(record.best.x)) is not None:
            # It may be searched, and then need only be told from 0.
            part.record.gap = min(record.gap, max(point.lower, 0.0)) / 4
        _if_convex(structure, part, graph, near(record.best.x), solve)
        if part.record.bound >= 0:
            record.raise_bound(level)
            return
        if part.record.best is None or part.record.upper >= 0:
            return
        record.offer(part.record.best.x, exact=False)
        structure.propose(near(part.record.best.x))
        if not record.upper < level:
            return


def _if_convex(outer: Structure, task: Task, graph: Graph, start: Floats, solve: Solver) -> None:
    """Solve a task with another objective on the same region, if that is convex."""
    task.floats, task.program = outer.task.floats, outer.task.program
    if (inner := Structure(task, graph)).is_convex:
        solve_convex_function(inner, start)
    elif outer.task.edition >= 2 and is_convex_with_kinks(inner):
        solve_with_kinks(inner, start, solve)


def _excess(root: Node, algebra: Algebra, signs: Signs) -> Callable[[float], Node] | None:
    """For a ratio, the function from r to N - r*D, which has the sign of f - r."""
    term = ScaledProduct.of(root, algebra)
    if term is None or not (under := [(base, -power) for base, power in term.varying if power < 0]):
        return None
    if (sized := signed_powers(under, algebra, signs)) is None:
        return None
    top = algebra.multiply([*term.constants, *(factor for factor in term.varying if factor[1] > 0)])
    bottom = algebra.multiply(sized[1])
    shifted = algebra.multiply([(term.shift, 1), (bottom, 1)])
    return lambda r: algebra.add([(top, term.weight * sized[0]), (shifted, ONE), (bottom, -from_binary(r))])
