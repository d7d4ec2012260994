"""Rounded data: rows that are independent, or inconsistent, only by a rounding error.

Both repairs keep the numbering of the columns, and neither changes a coefficient. ``mend_dependent`` frees an equality
that the others imply up to rounding, which restores the dimension that was meant. ``mend_infeasible`` shifts
right-hand sides until the sides of a conflict just meet. Either acts only if numbers that look rounded are to blame.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import count

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import ONE, ZERO, Vector, nearest
from facewalk.linear.program import program_for
from facewalk.linear.system import Row, System
from facewalk.presolve.rounded_data.equations import suspect_equations
from facewalk.presolve.rounded_data.precision import allowance

# Moving a variable's bound costs this much more than moving a row.
_BOUND_COST = fmpq(10**6)
_ONE_BY_ONE = 4


@dataclass(frozen=True)
class Mended:
    """The system that was meant, the columns involved with the altered ones first, and the largest relative change."""

    system: System
    columns: tuple[int, ...]
    relaxed_by: float


def mend_dependent(system: System, tolerance: fmpq, budget: Budget) -> Mended | None:
    """Free the equalities that follow from the others within the tolerance, but not exactly."""
    equations = suspect_equations(system, tolerance, budget) if tolerance else []
    if not equations:
        return None
    from facewalk.presolve.rounded_data.dependence import rounded_dependences

    found = rounded_dependences(system, equations, tolerance, budget)
    if not found:
        return None
    limits = list(system.limits)
    freed = [side for dependence in found for side in dependence.equation.sides]
    for side in freed:
        limits[side] = None
    others = sorted(side for dependence in found for other in dependence.others for side in other.sides)
    error = max(dependence.error for dependence in found)
    return Mended(system.with_limits(limits), _columns(freed + others), nearest(error))


def mend_infeasible(system: System, tolerance: fmpq, budget: Budget) -> Mended | None:
    """The least shift of an infeasible system's sides that admits a point, or None if rounding can't be to blame."""
    # A side may move towards 0, and must still be within the tolerance of the size it has then.
    share = tolerance / (1 + tolerance)
    sizes = {side: size for side in range(len(system.limits)) if (size := _size(system, side))}
    doubts = {side: min(share, _doubt(system, side, size, tolerance) / size) for side, size in sizes.items()}
    if not any(doubts.values()) or program_for(_shifted(system, sizes, doubts), budget).conflict:
        return None
    elastic: list[int] = []
    named: list[int] = []
    for conflicts in count(1):
        program = program_for(_stretchable(system, sizes, elastic, share), budget)
        if program.conflict is None:
            break
        blamed = [_original_side(system, len(elastic), side) for side in program.conflict]
        movable = [side for side in blamed if side is not None and side in sizes]
        # There is one, or this conflict would also hold with every side fully shifted.
        chosen = [side for side in movable if side >= 2 * system.size] or movable
        named += chosen
        if conflicts % _ONE_BY_ONE == 0:
            # All the rows, or all the bounds, at once: each conflict costs a linear program.
            are_rows, used = chosen[0] >= 2 * system.size, set(elastic)
            chosen = [side for side in sizes if (side >= 2 * system.size) == are_rows and side not in used]
        elastic += chosen
    costs = [ONE if side >= 2 * system.size else _BOUND_COST for side in elastic]
    best = program.minimize([ZERO] * system.size + costs).x[system.size :]
    shifts = {side: shift for side, shift in zip(elastic, best, strict=True) if shift}
    # An equality stays one: its other side follows.
    equalities = set(system.equalities)
    following = {side ^ 1: -shift for side, shift in shifts.items() if side >> 1 in equalities}
    mended = _shifted(system, sizes, shifts | following)
    return Mended(mended, _columns([*shifts, *sorted(named)]), nearest(max(shifts.values(), default=ZERO)))


def holds_within(system: System, tolerance: fmpq, x: Vector, ray: Vector | None) -> bool:
    """Whether the point, and the ray from it, keep to the rows as they were written, relative to their terms' sizes."""
    for k, ((low, high), value) in enumerate(zip(system.column_bounds(), system.column_values(x), strict=True)):
        terms = system.terms(k)
        excess = max(ZERO if low is None else low - value, ZERO if high is None else value - high)
        if excess > 0 and excess > tolerance * (1 + sum([abs(a * x[j]) for j, a in terms], ZERO)):
            return False
        rates = [a * ray[j] for j, a in terms] if ray else []
        rate = sum(rates, ZERO)
        if (high if rate > 0 else low) is not None and abs(rate) > tolerance * sum(map(abs, rates), ZERO):
            return False
    return True


def _columns(sides: Iterable[int]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(side >> 1 for side in sides))


def _size(system: System, side: int) -> fmpq:
    """The least that the sizes of a side's terms add up to where it is tight.

    Their size at some far point must not count, or x - y >= 1 and x - y <= 0 would agree.
    """
    limit = system.limits[side]
    if limit is None or side < 2 * system.size:
        return abs(limit or ZERO)
    terms = system.terms(side >> 1)
    forced = [abs(a) * max(ZERO, system.lower[j] or ZERO, -(system.upper[j] or ZERO)) for j, a in terms]
    return max(abs(limit), sum(forced, ZERO))


def _doubt(system: System, side: int, size: fmpq, tolerance: fmpq) -> fmpq:
    """How far the rounding of its limit and of its coefficients may have moved a side."""
    by_terms = []
    for j, a in system.terms(side >> 1):
        low, high = system.lower[j], system.upper[j]
        largest = size if low is None or high is None else min(size, abs(a) * max(-low, high))
        by_terms.append(allowance(a, tolerance, largest, printed=True))
    return allowance(system.limits[side], tolerance, printed=True) + sum(by_terms, ZERO)


def _shifted(system: System, sizes: Mapping[int, fmpq], shifts: Mapping[int, fmpq]) -> System:
    """Each side moved outwards by a share of its size."""
    limits = list(system.limits)
    for side, shift in shifts.items():
        limits[side] += (shift if side & 1 else -shift) * sizes[side]
    return system.with_limits(limits)


def _stretchable(system: System, sizes: Mapping[int, fmpq], elastic: list[int], share: fmpq) -> System:
    """Each elastic side as a new row, with its shift as a new variable."""
    limits, rows = list(system.limits), []
    for shift, side in enumerate(elastic, system.size):
        terms, limit, size = system.terms(side >> 1), limits[side], sizes[side]
        rows.append(
            Row((*terms, (shift, -size)), None, limit) if side & 1 else Row((*terms, (shift, size)), limit, None)
        )
        limits[side] = None
    rigid = system.with_limits(limits)
    return System(rigid.lower + (ZERO,) * len(rows), rigid.upper + (share,) * len(rows), (*rigid.rows, *rows))


def _original_side(system: System, added: int, side: int) -> int | None:
    """The side of the system behind one of its stretchable form, or None for one that was added."""
    if side < 2 * system.size:
        return side
    side -= 2 * added
    return side if 2 * system.size <= side < len(system.limits) else None
