"""SymPy's expressions and relations as ours. SymPy is never imported here: whoever holds its objects has done that.

SymPy simplifies by a symbol's assumptions before we see anything: for a nonnegative x, ``Abs(x)`` is x and ``x >= 0``
is true. So an assumed sign has to become a bound.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from functools import reduce
from typing import Any, TypeVar

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO, from_decimal, rational
from facewalk.model.constraint import Constraint
from facewalk.model.expression import PI, Expression, as_expression, compare, constant, multiply, total, variable

_Value = TypeVar("_Value")
_UNEVALUATED = ("Sum", "Product", "Derivative", "Integral", "UnevaluatedExpr")
_RELATIONS = {"<=": "<=", ">=": ">=", "==": "="}


def is_sympy(item: object) -> bool:
    core = sys.modules.get("sympy.core.basic")
    return core is not None and isinstance(item, core.Basic)


class Translated(Expression):
    """An expression that remembers the symbols it was written in."""

    __slots__ = ("_symbols",)

    def __init__(self, source: Any) -> None:
        self._symbols = Symbols()
        root = self._symbols.expression(source)
        super().__init__(root._op, root._args, root._terms)  # type: ignore[arg-type]


class BySymbol(dict[str, _Value]):
    """Values by name, which a symbol finds too."""

    def __missing__(self, key: object) -> _Value:
        if is_sympy(key) and str(key) in self:
            return self[str(key)]
        raise KeyError(key)


class Symbols:
    """Translates the parts of one problem, and keeps the symbols met in them by name."""

    def __init__(self, objective: Expression | None = None) -> None:
        self.met: dict[str, Any] = dict(objective._symbols.met) if isinstance(objective, Translated) else {}

    def name(self, symbol: Any) -> str:
        if not _is_variable(symbol):
            raise ModelError(f"{symbol} is not a variable or the name of one")
        name = str(symbol.name if type(symbol) is sys.modules["sympy"].Symbol else symbol)
        if self.met.setdefault(name, symbol) != symbol:
            raise ModelError(f"two different SymPy symbols are called {name}: make it once, or rename one")
        if symbol.is_integer:
            raise ModelError(f"{name} is an integer variable, and facewalk takes only continuous ones")
        if symbol.is_real is False:
            raise ModelError(f"{name} is assumed not to be real, and facewalk takes only real variables")
        return name

    def expression(self, root: Any) -> Expression:
        # Each source is kept beside its translation, so that its id stays its own.
        done: dict[int, tuple[Any, Expression]] = {}
        stack: list[tuple[Any, tuple[Any, ...] | None]] = [(root, None)]
        while stack:
            part, args = stack.pop()
            if args is not None:
                done[id(part)] = part, _combined(part, [done[id(arg)][1] for arg in args])
            elif id(part) in done:
                continue
            elif _is_variable(part):
                done[id(part)] = part, variable(self.name(part))
            else:
                args = _arguments(part)
                stack += [(part, args), *((arg, None) for arg in args)]
        return done[id(root)][1]

    def rows(self, relation: Any) -> Iterator[Constraint]:
        sympy = sys.modules["sympy"]
        if relation is sympy.false:
            yield Constraint({}, ONE, None, "False")
        elif isinstance(relation, sympy.And | sympy.Tuple):
            for part in relation.args:
                yield from self.rows(part)
        elif getattr(relation, "rel_op", None) in _RELATIONS:
            for left, right in _sides(relation):
                yield self._row(left, _RELATIONS[relation.rel_op], right)
        elif relation is not sympy.true:
            raise ModelError(f"{relation} can't be a constraint: write <=, >= or Eq(left, right)")

    def _row(self, left: Any, relation: str, right: Any) -> Constraint:
        if right.is_Number and right == {"<=": math.inf, ">=": -math.inf}.get(relation):
            return compare(self.expression(left), relation, None)
        return compare(self.expression(left), relation, self.expression(right))

    def bounds(self) -> Iterator[Constraint]:
        """The signs that the symbols are assumed to have."""
        for name, symbol in self.met.items():
            lower, upper = ZERO if symbol.is_nonnegative else None, ZERO if symbol.is_nonpositive else None
            if lower is not None or upper is not None:
                yield Constraint({name: ONE}, lower, upper)

    def warnings(self) -> list[str]:
        names = sorted(name for name, symbol in self.met.items() if symbol.is_nonzero)
        shown = ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")
        return [f"a bound can't be strict, so 0 is allowed for {shown} in spite of SymPy's assumption"] if names else []


def _is_variable(part: Any) -> bool:
    if type(part).__name__ in ("Indexed", "MatrixElement"):
        return all(index.is_Integer for index in part.args[1:]) and bool(part.args[0].is_symbol)
    return bool(part.is_Symbol and not part.is_Matrix)


def _sides(relation: Any) -> list[tuple[Any, Any]]:
    left, right = relation.args
    if not (left.is_Matrix or right.is_Matrix):
        return [(left, right)]
    if getattr(left, "shape", None) != getattr(right, "shape", None):
        raise ModelError(f"the two sides of {relation} differ in shape")
    return list(zip(left.as_explicit(), right.as_explicit(), strict=True))


def _arguments(part: Any) -> tuple[Any, ...]:
    if type(part).__name__ in _UNEVALUATED:
        done = part.doit()
        if done.has(type(part)):
            raise ModelError(f"SymPy can't write out {part}")
        return (done,)
    if part.is_Relational or part.is_Matrix or type(part).__name__ in ("Indexed", "MatrixElement", "Piecewise"):
        raise _unknown(part)
    return tuple(part.args)


def _combined(part: Any, args: list[Expression]) -> Expression:
    from facewalk.model.functions.builders import BY_SYMPY

    kind = type(part).__name__
    if part.is_Rational or part.is_Float:
        return constant(_number(part))
    if part.is_Add or kind in _UNEVALUATED:
        return total(args)
    if part.is_Mul:
        return reduce(multiply, args)
    if part.is_Pow:
        return args[0] ** args[1]
    if kind in ("Pi", "Exp1"):
        return PI if kind == "Pi" else Expression("exp", (constant(ONE),))
    if isinstance(part, sys.modules["sympy.core.function"].AppliedUndef):
        raise _unknown(part)
    if kind in ("Min", "Max"):
        return Expression(kind.lower(), tuple(args))
    if kind in BY_SYMPY and len(args) == 1:
        return as_expression(BY_SYMPY[kind](args[0]))
    raise _unknown(part)


def _number(number: Any) -> fmpq:
    """A Float of double precision is its shortest decimal, and any other is the digits that it prints."""
    if number.is_Rational:
        return fmpq(int(number.p), int(number.q))
    if number._prec == sys.float_info.mant_dig and sys.float_info.min <= abs(float(number)) < math.inf:
        return rational(float(number))
    return from_decimal(str(number))


def _unknown(part: Any) -> ModelError:
    if part.is_Atom:
        return ModelError(f"SymPy's {part} is not a finite real number that facewalk knows")
    return ModelError(f"facewalk has no counterpart of SymPy's {type(part).__name__}, in {str(part)[:200]}")
