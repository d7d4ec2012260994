"""Rows for a plainly polyhedral inequality: max(a, b) <= c says a <= c and b <= c, and |a| is max(a, -a)."""

from __future__ import annotations

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ZERO
from facewalk.model.constraint import Constraint
from facewalk.model.expression import Expression, compare, total
from facewalk.model.formula import args_of, op_of, variable_names
from facewalk.model.linear import linear_terms

_MOST_SUMS = 1024
_MOST_DEPTH = 50


def at_most_zero(expression: Expression) -> list[Constraint]:
    """Raises ModelError if the inequality is not plainly polyhedral."""
    try:
        return [compare(expression, "<=", ZERO)]
    except ModelError:
        return [compare(piece, "<=", ZERO) for piece in _pieces(expression, True, _MOST_DEPTH)]


def _pieces(part: Expression, greatest: bool, depth: int) -> list[Expression]:
    """Expressions of which ``part`` is the greatest, or the least. What can't be taken apart is its own one piece."""
    op, args = op_of(part), args_of(part)
    if not depth or not args or not variable_names(part):
        return [part]
    if op == "abs" and greatest:
        return [args[0], -args[0]]
    if op == ("max" if greatest else "min"):
        return [piece for arg in args for piece in _pieces(arg, greatest, depth - 1)]
    if op == "+":
        sums = [total(())]
        for arg in args:
            pieces = _pieces(arg, greatest, depth - 1)
            if min(len(sums), len(pieces)) > 1 and len(sums) * len(pieces) > _MOST_SUMS:
                return [part]
            sums = [total((first, second)) for first in sums for second in pieces]
        return sums
    for scaled, factor in (args, args[::-1]) if op == "*" else (args,) if op == "/" else ():
        if not variable_names(factor):
            pieces = _pieces(scaled, greatest == (linear_terms(factor)[1] >= 0), depth - 1)
            return [Expression(op, (piece, factor)) for piece in pieces]
    return [part]
