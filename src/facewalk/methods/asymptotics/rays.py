"""Follow feasible curves to infinity, to prove that f is unbounded or that its infimum is not attained.

The curves are guesses. What f does along one is then decided exactly.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from flint import fmpq, fmpq_mpoly

from facewalk.base.numbers import ONE, ZERO, Vector, nearest
from facewalk.kernels.intervals.code import Shape
from facewalk.linear.forms import ENTIRE, Interval
from facewalk.linear.system import System
from facewalk.model import polynomial
from facewalk.model.algebra import Algebra
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import Graph, Node, factors, summands
from facewalk.model.growth import Growth, along, constant, growth_of, raised, times, total
from facewalk.tree.local.simplify import simplify_best
from facewalk.tree.record import Verdict
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task
from facewalk.tree.verdicts import approached_along, unbounded_along

_MAX_RAYS = 60
_ATTAINMENT_WORK = 150


def mixtures(rays: Sequence[Vector]) -> list[Vector]:
    """The rays, their sum, and the sums of pairs."""
    sums = [rays, *itertools.islice(itertools.combinations(rays, 2), _MAX_RAYS)] if len(rays) > 1 else []
    mixed = [*rays[:_MAX_RAYS], *(tuple(sum(column, ZERO) for column in zip(*group, strict=True)) for group in sums)]
    return [ray for k, ray in enumerate(mixed) if any(ray) and ray not in mixed[:k]]


class _FarEnclosure:
    """Encloses f far along a ray, which spares the exact analysis of most rays."""

    def __init__(self, graph: Graph) -> None:
        self.tape = CompiledGraph(graph).tape()

    def at(self, x: Vector, ray: Vector, t: float) -> Interval:
        far = [nearest(a) + t * nearest(b) for a, b in zip(x, ray, strict=True)]
        if not all(map(math.isfinite, far)):
            return ENTIRE
        shape, ends = self.tape.enclose([a + side * 1e-15 * abs(a) for a in far for side in (-1, 1)])
        return ENTIRE if shape == Shape.UNDEFINED else (ends[0], ends[1])

    def may_fall(self, x: Vector, ray: Vector) -> bool:
        near, far = self.at(x, ray, 1e20)[1], self.at(x, ray, 1e40)[0]
        return far < 1e300 and not far >= near - 1e-12 * (1 + abs(near)) > -1e300


def try_rays(task: Task, graph: Graph, starts: Iterable[Vector], rays: Sequence[Vector]) -> None:
    """Raise the verdict if f falls without limit along one of the rays, from one of the feasible points."""
    far_away = _FarEnclosure(graph)
    for x, ray in itertools.product(starts, rays):
        task.budget.check()
        growth = growth_of(graph, along(x, ray), task.budget) if far_away.may_fall(x, ray) else None
        if growth is not None and growth.falls_without_limit:
            raise unbounded_along(x, ray)


def try_valleys(task: Task, graph: Graph, start: Vector, rays: Sequence[Vector]) -> None:
    """As ``try_rays``, but keeping a variable in which a polynomial is quadratic at its stationary value."""
    expanded = polynomial.expand(graph.root, polynomial.coordinates(graph.size))
    if expanded is None:
        return
    quadratic = [j for j, degree in enumerate(expanded.degrees()) if degree == 2]
    for ray, count, first in itertools.product(rays, (1, len(quadratic)), range(len(quadratic))):
        task.budget.check()
        curve = along(start, ray)
        for j in (quadratic[first:] + quadratic[:first])[:count]:
            curve[j] = constant(ZERO)
            slope = expanded.derivative(j)
            curvature = _compose(slope.derivative(j), curve)
            if not curvature.is_zero:
                curve[j] = times(_compose(slope, curve), raised(curvature, -ONE)).scaled(-ONE)
        growth = growth_of(graph, curve, task.budget)
        if growth is not None and growth.falls_without_limit and _ends_inside(task.system, curve):
            path = ", ".join(f"{name} = {_text(part)}" for name, part in zip(task.names, curve, strict=True))
            message = f"the objective improves without limit along the curve {path}, which is feasible for large t"
            raise Verdict("unbounded", message, start)


def check_attainment(task: Task, graph: Graph, rays: Sequence[Vector]) -> None:
    """Raise the verdict if f stays above a value that it tends to. Warn if it merely tends to a better value."""
    simplify_best(task)  # A point that is a rounding error off an optimum would seem to be beaten.
    best = task.record.best
    if best is None:
        return
    floor = _strict_floor(graph.root, task.algebra)
    rounded = tuple(fmpq((a + fmpq(1, 2)).floor()) for a in best.x)
    starts = [x for x in (task.program.point, rounded, best.x) if task.system.contains(x)]
    improving, far_away = None, _FarEnclosure(graph)
    pairs = itertools.product(starts, sorted(rays, key=lambda ray: -sum(map(bool, ray))))
    promising = (pair for pair in pairs if far_away.at(*pair, 1e20)[0] <= best.upper)
    for x, ray in itertools.islice(promising, max(3, _ATTAINMENT_WORK // len(graph.nodes))):
        task.budget.check()
        growth = growth_of(graph, along(x, ray), task.budget)
        limit = None if growth is None else growth.limit
        if floor is not None and isinstance(limit, fmpq) and limit == floor:
            later = (tuple(a + t * b for a, b in zip(x, ray, strict=True)) for t in (0, 1, 2, 10, 10**6))
            raise approached_along(next(filter(task.record.measure, later), x), ray, floor)
        if limit is not None and limit < best.value:
            improving = improving or ray
    if improving:
        moving = ", ".join(name for name, step in zip(task.names, improving, strict=True) if step)
        task.warnings.append(f"the objective still improves as {moving} goes to infinity: the best value may not exist")


def _strict_floor(root: Node, algebra: Algebra) -> fmpq | None:
    """A number that f exceeds everywhere, if it is a constant plus terms with floors of which one is never reached."""
    floor, strict = ZERO, False
    for term, weight in summands(root):
        if term.op == "affine":
            end = algebra.span(term)[weight < 0]
            if end is None:
                return None
            floor += weight * end
        elif term.op in FUNCTIONS and (limits := FUNCTIONS[term.op].limits()):
            if not all(isinstance(limit, fmpq) for limit in limits):
                return None
            floor, strict = floor + min(weight * limit for limit in limits), True
        elif algebra.sign(term) * weight > 0:
            strict |= all(
                exponent < 0 or (base.op in FUNCTIONS and FUNCTIONS[base.op].sign == "positive")
                for base, exponent in factors(term)
            )
        else:
            return None
    return floor if strict else None


def _compose(function: fmpq_mpoly, curve: Sequence[Growth]) -> Growth:
    terms = []
    for powers, coefficient in function.terms():
        term = constant(coefficient)
        for part, exponent in zip(curve, powers, strict=True):
            term = times(term, raised(part, fmpq(exponent))) if exponent else term
        terms.append(term)
    return total(terms)


def _ends_inside(system: System, curve: Sequence[Growth]) -> bool:
    columns = [*curve, *(total([curve[j].scaled(a) for j, a in row.terms]) for row in system.rows)]
    for column, bounds in zip(columns, system.column_bounds(), strict=True):
        for sign, bound in zip((ONE, -ONE), bounds, strict=True):
            if column.whole is None or (bound is not None and sign * total([column, constant(-bound)]).c < 0):
                return False
    return True


def _text(part: Growth) -> str:
    assert part.whole is not None
    top, bottom = (side.str(var="t") for side in part.whole)
    return top if bottom == "1" else f"({top})/({bottom})"


def directions_towards(system: System, far: Sequence[float]) -> Iterator[Vector]:
    """Simple rays of the region that lead roughly to a distant point."""
    length = max(map(abs, far), default=0.0)
    for steps in (1, 2, 6, 60, 5040, 10**9) if 0 < length < float("inf") else ():
        ray = tuple(fmpq(round(a / length * steps), steps) for a in far)
        moves = zip(system.column_values(ray), system.column_bounds(), strict=True)
        if all((lower is None or move >= 0) and (upper is None or move <= 0) for move, (lower, upper) in moves):
            yield ray
