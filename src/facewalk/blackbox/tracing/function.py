"""A user's function of a vector: its values, and its trace, which is checked against them."""

from __future__ import annotations

import math
import pickle
import random
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from facewalk.base.budget import Budget, LimitReached
from facewalk.base.errors import ModelError
from facewalk.base.numbers import as_double, rational
from facewalk.blackbox.tracing.hazards import Hazards, hazards_of
from facewalk.blackbox.tracing.run import Run, Untraceable
from facewalk.blackbox.tracing.standins import replacing
from facewalk.blackbox.tracing.symbols import Symbol, Symbols, plain_of
from facewalk.model.algebra import Algebra
from facewalk.model.arithmetic import Undecided, Undefined
from facewalk.model.evaluate import evaluate
from facewalk.model.expression import Expression, as_expression, variable
from facewalk.model.formula import variable_names
from facewalk.model.graph import Graph
from facewalk.model.normalise import normalise

Floats: TypeAlias = NDArray[np.float64]

# How far the function's own rounding may take it from its trace, and from itself, relative to its size.
_AGREEMENT = 1e-7
_REPETITION = 1e-14
_SHAPE_ERROR = re.compile(r"shape|dimension|values to unpack")
_PURE = "Make it depend on x alone"


class Function:
    """``label`` names it, and ``failure`` tells why it last had no value. ``first`` is a sample with values.

    A trace stands for the function where it is defined. ``hazards`` are the ways to a value anywhere else.
    """

    def __init__(self, function: Callable[[Any], Any], names: Sequence[str], label: str, scalar: bool = False) -> None:
        self._function, self._names, self._scalar = function, names, scalar
        self.label = label
        self.calls = 0
        self._graphs: list[Graph] = []
        self.first: tuple[Floats, Floats] | None = None
        self.failure = "it returned NaN or an infinity"
        self.hazards = Hazards()

    def __call__(self, x: Floats) -> Floats:
        """The values as a flat array. Outside the domain they are NaN, and a single NaN if the function raised."""
        return self._values(self._function, x)

    def _values(self, function: Callable[[Any], Any], x: Floats) -> Floats:
        self.calls += 1
        try:
            with np.errstate(all="ignore"):
                return self._numbers(function(x.copy()))
        except (ArithmeticError, ValueError, IndexError) as error:
            if isinstance(error, _BadAnswer):
                raise ModelError(str(error)) from None
            if isinstance(error, IndexError) or _SHAPE_ERROR.search(str(error)):
                raise ModelError(f"{self.label} fails on a vector of {len(x)} variables: {error}") from error
            self.failure = f"it raised {type(error).__name__}: {error}"
            return np.array([math.nan])

    def trace(self, samples: Sequence[Floats], budget: Budget) -> list[Expression]:
        """An expression for each value, or ``Untraceable``. The function is called on no numbers but the samples."""
        for x in samples:
            budget.check()
            values = self(x)
            if np.isfinite(values).all():
                self.first = x, values
                break
        chance = _random_state()
        # State is looked for first, since a symbol would stay in it.
        if not _close(self(x), values, _REPETITION * np.abs(values)):
            raise Untraceable(f"gives different values at the same point, by chance or by its own state. {_PURE}")
        if _random_state() != chance:
            raise Untraceable(f"draws random numbers. {_PURE}")
        point = dict(zip(self._names, map(rational, x.tolist()), strict=True))
        try:
            run, expressions = self._symbolic(Run(point, budget), None)
        except Untraceable:
            with replacing() as replace_in:
                run, expressions = self._symbolic(Run(point, budget), replace_in)
        self.hazards = hazards_of(expressions, run, self._same_path(run, x, budget), budget)
        index, free = {name: j for j, name in enumerate(self._names)}, [None] * len(self._names)
        for expression in expressions:
            budget.check()
            self._graphs.append(normalise(expression, index, Algebra(free, free)))
        self.check(samples, budget)
        return expressions

    def check(self, samples: Sequence[Floats], budget: Budget) -> None:
        """Raise ``Untraceable`` if the function has a value at a sample that its trace doesn't have."""
        for x in samples:
            budget.check()
            called, point = self(x), list(map(rational, x.tolist()))
            if not np.isfinite(called).any():
                continue
            traced = np.array([_value(graph, point) for graph in self._graphs])
            if _close(np.where(np.isfinite(called), called, np.inf), traced, _AGREEMENT * (1 + np.abs(called))):
                continue
            at, got, due = (np.array2string(a, threshold=6, precision=10) for a in (x, called, traced))
            if not (self.hazards.conditions and np.isnan(traced).all()):
                raise Untraceable(f"returns {got} at x = {at}, where its formula gives {due}. {_PURE}, in float64")
            # The value may be a limit of the trace's values, if it has any. Whoever clears the hazards decides that.
            if self.hazards.edges is None or self.first is None or x is self.first[0]:
                why = self.hazards.conditions[0].why
                raise Untraceable(f"{why}, and returns {got} at x = {at}, where its formula has no value")

    def check_answer(self, x: Floats, inside: Floats) -> None:
        """Raise ``Untraceable`` unless the trace holds just inside the answer x, and the function has a value there."""
        self.check([inside], Budget())
        if np.isnan(self(inside)).all() and np.isnan(self(x)).all():
            point = list(map(rational, inside.tolist()))
            if not any(math.isnan(_value(graph, point)) for graph in self._graphs):
                at = np.array2string(x, threshold=6, precision=10)
                raise Untraceable(f"has no value at x = {at}, where its formula is least. Bound x to avoid that")

    def _symbolic(self, run: Run, on_scope: Callable[[Any], None] | None) -> tuple[Run, list[Expression]]:
        x = np.array([Symbol(variable(name), run) for name in self._names], dtype=object).view(Symbols)
        try:
            with np.errstate(all="ignore"):
                entries = np.asarray(_flat(run.call(self._function, x, on_scope)), dtype=object).tolist()
            expressions = [plain_of(a) if isinstance(a, Symbol) else as_expression(a) for a in entries]
        except (LimitReached, MemoryError):
            raise
        except Exception as error:
            text = f"raises {type(error).__name__} on symbols{run.place_of_end()}: {str(error)[:200]}"
            raise run.refusal or Untraceable(f"{text}. Write that step with NumPy's arithmetic") from None
        if run.refusal is not None:
            raise run.refusal
        return run, expressions

    def _same_path(self, symbolic: Run, x: Floats, budget: Budget) -> Run:
        """A run on numbers that took the same path. A function may print now and then, so it has a second chance."""
        for _ in range(2):
            numeric = Run({}, budget)
            values = self._values(partial(numeric.call, self._function), x)
            if not np.isfinite(values).all() and numeric.parting(symbolic) is not None:
                raise Untraceable("has no value at the sample points. Bound the variables to where it is defined")
            if (where := symbolic.parting(numeric)) is None:
                return numeric
        raise Untraceable(f"takes another path on symbols than on numbers{where}. Leave out tests of type and state")

    def _numbers(self, answer: Any) -> Floats:
        if isinstance(answer, float):
            return np.array([answer])
        entries = _flat(answer)
        if self._scalar and entries.size != 1:
            hint = "; pass jac=True if it returns its gradient too" if isinstance(answer, tuple) else ""
            raise _BadAnswer(f"{self.label} must return one number, but returned {entries.size}{hint}")
        if entries.dtype.kind == "c":
            return np.where(entries.imag == 0, entries.real, math.nan)
        for entry in entries if entries.dtype == object else ():
            if type(entry) is Expression and (names := variable_names(entry)):
                raise _BadAnswer(f"{self.label} uses {min(names)}, but must be a function of its argument alone")
        if entries.dtype.kind not in "SU" and not any(entry is None for entry in entries):
            with suppress(TypeError):
                return np.array([float(entry) for entry in entries])
        raise _BadAnswer(f"{self.label} must return numbers, but returned {answer!r:.60}")


class _BadAnswer(ValueError):
    """What the function returned is wrong wherever it is called."""


def _random_state() -> tuple[Any, ...]:
    return random.getstate(), pickle.dumps(np.random.get_state())


def _flat(answer: Any) -> NDArray[Any]:
    if isinstance(answer, list | tuple) and answer:
        return np.concatenate([_flat(part) for part in answer])
    return np.asarray(answer).ravel()


def _close(called: Floats, expected: Floats, tolerance: Floats) -> bool:
    """An infinity among the called values is an overflow, which says nothing."""
    if called.shape != expected.shape:
        return False
    with np.errstate(invalid="ignore"):
        agreeing = (np.abs(called - expected) <= tolerance) | (np.isnan(called) & np.isnan(expected))
    return bool(np.all(agreeing | np.isinf(called)))


def _value(graph: Graph, point: list[fmpq]) -> float:
    try:
        value = evaluate(graph, point)
    except (Undefined, Undecided):
        return math.nan
    return as_double(value)
