"""A convex objective with kinks. Those that are terms of the sum become rows, and any others stay as they are.

An enclosure of the gradient holds the slopes on both sides of a kink, so the tangent plane is valid there too. It is
tight where the best point is at no kink, or where the kinks are squared, as in a downside deviation.
"""

from __future__ import annotations

from facewalk.base.numbers import ONE
from facewalk.linear.float_region import Floats, near
from facewalk.methods.convex.tangent import solve_convex_function
from facewalk.model.algebra import Algebra
from facewalk.model.graph import Graph, Node, summands
from facewalk.presolve.epigraph import epigraph, partial_epigraph
from facewalk.presolve.reduction import solve_reduced
from facewalk.tree.structure.objective import Structure
from facewalk.tree.task import Solver, Task


def is_convex_with_kinks(structure: Structure) -> bool:
    return structure.graph.kinked and structure.is_bounded and structure.curvature.has_curvature(1)


def solve_with_kinks(structure: Structure, start: Floats, solve: Solver) -> bool:
    """Whether the gap is closed."""
    task = structure.task
    if (reduced := epigraph(task)) is not None:
        solve_reduced(task, reduced, solve)
    elif not solve_convex_function(structure, start) and (reduced := partial_epigraph(task)) is not None:
        solve_reduced(task, reduced, _solve_smooth)
    return task.record.is_done


def _solve_smooth(task: Task) -> None:
    structure, best = Structure(task), task.record.best
    if isinstance(structure.objective, Graph) and best is not None and structure.is_convex:
        solve_convex_function(structure, near(best.x))


def with_kinks_merged(root: Node, algebra: Algebra) -> Node:
    """Terms such as max(u, 0) and min(u, 0) cancel in part, which shows once both are written with abs(u)."""
    parts = []
    for term, weight in summands(root):
        if term.op in ("min", "max") and all(arg.op == "affine" for arg in term.args):
            apart = algebra.function("abs", algebra.add(zip(term.args, (ONE, -ONE), strict=True)))
            parts += [*((arg, weight / 2) for arg in term.args), (apart, weight / (2 if term.op == "max" else -2))]
        else:
            parts.append((term, weight))
    return algebra.add(parts)
