"""The equalities of a system, and the few among them that rounding may have made independent."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.linear.system import System
from facewalk.presolve.rounded_data.precision import allowance


@dataclass(frozen=True)
class Equation:
    """``sum(a * x[j] for j, a in terms) = value``, as two sides state it."""

    terms: tuple[tuple[int, fmpq], ...]
    value: fmpq
    sides: tuple[int, int]


def suspect_equations(system: System, tolerance: fmpq, budget: Budget) -> list[Equation]:
    """The equalities that could take part in a dependence, or none if none of their numbers looks rounded."""
    stated = [Equation(system.terms(k), system.limits[2 * k], (2 * k, 2 * k + 1)) for k in system.equalities]
    equations = [equation for equation in (*stated, *_opposite_pairs(system, budget)) if equation.terms]
    if len(equations) < 2:
        return []
    equations = _entangled(equations, budget)
    for equation in equations:
        budget.check()
        if any(allowance(a, tolerance) for _, a in (*equation.terms, (0, equation.value))):
            return equations
    return []


def _opposite_pairs(system: System, budget: Budget) -> Iterator[Equation]:
    """The equalities that are written as two inequalities, each a multiple of the other."""
    seen: dict[tuple[int, int, str, bool], list[int]] = {}
    for k, row in enumerate(system.rows, system.size):
        if not row.terms or (row.lower is None) == (row.upper is None):
            continue
        side = 2 * k + (row.lower is None)
        (first, lead), limit = row.terms[0], system.limits[side]
        # Rows that differ in these marks are no multiples of each other.
        marks = first, row.terms[-1][0], str((limit + row.terms[-1][1]) / lead)
        caps = (row.lower is None) == (lead > 0)
        for other in seen.get((*marks, not caps), ()):
            budget.check()
            terms = system.terms(other >> 1)
            ratio = lead / terms[0][1]
            if system.limits[other] * ratio == limit and tuple([(j, a * ratio) for j, a in terms]) == row.terms:
                yield Equation(row.terms, limit, (other, side))
        seen.setdefault((*marks, caps), []).append(side)


def _entangled(equations: list[Equation], budget: Budget) -> list[Equation]:
    """What is left when each equation with a variable of its own is removed: nothing could cancel that term."""
    users: dict[int, set[int]] = {}
    for i, equation in enumerate(equations):
        budget.check()
        for j, _ in equation.terms:
            users.setdefault(j, set()).add(i)
    lonely = [using for using in users.values() if len(using) == 1]
    removed = set()
    while lonely:
        for i in list(lonely.pop()):
            removed.add(i)
            for j, _ in equations[i].terms:
                users[j].remove(i)
                if len(users[j]) == 1:
                    lonely.append(users[j])
    return [equation for i, equation in enumerate(equations) if i not in removed]
