"""A nonconvex quadratic on an unbounded region: prove that it is unbounded, or cut off only what can't be optimal.

Write f(x) = f(c) + g.(x - c) + q(x - c) around the best point c, where q is the part of degree two. In turn:

    lines            are split off
    an envelope      if an affine function below f rises along every ray, it bounds the points better than c
    null rays        have Hd = 0, so f has one slope along them everywhere. If that is negative f is unbounded, and if
                     it is zero the ray is reduced away. Otherwise g.(x - c) <= -min q(x - c) cuts them off
    the other rays   f is unbounded if q is negative on one. If q is positive on all, f is above f(c) beyond a radius

That leaves rays with q(d) = 0 but Hd != 0 that no envelope covers, which are for the face method.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from flint import fmpq, fmpq_mat

from facewalk.base.errors import Unsuited
from facewalk.base.matrices import require_room
from facewalk.base.numbers import ONE, ZERO, Vector, dot, enclose, from_binary
from facewalk.linear.float_region import FloatRegion, near
from facewalk.linear.program import program_for
from facewalk.linear.system import Row, System
from facewalk.methods.quadratic.mccormick import envelope
from facewalk.model.quadratic import Quadratic
from facewalk.polyhedra.region import Region
from facewalk.presolve.rays import cone_section, loosened, require_no_descent, without_lines
from facewalk.presolve.reduction import Reduced
from facewalk.tree.local.active_set import ActiveSetSearch
from facewalk.tree.record import Point, Record, Verdict
from facewalk.tree.task import Solver, Task
from facewalk.tree.verdicts import unbounded_along

_RADII = 40


def confine(descent: ActiveSetSearch, solve: Solver) -> Reduced:
    """A problem with the same minimum and fewer ways to infinity. ``solve`` minimises the quadratics it takes."""
    task, objective, system = descent.task, descent.objective, descent.task.system
    if lines := _lines(system):
        return Reduced(without_lines(task, objective, lines), task.names, objective, may_drop_optima=True)
    section = cone_section(system)
    if program_for(section, task.budget).conflict is not None:
        # The region has no ray: it is only floats that can't show it to be bounded.
        raise Unsuited
    descent.improve([None])
    best = _best(task)
    if (row := envelope(task, objective, descent.region.box, best)) is not None:
        with suppress(Unsuited):
            if FloatRegion(system.with_rows([row]), task.budget).bound_variables():
                return Reduced(system.with_rows([row]), task.names, objective)
    null = _side_task(task, section.with_rows(_null_rows(objective)), Record(0.0), objective)
    if null.program.conflict is not None:
        _require_rise(task, objective, section, solve)
        row = _radius(descent, section.rows[-1], solve)
    elif (ray := _free_ray(null, objective, best.x)) is not None:
        return loosened(task, objective, ray)
    else:
        row = _slope_cut(task, objective, best.x, solve)
    return Reduced(system.with_rows([row]), task.names, objective)


def _lines(system: System) -> tuple[Vector, ...]:
    """A basis of the directions that move no column with a bound."""
    free = [j for j in range(system.size) if system.lower[j] is None and system.upper[j] is None]
    if not free:
        return ()
    require_room(max(len(system.rows), len(free)), system.size)
    rows = [dict(row.terms) for row in system.rows if row.lower is not None or row.upper is not None] or [{}]
    kernel, count = fmpq_mat([[row.get(j, ZERO) for j in free] for row in rows]).numer_denom()[0].nullspace()
    lines = []
    for column in kernel.transpose().tolist()[:count]:
        divisor, entries = math.gcd(*map(int, column)), dict(zip(free, column, strict=True))
        lines.append(tuple([fmpq(entries.get(j, 0), divisor) for j in range(system.size)]))
    return tuple(lines)


def _null_rows(objective: Quadratic) -> Iterator[Row]:
    """Rows that say Hd = 0."""
    echelon, rank = objective.hessian.rref()
    return (Row.dense(row, ZERO, ZERO) for row in echelon.tolist()[:rank])


def _free_ray(null: Task, objective: Quadratic, start: Vector) -> Vector | None:
    """A null ray without slope that leaves as many sides as any does. None if f rises along every null ray."""
    flattest = null.program.minimize(objective.linear)
    slope = dot(objective.linear, flattest.x)
    if slope < 0:
        raise unbounded_along(start, flattest.x)
    if slope > 0:
        return None
    system, ray = null.system, flattest.x
    sides = [side for side, limit in enumerate(system.limits) if limit is not None and not limit]
    null.restrict(system.with_rows([Row.dense(objective.linear, ZERO, ZERO)]))
    while True:
        moves, cost = system.column_values(ray), [ZERO] * system.size
        for side in sides:
            for j, a in () if moves[side >> 1] else system.terms(side >> 1):
                cost[j] += a if side & 1 else -a
        further = null.program.minimize(cost)
        if not further.value:
            return ray
        ray = tuple([a + b for a, b in zip(ray, further.x, strict=True)])


def _slope_cut(task: Task, objective: Quadratic, centre: Vector, solve: Solver) -> Row:
    """Null rays cost nothing in q(x - c), so its minimum is a problem without them."""
    slope, form = objective.gradient(centre), _form(objective)
    centred = Quadratic(form.value(centre), tuple([-a for a in form.gradient(centre)]), form.products)
    side = _side_task(task, task.system, Record(0.5), centred)
    side.record.offer(centre)
    try:
        solve(side)
    except Verdict as verdict:
        if verdict.x is not None and verdict.ray is not None:
            if form.curvature(verdict.ray) < 0:
                raise
            require_no_descent(task, objective, verdict.ray)
        raise Unsuited from None
    least = _proved_bound(side.record)
    if not math.isfinite(least):
        raise Unsuited
    return Row.dense(slope, None, dot(slope, centre) - from_binary(min(least, 0.0)))


def _require_rise(task: Task, objective: Quadratic, section: System, solve: Solver) -> None:
    """Return only if q is positive on every ray."""
    flattest, least = _sign_of(task, section, _form(objective), solve)
    if flattest.value < 0:
        raise unbounded_along(task.program.point, flattest.x)
    if not flattest.value:
        require_no_descent(task, objective, flattest.x)
    if least <= 0:
        raise Unsuited


def _radius(descent: ActiveSetSearch, total: Row, solve: Solver) -> Row:
    """A limit R on the sum of the slacks s, beyond which no point is as good as the best.

    The points with s.(x - o) >= R are x = o + y/τ, with s.y = 1 and τ <= 1/R. That is a polytope in (y, τ), on which
    τ²(f(x) - best) is a quadratic. It equals q(y) at τ = 0, so it is positive if R is large enough.
    """
    task, objective, system = descent.task, descent.objective, descent.task.system
    x, n = _best(task).x, system.size
    origin = tuple([next(a for a in ends if a is not None) for ends in zip(system.lower, system.upper, x, strict=True)])
    cone = _homogenised(system, origin).with_rows([total])
    products = {**objective.products, **{(j, n): a for j, a in enumerate(objective.gradient(origin)) if a}}
    radius = _first_radius(system, x, total.value(x) - total.value(origin))
    for _ in range(_RADII):
        excess = _rounded_down(objective.value(origin) - _best(task).value)
        form = Quadratic(ZERO, (ZERO,) * (n + 1), products | {(n, n): excess} if excess else products)
        lowest, least = _sign_of(task, replace(cone, upper=(*cone.upper[:n], 1 / radius)), form, solve)
        if least > 0:
            return Row(total.terms, None, total.value(origin) + radius)
        if scale := lowest.x[n]:
            beyond = tuple([a + b / scale for a, b in zip(origin, lowest.x, strict=False)])
            task.record.offer(beyond)
            descent.improve([near(beyond)])
        radius *= 4
    raise Unsuited


def _homogenised(system: System, origin: Vector) -> System:
    """The (y, τ) with τ >= 0 and origin + y/τ in the region. A side through the origin stays as simple as it is."""
    n, values = system.size, system.column_values(origin)
    room = [None if limit is None else limit - values[side >> 1] for side, limit in enumerate(system.limits)]
    through = system.with_limits([None if a else a for a in room])
    rows = [row for row in through.rows if row.lower is not None or row.upper is not None]
    for side, a in enumerate(room):
        is_equality = a == room[side ^ 1]
        if a and (side & 1 or not is_equality):
            lower, upper = (ZERO if is_equality else None, ZERO) if side & 1 else (ZERO, None)
            rows.append(Row((*system.terms(side >> 1), (n, -a)), lower, upper))
    return System((*through.lower, ZERO), (*through.upper, None), tuple(rows))


def _first_radius(system: System, x: Vector, distance: fmpq) -> fmpq:
    """A power of two that goes about as far beyond x as its slacks add up to."""
    values, limits = system.column_values(x), system.limits
    slacks = [abs(values[side >> 1] - a) for side, a in enumerate(limits) if a is not None and limits[side ^ 1] is None]
    reach = max(distance, ZERO) + (sum(slacks, ZERO) or ONE)
    return fmpq(2) ** (reach.p.bit_length() - reach.q.bit_length() + 1)


class _NegativePoint(Exception):
    pass


class _SignRecord(Record):
    """Asks only for the sign of the minimum: a negative point, or a positive bound of the right size."""

    def __init__(self) -> None:
        super().__init__(1e-9)

    @property
    def cutoff(self) -> float:
        return self.upper / 8 if self.upper > 0 else -1e-7

    def offer(self, x: Vector, exact: bool = True) -> Point | None:
        point = super().offer(x, exact)
        if point is not None and point.value < 0:
            raise _NegativePoint
        return point


def _sign_of(task: Task, polytope: System, form: Quadratic, solve: Solver) -> tuple[Point, float]:
    """The best point found, and a lower bound."""
    side = _side_task(task, polytope, _SignRecord(), form)
    if side.program.conflict is not None:
        raise Unsuited
    with suppress(_NegativePoint, Verdict):
        side.record.offer(side.program.point)
        solve(side)
    return _best(side), _proved_bound(side.record)


def _side_task(task: Task, system: System, record: Record, objective: Quadratic) -> Task:
    record.objective = objective
    return Task(Region(system, None), record, task.budget, [], trail=task.trail)


def _proved_bound(record: Record) -> float:
    assert record.best is not None
    return record.best.lower if record.closed else min(record.bound, record.best.lower)


def _form(objective: Quadratic) -> Quadratic:
    return Quadratic(ZERO, (ZERO,) * len(objective.linear), objective.products)


def _best(task: Task) -> Point:
    assert task.record.best is not None
    return task.record.best


def _rounded_down(value: fmpq) -> fmpq:
    end = enclose(value)[0]
    return from_binary(end) if math.isfinite(end) else value
