"""Turn the record into a result. This is the only place that says "optimal", and it checks that exactly."""

from __future__ import annotations

import math
from dataclasses import replace

from flint import fmpq

from facewalk.base.numbers import ONE, Vector, as_double, enclose, fraction, nearest, rational
from facewalk.kernels.intervals.code import Shape
from facewalk.linear.forms import AffineMap, bounds_box
from facewalk.linear.verified import down
from facewalk.model.graph import Graph
from facewalk.model.origin import Origin, Solved
from facewalk.model.problem import Model
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.model.result import Exact, Outcome, Progress
from facewalk.model.settings import Settings
from facewalk.presolve.rounded_data.mending import holds_within
from facewalk.solver.advice import explained
from facewalk.tree.record import Point, Verdict
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task

# A bound after the time limit must itself be quick.
_MOST_PRODUCTS = 40_000
_UNCLOSED = "the gap can't be closed in double precision"
_UNSEEN = "the search was cut short before it could tell whether the best value is reached or only approached"
_BEYOND_DOUBLES = "the answer has numbers beyond the range of doubles, which only `exact` can hold"
_STRAYED = "the answer breaks a row that was taken to be rounded; set feasibility_tol to 0 to take the rows as written"


def conclude(problem: Model, settings: Settings, task: Task, verdict: Verdict | None) -> Outcome:
    record = task.record
    if verdict is None or verdict.status == "limit":
        point, bound = record.best, record.bound
        if record.proves(settings.gap):
            if verdict is not None and isinstance(record.objective, Graph) and not math.isfinite(sum(_ranges(task))):
                task.warnings.append(_UNSEEN)
            verdict = Verdict("optimal", "proved exactly" if record.closed else "proved to within the gap")
        verdict = verdict or Verdict("limit", _UNCLOSED, needs_advice=True)
        if point is not None:
            bound = point.lower if record.closed else min(bound, point.lower)  # The value is known only to a rounding.
        x = None if point is None else point.x
    else:
        x, bound = verdict.x, -math.inf if verdict.bound is None else enclose(verdict.bound)[0]
        point = record.measure(x) if x is not None and verdict.status == "not_attained" else None
    tight = [] if x is None else task.system.tight(x)
    assert tight is not None
    if x is not None and task.relaxed_by is not None:
        tolerance = rational(settings.feasibility_tol)
        if not holds_within(problem.system, tolerance, x, verdict.ray):
            verdict, x, point, tight = Verdict("limit", _STRAYED), None, None, []
    sign = problem.sign
    labels = problem.labels(tight)
    solved = Solved(problem, task.system, record.objective, x, verdict.ray, verdict.conflict, tight, labels)
    result = Outcome(
        status=verdict.status,
        sense=problem.sense,
        bound=sign * bound + 0.0 if math.isfinite(bound) else None,
        x=_named(problem, x),
        ray=_named(problem, _scaled(verdict.ray)),
        conflict=None if verdict.conflict is None else list(dict.fromkeys(map(problem.label, verdict.conflict))),
        relaxed_by=task.relaxed_by,
        active=list(dict.fromkeys(labels.values())),
        method=task.method,
        nodes=task.budget.nodes,
        seconds=0.0,
        message=verdict.message,
        warnings=task.warnings,
        _origin=Origin(solved, [] if record.history is None else record.history.moments, problem.path),
    )
    if point is not None:
        result = _with_value(result, problem, point, sign)
    if x is not None and problem.derived:
        result = _with_derived(result, problem, x)
    if any(map(math.isinf, [result.objective or 0.0, *(result.x or {}).values()])):
        task.warnings.append(_BEYOND_DOUBLES)
    if verdict.status == "limit" and verdict.needs_advice:
        ranges = _ranges(task) if sum(len(row.terms) for row in task.system.rows) < _MOST_PRODUCTS else []
        ends = zip(problem.variables, ranges[::2], ranges[1::2], strict=False)
        unbounded = [name for name, low, high in ends if high - low == math.inf]
        result = replace(result, message=explained(verdict.message, task, result.gap, unbounded))
    return replace(result, seconds=task.budget.elapsed, steps=task.trail.steps())


def _with_value(result: Outcome, problem: Model, point: Point, sign: int) -> Outcome:
    objective = sign * _nearest_value(point) + 0.0
    exact = None
    if isinstance(point.value, fmpq) and point.exact:
        exact = Exact(fraction(sign * point.value), problem.named(map(fraction, point.x)))
    return replace(result, objective=objective, exact=exact, gap=_gap(objective, result.bound))


def _with_derived(result: Outcome, problem: Model, x: Vector) -> Outcome:
    """Add the variables that were substituted out, where they have a value."""
    from facewalk.model.evaluate import value_of

    point = dict(zip(problem.variables, x, strict=True))
    near, exact = dict(result.x or {}), result.exact
    for name, expression in problem.derived.items():
        value = value_of(expression, point)
        if value is not None:
            near[name] = as_double(value)
        if exact is not None and isinstance(value, fmpq):
            exact.x[name] = fraction(value)
    return replace(result, x=near, exact=exact)


def progress(problem: Model, task: Task) -> Progress:
    point, sign = task.record.best, problem.sign
    least = task.record.bound if point is None else min(task.record.bound, point.lower)
    bound = sign * least + 0.0 if math.isfinite(least) else None
    objective = None if point is None else sign * _nearest_value(point) + 0.0
    return Progress(
        objective=objective,
        bound=bound,
        gap=_gap(objective, bound),
        nodes=task.budget.nodes,
        seconds=task.budget.elapsed,
        x=None if point is None else _named(problem, point.x),
    )


def _nearest_value(point: Point) -> float:
    if isinstance(point.value, fmpq):
        return nearest(point.value)
    return min(max(float(point.value.mid()), point.lower), point.upper)


def _gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None or not math.isfinite(objective):
        return None
    return abs(objective - bound) / max(1.0, abs(objective))


def _named(problem: Model, vector: Vector | None) -> dict[str, float] | None:
    return None if vector is None else problem.named(map(nearest, vector))


def _scaled(ray: Vector | None) -> Vector | None:
    """The ray in whole numbers where doubles hold them exactly, and otherwise with a largest entry of 1."""
    if ray is None:
        return None
    common = math.lcm(*(int(a.q) for a in ray))
    factor = fmpq(common, math.gcd(*(int(a * common) for a in ray)))
    if max(map(abs, ray)) * factor > 2**53:
        factor = ONE / max(map(abs, ray))
    return tuple(a * factor for a in ray)


def rough_bound(task: Task) -> float:
    """A lower bound from the ranges of the variables alone, for a search that stopped before it had one."""
    objective = task.record.objective
    if objective is None or isinstance(objective, Ratio) or task.record.bound > -math.inf:
        return -math.inf
    if isinstance(objective, Quadratic) and len(objective.products) > _MOST_PRODUCTS:
        return -math.inf
    box = _ranges(task)
    if isinstance(objective, Graph):
        shape, (least, _) = CompiledGraph(objective).tape().enclose(box)
        return -math.inf if shape == Shape.UNDEFINED else float(least)
    return _quadratic_bound(objective, box)


def _ranges(task: Task) -> list[float]:
    columns, box = AffineMap.of_columns(task.system).rounded(), bounds_box(task.system)
    for _ in range(3):
        box = columns.contracted(box) or box
    return box


def _quadratic_bound(objective: Quadratic, box: list[float]) -> float:
    """f is the constant plus the sum of x[i] times an affine form."""
    size = len(objective.linear)
    terms: list[list[tuple[int, fmpq]]] = [[] for _ in range(size)]
    for (i, j), a in objective.products.items():
        terms[i].append((j, a))
    forms = AffineMap(list(zip(terms, objective.linear, strict=True)), [(-math.inf, math.inf)] * size, size)
    total = enclose(objective.constant)[0]
    for i, factor in enumerate(forms.rounded().ranges(box)):
        least = min(a * b if a and b else 0.0 for a in factor for b in box[2 * i : 2 * i + 2])
        total = down(total + down(least))
    return total
