"""Where a function may have a value that its trace lacks.

An operation outside its domain gives NaN or an infinity, which a later one may turn back into a number: 1/inf is 0. One
pass from the result downwards finds, for each part, the values of these three that may end as a number. An operation
that can give such a value puts a condition on its argument. Where all conditions hold, the function has a value only if
its trace has.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import nearest
from facewalk.blackbox.tracing.run import Run
from facewalk.model.expression import Expression
from facewalk.model.formula import args_of, op_of, postorder, terms_of
from facewalk.model.functions.table import FUNCTIONS

# Sets of the values that are not numbers, as bits.
_HIGH, _LOW, _NAN, _ALL = 1, 2, 4, 7
_VALUES = {_HIGH: math.inf, _LOW: -math.inf, _NAN: math.nan}
# An operand of each kind that any operation treats apart.
_ANY = np.array([-math.inf, -2, -1, -0.5, -0.0, 0, 0.5, 1, 2, math.inf, math.nan])
_NUMPY_NAMES = {"+": "add", "*": "multiply", "/": "divide", "^": "power", "min": "minimum", "max": "maximum"}
# These have a value where their logarithm's argument is 0. They, and hypot, may give an infinity in place of NaN.
_ENTROPIES = ("entr", "rel_entr", "xlogy")
# Within this distance from 0, exp neither overflows nor underflows.
_REACH = 700
_ABSORBED = "may turn NaN or an infinity back into a number"

Need: TypeAlias = Literal["nonnegative", "nonzero"]


@dataclass(frozen=True)
class Condition:
    """What must hold for the argument of an operation, and what the function does that makes it matter."""

    argument: Expression
    need: Need
    why: str = _ABSORBED
    # Whether the operation gives the same infinity for 0 and for -0.
    is_even: bool = False

    def obstacle(self) -> str:
        state = "zero" if self.need == "nonzero" else "negative"
        return f"{self.why}, and {self.argument!r:.100} may be {state}. Bound the variables to rule that out"


@dataclass(frozen=True)
class Hazards:
    """``edges`` is None if NaN may end as a number. If not, it has the conditions that the roots put on the domain."""

    conditions: list[Condition] = field(default_factory=list)
    edges: list[Condition] | None = None


def hazards_of(results: Sequence[Expression], symbolic: Run, numeric: Run, budget: Budget) -> Hazards:
    """The two runs took the same path. Only that on numbers shows what libraries do with numbers."""
    operations, handler, unwraps = symbolic.operations, symbolic.handler(), symbolic.may_unwrap()
    watchers = [watcher for watcher in (handler, numeric.inspector, symbolic.inspector) if watcher is not None]
    kept = set(map(id, _parts(results)))
    # For each part, the values that may end as a number. A watched one may fail in no way at all.
    harmful: dict[int, int] = {}
    watched = {id(result): handler.words for result in results} if handler and handler.step == math.inf else {}
    for operation in operations:
        result, step, modes = operation.result, operation.step, operation.modes
        if words := next((watcher.words for watcher in watchers if step <= watcher.step), None):
            watched[id(result)] = words
        elif modes & {"call", "log"}:
            watched[id(result)] = "has NumPy report errors to a function"
        elif id(result) not in kept and (unwraps or modes != {"ignore"}):
            watched[id(result)] = "may raise an error in a step whose result it drops"
    irregular = {id(operation.result) for operation in operations if operation.name in (*_ENTROPIES, "hypot")}
    closed = {id(_logarithm(operation.result)) for operation in operations if operation.name in _ENTROPIES}
    conditions, edges, is_continuous = [], [], True
    for part in reversed(_parts([*(operation.result for operation in operations), *results])):
        budget.check()
        if not args_of(part):
            continue
        words, kinds = watched.get(id(part)), harmful.get(id(part), 0)
        if words is not None or (kinds and id(part) in irregular):
            kinds = _ALL
        for argument, need, given, is_even in _failures(part):
            if need == "nonzero" and id(part) in closed:
                continue
            # A negative base has a power if the exponent is whole, and a complex one among Python's floats.
            has_power = op_of(part) == "^" and need == "nonnegative" and (unwraps or _number(args_of(part)[1]) is None)
            if kinds & given or (has_power and id(part) in kept):
                why = words or (_ABSORBED if kinds & given else "takes a power that a negative base may have too")
                conditions.append(Condition(argument, need, why, is_even))
                is_continuous &= not has_power
            elif need == "nonnegative" and id(part) in kept:
                edges.append(Condition(argument, need))
        if handler is not None and words == handler.words:
            conditions += [Condition(_REACH - abs(u), "nonnegative", words) for u in _exponents(part)]
        for place, argument in enumerate(args_of(part)):
            if words is not None:
                watched.setdefault(id(argument), words)
            if args_of(argument) and id(part) in kept:
                passed = _passed_down(op_of(part), place, _other_operand(part, place), kinds)
                harmful[id(argument)] = harmful.get(id(argument), 0) | passed
                is_continuous &= not passed & _NAN
        is_continuous &= not kinds & _NAN
    return Hazards(conditions, edges if is_continuous else None)


def _parts(roots: Sequence[Expression]) -> list[Expression]:
    return list(postorder(Expression("+", tuple(roots))))[:-1]


def _logarithm(entropy: Expression) -> Expression:
    """The logarithm in ``u*log(v)`` or ``-(u*log(v))``."""
    while op_of(entropy) == "*":
        entropy = args_of(entropy)[1]
    return entropy


def _number(part: Expression) -> fmpq | None:
    return terms.get((), fmpq(0)) if (terms := terms_of(part)) is not None and not any(terms) else None


def _failures(part: Expression) -> Iterator[tuple[Expression, Need, int, bool]]:
    """Each need of an operation: its argument, what comes out if it fails, and whether -0 acts as 0."""
    argument = args_of(part)[1] if op_of(part) == "/" else args_of(part)[0]
    value, needs = _number(argument), list[tuple[Need, int, bool]]()
    function = FUNCTIONS.get(op_of(part))
    if function is not None and function.within is not None:
        low, high = function.within
        if value is None or function.excludes(value):
            yield from ((edge, "nonnegative", _NAN, False) for edge in (argument - low, high - argument))
    elif op_of(part) == "/":
        needs.append(("nonzero", _ALL, False))
    elif op_of(part) == "log10" or (function is not None and function.need == "positive"):
        needs += [("nonzero", _LOW, True), ("nonnegative", _NAN, False)]
    elif op_of(part) == "sqrt" or (function is not None and function.need == "nonnegative"):
        needs.append(("nonnegative", _NAN, False))
    elif op_of(part) == "^":
        exponent = _number(args_of(part)[1])
        if exponent is None or exponent < 0:
            is_odd = exponent is None or (exponent.q == 1 and exponent.p % 2 == 1)
            needs.append(("nonzero", _HIGH | _LOW if is_odd else _HIGH, not is_odd))
        if exponent is None or exponent.q != 1:
            needs.append(("nonnegative", _NAN, False))
    for need, given, is_even in needs:
        if value is None or (value == 0 if need == "nonzero" else value < 0):
            yield argument, need, given, is_even


def _exponents(part: Expression) -> list[Expression]:
    """The u for which an operation is exp(u)."""
    if op_of(part) == "^" and _number(args_of(part)[1]) is None:
        return [args_of(part)[1] * Expression("log", args_of(part)[:1])]
    return [args_of(part)[0]] if op_of(part) == "exp" else []


def _other_operand(part: Expression, place: int) -> float | None:
    """The other operand if it is a number. Its sign stands for it, except in a power."""
    value = _number(args_of(part)[1 - place]) if len(args_of(part)) == 2 else None
    return None if value is None else nearest(value) if op_of(part) == "^" else float(int(value > 0) - int(value < 0))


@lru_cache(maxsize=1024)
def _passed_down(op: str, place: int, other: float | None, kinds: int) -> int:
    """The values of an argument from which the operation may make a number, or a value among ``kinds``."""
    ufunc: Any = FUNCTIONS[op].on_floats if op in FUNCTIONS else getattr(np, _NUMPY_NAMES.get(op, op))
    others, passed = _ANY if other is None else np.array([other]), 0
    for kind, value in _VALUES.items():
        with np.errstate(all="ignore"):
            outcomes = ufunc(*((others, value) if place else (value, others))) if op in _NUMPY_NAMES else [ufunc(value)]
        if op == "^" and kind == _LOW and other == 0.5:
            outcomes = [math.inf, math.nan]  # NumPy takes this for a square root at times.
        if any(math.isfinite(a) or kinds & (_HIGH if a > 0 else _LOW if a < 0 else _NAN) for a in outcomes):
            passed |= kind
    return passed
