"""Proofs that need one leaf, whose multipliers are the exact duals of a linear program.

Slack 0 is the constant 1, and slack 1 + s is that of side s. A system with further rows at its end stands for a part of
the region: ``extra`` gives the slacks of their lower sides.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import ONE, ZERO
from facewalk.linear.program import program_for
from facewalk.linear.system import Row, System
from facewalk.model.quadratic import Quadratic

Json: TypeAlias = dict[str, Any]


class NoCertificate(Exception):
    """The answer stands, but its proof can't be written down. The message says why."""


def weights(system: System, multipliers: Mapping[int, fmpq], extra: Sequence[int] = ()) -> list[list[Any]]:
    """Multipliers of columns as [slack, weight]."""
    own = len(system.limits) // 2 - len(extra)
    return [[1 + 2 * k + (y < 0) if k < own else extra[k - own], str(abs(y))] for k, y in multipliers.items()]


def as_products(terms: list[list[Any]]) -> list[list[Any]]:
    return [[0, *term] for term in terms]


def at_least(f: Quadratic) -> Row:
    """The row that an affine function is not negative."""
    return Row.dense(f.linear, -f.constant, None)


def least(system: System, f: Quadratic, budget: Budget, extra: Sequence[int] = ()) -> tuple[fmpq, Json]:
    """The least value of an affine function, and the leaf that proves it."""
    program = program_for(system, budget)
    if program.conflict is not None:
        raise NoCertificate("a part of the region is unexpectedly empty")
    optimum = program.minimize(f.linear)
    if optimum.value is None:
        raise NoCertificate("the point is optimal only within the gap, on an unbounded region")
    return optimum.value + f.constant, {"products": as_products(weights(system, optimum.multipliers, extra))}


def contradiction(system: System, conflict: Sequence[int], budget: Budget) -> Json:
    """Farkas's multipliers are the duals of the least t by which the conflict's sides must give way."""
    n, rows = system.size, []
    for side in conflict:
        sign = -1 if side & 1 else 1
        terms = (*((j, sign * a) for j, a in system.terms(side >> 1)), (n, ONE))
        rows.append(Row(terms, sign * (system.limits[side] or ZERO), None))
    elastic = System((None,) * (n + 1), (None,) * (n + 1), tuple(rows))
    optimum = program_for(elastic, budget).minimize([ZERO] * n + [ONE])
    return {"products": [[0, 1 + conflict[k - n - 1], str(y / optimum.value)] for k, y in optimum.multipliers.items()]}
