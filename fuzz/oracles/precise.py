"""Evaluate a tree exactly where that is possible, and otherwise in narrow intervals, by the rules of the domain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

from mpmath import libmp
from mpmath.ctx_iv import MPIntervalContext
from mpmath.ctx_mp import MPContext

from fuzz.tree import Tree

# A Fraction, or one of mpmath's intervals.
Value: TypeAlias = Any
End: TypeAlias = Fraction | float

_IV = MPIntervalContext()
_IV.prec = 320
_MP = MPContext()
_MP.prec = 2 * _IV.prec
_LARGEST_EXPONENT = 3000
_LARGEST_BITS = 20_000


class Undefined(ArithmeticError):
    """The point is certainly outside the domain."""


class Undecided(ArithmeticError):
    """The intervals, or the rules, don't tell whether the point is in the domain."""


class _LogOfZero(Undefined):
    """A factor that vanishes with these variables may still make it a case of u*log(u)."""

    def __init__(self, variables: set[int]) -> None:
        self.variables = variables


def between(low: End, high: End) -> Value:
    return Fraction(low) if low == high else _IV.mpf([_interval(low).a, _interval(high).b])


def ends(value: Value) -> tuple[End, End]:
    if isinstance(value, Fraction):
        return value, value
    low, high = value._mpi_
    return _end(low, -math.inf), _end(high, math.inf)


def _end(raw: Any, outermost: float) -> End:
    if raw in (libmp.finf, libmp.fninf, libmp.fnan) or abs(raw[2]) > _LARGEST_BITS:
        return outermost
    return Fraction(*map(int, libmp.to_rational(raw)))


def _interval(value: Value) -> Value:
    if isinstance(value, Fraction):
        return _IV.mpf(value.numerator) / value.denominator
    return _IV.mpf(value)


def _add(u: Value, v: Value) -> Value:
    return u + v if isinstance(u, Fraction) and isinstance(v, Fraction) else _interval(u) + _interval(v)


def _multiply(u: Value, v: Value) -> Value:
    if _is_zero(u) or _is_zero(v):
        return Fraction(0)
    return u * v if isinstance(u, Fraction) and isinstance(v, Fraction) else _interval(u) * _interval(v)


def _is_zero(value: Value) -> bool:
    return isinstance(value, Fraction) and not value


def _inverse(value: Value) -> Value:
    low, high = ends(value)
    if low <= 0 <= high:
        raise Undefined if low == high else Undecided
    return 1 / value


def _log(value: Value) -> Value:
    low, high = ends(value)
    if low <= 0:
        raise Undefined if high <= 0 else Undecided
    return Fraction(0) if low == high == 1 else _IV.log(_interval(value))


def _exp(value: Value) -> Value:
    if _is_zero(value):
        return Fraction(1)
    low, high = ends(value)
    if low > -_LARGEST_EXPONENT and high < _LARGEST_EXPONENT:
        return _IV.exp(_interval(value))
    least = 0 if low < -_LARGEST_EXPONENT else _IV.exp(_interval(min(low, _LARGEST_EXPONENT))).a
    most = math.inf if high > _LARGEST_EXPONENT else _IV.exp(_interval(max(high, -_LARGEST_EXPONENT))).b
    return _IV.mpf([least, most])


def _power(base: Value, exponent: Value, clip: bool) -> Value:
    """For a base that must not be negative."""
    low, high = ends(base)
    if high < 0:
        raise Undefined
    if low > 0:
        if isinstance(base, Fraction) and isinstance(exponent, Fraction) and abs(exponent) <= 16:
            root = Fraction(math.isqrt(base.numerator), math.isqrt(base.denominator))
            if exponent.denominator == 1:
                return base**exponent.numerator
            if exponent.denominator == 2 and root * root == base:
                return root**exponent.numerator
        return _exp(_multiply(exponent, _log(base)))
    least, most = ends(exponent)
    if low == high and most < 0:
        raise Undefined
    if low == high and least == most == 0:
        return Fraction(1)
    if least <= 0 or (low < 0 and not clip) or high == math.inf:
        raise Undecided
    return between(0, ends(_power(Fraction(high), exponent, clip))[1] if high else 0)


def _entropy(u: Value, v: Value = Fraction(1)) -> Value:
    inverse = _inverse(v)
    if ends(v)[0] < 0 and ends(u)[0] <= 0:
        raise Undecided
    return u if _is_zero(u) else _multiply(u, _log(_multiply(u, inverse)))


def _arcsine(op: str, value: Value, clip: bool) -> Value:
    """asin(u) is 2 atan(u / (1 + sqrt(1 - u^2))), taken at each end, and acos(u) is pi/2 less that."""
    low, high = ends(value)
    if low > 1 or high < -1:
        raise Undefined
    if (low < -1 or high > 1) and not clip:
        raise Undecided
    if low == high == (op == "acos"):
        return Fraction(0)
    first, last = (
        2 * _interval(_function("atan", _interval(u) / (1 + _IV.sqrt(_interval(1 - u * u)))))
        for u in (Fraction(max(low, -1)), Fraction(min(high, 1)))
    )
    angle = _IV.mpf([first.a, last.b])
    return angle if op == "asin" else _IV.pi / 2 - angle


def _erf(value: Value) -> Value:
    """At each end with twice the digits, and then widened. Beyond 30 it is within 2^-1000 of 1."""
    low, high = (_MP.erf(max(-30, min(30, _MP.make_mpf(end)))) for end in _interval(value)._mpi_)
    margin = _MP.ldexp(1, -_IV.prec)
    return _IV.mpf([max(-1, low - margin * abs(low)), min(1, high + margin * abs(high))])


def _function(op: str, value: Value) -> Value:
    if op == "abs":
        return abs(value)
    if op == "exp":
        return _exp(value)
    if _is_zero(value):
        return Fraction(op == "cos")
    if op == "erf":
        return _erf(value)
    if op == "tanh":
        return 1 - 2 / (_interval(_exp(2 * value)) + 1)
    if op == "atan":
        return _IV.make_mpf(libmp.libmpi.mpi_atan(_interval(value)._mpi_, _IV.prec))
    if op == "tan":
        return _function("sin", value) * _inverse(_function("cos", value))
    return _IV.mpf([-1, 1]) if max(map(abs, ends(value))) > 1e80 else getattr(_IV, op)(_interval(value))


def evaluate(tree: Tree, point: Sequence[Value], clip: bool = False) -> Value:
    """The value at a point, or an enclosure over a box. With ``clip``, only where the roots are defined."""
    if tree.op == "affine":
        return reduce(_add, [_multiply(a, point[j]) for j, a in tree.terms], tree.number)
    args = _arguments(tree, point, clip)
    if tree.op in ("add", "mul"):
        return reduce(_add if tree.op == "add" else _multiply, args)
    if tree.op == "div":
        return _multiply(args[0], _inverse(args[1]))
    if tree.op == "pow" and tree.number.denominator == 1:
        return (_inverse(args[0]) if tree.number < 0 else args[0]) ** abs(tree.number.numerator)
    if tree.op in ("pow", "power"):
        return _power(args[0], tree.number if tree.op == "pow" else args[1], clip)
    if tree.op == "entropy":
        return _entropy(*args)
    if tree.op in ("log", "log10"):
        if _is_zero(args[0]):
            raise _LogOfZero(tree.variables())
        return _log(args[0]) if tree.op == "log" else _multiply(_log(args[0]), 1 / _IV.log(10))
    if tree.op in ("asin", "acos"):
        return _arcsine(tree.op, args[0], clip)
    if tree.op in ("min", "max"):
        return between(*map(min if tree.op == "min" else max, zip(*map(ends, args), strict=True)))
    return _function(tree.op, args[0])


def _arguments(tree: Tree, point: Sequence[Value], clip: bool) -> list[Value]:
    """A product that may be u*log(u) in some other spelling is left undecided at u = 0."""
    values, errors, vanishing = [], [], set[int]()
    for arg in tree.args:
        try:
            values.append(evaluate(arg, point, clip))
        except (Undecided, _LogOfZero) as error:
            errors.append(error)
            continue
        if tree.op == "mul" and (low_high := ends(values[-1]))[0] <= 0 <= low_high[1]:
            vanishing |= arg.variables()
    for error in errors:
        if isinstance(error, Undecided) or error.variables & vanishing:
            raise Undecided
    if errors:
        raise _LogOfZero(set().union(*(error.variables for error in errors)))
    return values


def enclosure(tree: Tree, point: Sequence[Value], clip: bool = False) -> tuple[End, End] | None:
    """The ends of the value, or None unless it certainly has one."""
    try:
        return ends(evaluate(tree, point, clip))
    except (Undefined, Undecided):
        return None
