"""An expression in prefix order, one operator or operand a line. A stack lets sums be of any depth."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.formats.nl.lines import Lines
from facewalk.model.expression import Expression, constant, multiply, total
from facewalk.model.formula import terms_of
from facewalk.model.functions.builders import BY_OPCODE, apply, extreme
from facewalk.model.linear import linear_terms

MAX_SIZE = 1_000_000
MAX_NESTING = 1000
_MOST_MERGED = 16
PRODUCT, _QUOTIENT, SUM, _SQUARE = 2, 3, 54, 77
_POWERS = (5, 76, 78)
_FLAT = (0, 1, PRODUCT, _QUOTIENT, 16, SUM)
_UNSUPPORTED = {
    4: "mod", 13: "floor", 14: "ceil", 20: "or", 21: "and", 22: "<", 23: "<=", 24: "=", 28: ">=", 29: ">", 30: "!=",
    34: "not", 35: "if-then-else", 48: "atan2", 55: "div", 56: "precision", 57: "round", 58: "trunc", 59: "count",
    60: "numberof", 64: "piecewise-linear", 65: "if-then-else", 74: "alldiff",
}  # fmt: skip


class Operand(NamedTuple):
    """An expression, and what bounds the work on it. A chain of defined variables can double ``size`` at every link."""

    expression: Expression
    size: int = 1  # About the degree plus the bits of the coefficients, were it multiplied out.
    nesting: int = 0
    is_constant: bool = False


def number(value: fmpq) -> Operand:
    return Operand(constant(value), value.height_bits(), 0, True)


def _sum(*parts: Expression) -> Expression:
    """Short sums become one leaf, so that the rows along a chain of defined variables don't each walk all of it."""
    terms = [leaf for leaf in map(terms_of, parts) if leaf is not None]
    return total(parts) if len(terms) == len(parts) and sum(map(len, terms)) <= _MOST_MERGED else Expression("+", parts)


# The number of operands, or None if the next line gives it, and what to do with them.
_OPERATORS: dict[int, tuple[int | None, Callable[..., Expression]]] = {
    **{code: (1, build) for code, build in BY_OPCODE.items()},
    0: (2, _sum),
    1: (2, lambda a, b: _sum(a, -b)),
    2: (2, multiply),
    3: (2, operator.truediv),
    5: (2, operator.pow),
    6: (2, lambda a, b: apply("max", a - b, 0)),
    11: (None, lambda *args: extreme("min", args)),
    12: (None, lambda *args: extreme("max", args)),
    16: (1, operator.neg),
    54: (None, _sum),
    76: (2, operator.pow),
    77: (1, lambda a: a**2),
    78: (2, operator.pow),
}


def read_expression(lines: Lines, variables: dict[int, Operand], owner: str) -> Operand:
    """``variables`` holds those defined so far too. ``owner`` names the expression in messages."""
    pending: list[tuple[int, int, list[Operand]]] = []
    rest = f"the end of {owner}"
    while True:
        token = "".join(lines.words(rest)[:2])
        if token[0] == "o":
            code = lines.count(token[1:])
            pending.append((code, _arity(lines, code, owner), []))
            continue
        value = _operand(lines, token, variables, owner)
        while pending:
            code, arity, args = pending[-1]
            args.append(value)
            if len(args) < arity:
                break
            pending.pop()
            value = combined(lines, code, args)
        else:
            return value


def combined(lines: Lines, code: int, args: list[Operand]) -> Operand:
    expressions, sizes, nestings, constants = zip(*args, strict=True)
    size = sum(sizes) if code in (PRODUCT, _QUOTIENT) else 2 * sizes[0] if code == _SQUARE else max(sizes)
    if code in _POWERS and constants[1]:
        try:
            size = max(size, sizes[0] * int(abs(linear_terms(expressions[1])[1]).ceil()))
        except ModelError as error:
            raise lines.error(str(error)) from None
    if size > MAX_SIZE:
        raise lines.error(f"multiplied out, this is beyond the limit of {MAX_SIZE:,} in degree or in binary digits")
    nesting = max(nestings) + (code not in _FLAT)
    if nesting > MAX_NESTING:
        raise lines.error(f"functions and powers are nested beyond the limit of {MAX_NESTING}")
    return Operand(_OPERATORS[code][1](*expressions), size, nesting, all(constants))


def _arity(lines: Lines, code: int, owner: str) -> int:
    if code not in _OPERATORS:
        name = f"'{_UNSUPPORTED[code]}' (o{code})" if code in _UNSUPPORTED else f"o{code}"
        raise lines.error(f"{owner} uses the operator {name}, which facewalk doesn't have")
    arity = _OPERATORS[code][0] or lines.count(lines.words("the number of operands")[0])
    if not arity:
        raise lines.error("an operator needs at least one operand")
    return arity


def _operand(lines: Lines, token: str, variables: dict[int, Operand], owner: str) -> Operand:
    if token[0] in "nsl":
        return number(lines.number(token[1:]))
    if token[0] == "v":
        return referred(lines, token[1:], variables)
    if token[0] == "f":
        raise lines.error(f"{owner} calls an external function, which facewalk can't see into")
    raise lines.error(f"expected an operator, a number or a variable in {owner}, not {token[:40]!r}")


def referred(lines: Lines, word: str, variables: dict[int, Operand]) -> Operand:
    index = lines.count(word)
    if index not in variables:
        raise lines.error(f"there is no variable {index}, or it is used before it is defined")
    return variables[index]
