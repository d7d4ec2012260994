"""An expression in prefix order, one operator or operand a line. It is read with a stack, so any depth will do."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial

from facewalk.formats.nl.lines import Lines
from facewalk.model.derived import DERIVED_FUNCTIONS
from facewalk.model.expression import Expression, constant, multiply
from facewalk.model.functions import apply, extreme

_MAX_FOLDED_BITS = 4096
_FUNCTIONS = {
    15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp", 45: "cosh",
    46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos",
}  # fmt: skip
_UNSUPPORTED = {
    4: "mod", 13: "floor", 14: "ceil", 20: "or", 21: "and", 22: "<", 23: "<=", 24: "=", 28: ">=", 29: ">", 30: "!=",
    34: "not", 35: "if-then-else", 48: "atan2", 55: "div", 56: "precision", 57: "round", 58: "trunc", 59: "count",
    60: "numberof", 64: "piecewise-linear", 65: "if-then-else", 74: "alldiff",
}  # fmt: skip


def _product(left: Expression, right: Expression) -> Expression:
    """Long numbers are left unmultiplied: a chain of defined variables could double their length at every link."""
    for terms in (left._terms, right._terms):
        if terms and len(terms) == 1 and next(iter(terms.values())).height_bits() > _MAX_FOLDED_BITS:
            return Expression("*", (left, right))
    return multiply(left, right)


# The number of operands, or None if the next line gives it, and what to do with them.
_OPERATORS: dict[int, tuple[int | None, Callable[..., Expression]]] = {
    **{code: (1, DERIVED_FUNCTIONS.get(name) or partial(apply, name)) for code, name in _FUNCTIONS.items()},
    0: (2, operator.add),
    1: (2, operator.sub),
    2: (2, _product),
    3: (2, operator.truediv),
    5: (2, operator.pow),
    6: (2, lambda a, b: apply("max", a - b, 0)),
    11: (None, lambda *args: extreme("min", args)),
    12: (None, lambda *args: extreme("max", args)),
    16: (1, operator.neg),
    54: (None, lambda *args: Expression("+", args)),
    76: (2, operator.pow),
    77: (1, lambda a: a**2),
    78: (2, operator.pow),
}


def read_expression(lines: Lines, variables: dict[int, Expression], owner: str) -> Expression:
    """``variables`` holds those defined so far too. ``owner`` names the expression in messages."""
    pending: list[tuple[int, Callable[..., Expression], list[Expression]]] = []
    rest = f"the end of {owner}"
    while True:
        token = "".join(lines.words(rest)[:2])
        if token[0] == "o":
            pending.append((*_operator(lines, lines.count(token[1:]), owner), []))
            continue
        value = _operand(lines, token, variables, owner)
        while pending:
            size, build, args = pending[-1]
            args.append(value)
            if len(args) < size:
                break
            pending.pop()
            value = build(*args)
        else:
            return value


def _operator(lines: Lines, code: int, owner: str) -> tuple[int, Callable[..., Expression]]:
    if code not in _OPERATORS:
        name = f"'{_UNSUPPORTED[code]}' (o{code})" if code in _UNSUPPORTED else f"o{code}"
        raise lines.error(f"{owner} uses the operator {name}, which facewalk doesn't have")
    size, build = _OPERATORS[code]
    size = size or lines.count(lines.words("the number of operands")[0])
    if not size:
        raise lines.error("an operator needs at least one operand")
    return size, build


def _operand(lines: Lines, token: str, variables: dict[int, Expression], owner: str) -> Expression:
    if token[0] in "nsl":
        return constant(lines.number(token[1:]))
    if token[0] == "v":
        return referred(lines, token[1:], variables)
    if token[0] == "f":
        raise lines.error(f"{owner} calls an external function, which facewalk can't see into")
    raise lines.error(f"expected an operator, a number or a variable in {owner}, not {token[:40]!r}")


def referred(lines: Lines, word: str, variables: dict[int, Expression]) -> Expression:
    index = lines.count(word)
    if index not in variables:
        raise lines.error(f"there is no variable {index}, or it is used before it is defined")
    return variables[index]
