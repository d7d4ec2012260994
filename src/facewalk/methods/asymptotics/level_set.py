"""Rows that hold wherever f is no worse than the best point. They often make an unbounded region bounded.

The best value is passed down the expression to the affine forms. Where f is a sum of positive monomials, each is at
most that value too, which is a linear row in the logarithms of the variables.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from flint import arb, fmpq

from facewalk.base.numbers import ONE, ZERO, from_binary
from facewalk.linear.forms import Interval
from facewalk.linear.network import within_supply
from facewalk.linear.simplex import LinearProgram
from facewalk.linear.system import Row, System
from facewalk.model.graph import AffineTerms, Graph, factors, summands
from facewalk.tree.record import ends
from facewalk.tree.structure.enclosures import Enclosures
from facewalk.tree.structure.objective import Structure
from facewalk.tree.task import Task

_MOST_POSYNOMIAL_VARIABLES = 20


def within_level_set(structure: Structure) -> Task | None:
    """The task among the points that are no worse than the best one, if those are bounded."""
    task, enclosures = structure.task, structure.enclosures
    if task.record.upper == math.inf:
        return None
    inner = _cut_to(structure, level_set(task, enclosures.narrowed(task.record.upper)))
    return inner if inner.floats.bound_variables() else None


def around_vertices(structure: Structure) -> Task | None:
    """A concave f that is defined throughout and bounded below can't fall along a ray, so a vertex is best."""
    system = within_supply(structure.task.system) if structure.dimension > 2 else None
    if system is None or structure.enclosures.ranges[structure.graph.root][0] == -math.inf:
        return None
    is_concave = structure.enclosures.is_defined and structure.curvature.has_curvature(-1)
    # A cut beyond the range of doubles leaves the region as open as it was.
    return task if is_concave and (task := _cut_to(structure, system)).floats.bound_variables() else None


def _cut_to(structure: Structure, system: System) -> Task:
    task = structure.task
    stated = task.system if structure.enclosures.is_defined else None
    return replace(
        task.on(system), record=task.record, warnings=task.warnings, presolved=structure.graph, stated=stated
    )


def level_set(task: Task, enclosures: Enclosures) -> System:
    """The task's system with such rows and bounds. ``enclosures`` has been narrowed by the best value."""
    limits, rows = list(task.system.limits), []
    found = [
        (node.data, ranges) for node, ranges in enclosures.ranges.items() if node.op == "affine" and not node.constant
    ]
    for (terms, shift), ranges in [*found, *_posynomial_ranges(task, enclosures.graph)]:
        low, high = (_outwards(end, sign) for end, sign in zip(ranges, (-1, 1), strict=True))
        low, high = None if low is None else low - shift, None if high is None else high - shift
        if len(terms) > 1:
            rows += [Row(terms, low, high)] * (low is not None or high is not None)
            continue
        ((j, a),) = terms
        for side, end in enumerate((low, high) if a > 0 else (high, low), 2 * j):
            if end is not None:
                old = limits[side]
                limits[side] = end / a if old is None else (min if side & 1 else max)(old, end / a)
    return task.system.with_limits(limits).with_rows(rows)


def _outwards(end: float, sign: int) -> fmpq | None:
    """A short number beyond the end, so that the new row is never tight at the optimum."""
    if not abs(end) < 1e50:
        return None
    mantissa, exponent = math.frexp(end)
    return from_binary(math.ldexp(round(mantissa * 256) + sign * bool(end), exponent - 8))


def _posynomial_ranges(task: Task, graph: Graph) -> list[tuple[tuple[AffineTerms, fmpq], Interval]]:
    size, system = graph.size, task.system
    if size > _MOST_POSYNOMIAL_VARIABLES or any(low is None or low < 0 for low in system.lower):
        return []
    monomials: list[tuple[Any, fmpq]] = []
    room = from_binary(task.record.upper)
    for term, weight in summands(graph.root):
        if term.op == "affine":
            monomials += [(((j, ONE),), a * weight) for j, a in term.data[0]]
            room -= weight * term.data[1]
        elif all(base.variable is not None for base, _ in factors(term)):
            monomials.append((tuple((base.variable, fmpq(power)) for base, power in factors(term)), weight))
        else:
            return []
    if room <= 0 or any(weight <= 0 for _, weight in monomials):
        return []
    rows = tuple(Row(powers, None, _logarithm(room / weight, 1)) for powers, weight in monomials)
    lower, upper = (
        tuple(_logarithm(end, side) if end else None for end in bounds)
        for side, bounds in enumerate((system.lower, system.upper))
    )
    program = LinearProgram(System(lower, upper, rows), task.budget)
    found: list[tuple[tuple[AffineTerms, fmpq], Interval]] = []
    # A variable that may be 0 at a good point has no logarithm, and then the rows it is in say nothing.
    dividing = {j for powers, _ in monomials for j, power in powers if power < 0}
    if program.conflict is not None or any(not system.lower[j] and j not in dividing for j in range(size)):
        return []
    for j in range(size):
        least, most = (program.minimize([sign * (k == j) for k in range(size)]).value for sign in (ONE, -ONE))
        low = 0.0 if least is None else ends(arb(least).exp())[0]
        found.append(((((j, ONE),), ZERO), (low, math.inf if most is None else ends(arb(-most).exp())[1])))
    return found


def _logarithm(value: fmpq, side: int) -> fmpq:
    """Below (0) or above (1) the logarithm."""
    return fmpq(math.floor(ends(arb(value).log())[side] * 1024) + side, 1024)
