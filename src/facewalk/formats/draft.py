"""What the LP and MPS formats share: decimal numbers, columns that are nonnegative by default, and quadratic terms."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import TypeAlias

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO, from_decimal
from facewalk.formats.source import Source
from facewalk.model.constraint import Constraint, coefficients_of, limits_of
from facewalk.model.expression import Expression
from facewalk.model.formula import Terms
from facewalk.model.problem import Model, Sense, build_model

# A number, or one of the two infinities.
Limit: TypeAlias = fmpq | float

MAX_DIGITS = 10_000
_MOST_WARNINGS = 10
_INFINITE = fmpq(10**20)
_PLAINLY_INFINITE = fmpq(10**30)
_DECIMAL = re.compile(r"([-+]?+[0-9]*+)\.?+([0-9]*+)(?<=[0-9.])(?:[eEdD]([-+]?[0-9]++))?")
_INFINITIES = {sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")}


class Decimals(dict[str, fmpq]):
    """The exact value of each spelling, converted once. Fortran's `D` may stand for `E`."""

    def __missing__(self, spelling: str) -> fmpq:
        if len(spelling) > MAX_DIGITS:
            raise ModelError(f"this number is beyond the limit of {MAX_DIGITS} digits")
        match = _DECIMAL.fullmatch(spelling.replace("\u2212", "-"))
        whole, decimals, power = match.groups() if match else ("", "", "")
        if not decimals and not whole[-1:].isdigit():
            raise ModelError(_not_a_number(spelling))
        if power is None and len(spelling) < 100:
            value = fmpq(int(whole + decimals), 10 ** len(decimals))
        else:
            value = from_decimal(f"{whole}.{decimals}e{power}" if power else f"{whole}.{decimals}")
        self[spelling] = value
        return value


def _not_a_number(spelling: str) -> str:
    word = spelling.lower()
    if word.lstrip("+-") == "nan":
        return "NaN is not a number that a model can hold"
    if word in _INFINITIES:
        return "only a bound can be infinite"
    return f"expected a number, not '{spelling[:40]}'" + (": write 1.5 for a decimal" if "," in spelling else "")


@dataclass
class Draft:
    """A problem that is being read. A column without an entry in `lower` is nonnegative."""

    source: Source
    maximize: bool = False
    objective: Terms = field(default_factory=dict)
    columns: dict[str, None] = field(default_factory=dict)
    lower: dict[str, fmpq | None] = field(default_factory=dict)
    upper: dict[str, fmpq | None] = field(default_factory=dict)
    numbers: Decimals = field(default_factory=Decimals)
    _rows: list[Constraint] = field(default_factory=list)
    _quadratic: list[tuple[Constraint, Terms, int]] = field(default_factory=list)
    _warnings: dict[str, None] = field(default_factory=dict)

    @property
    def sense(self) -> Sense:
        return "maximize" if self.maximize else "minimize"

    def warn(self, message: str) -> None:
        if len(self._warnings) < _MOST_WARNINGS:
            self._warnings[f"{self.source.name}: {message}"] = None

    def limit(self, spelling: str) -> Limit:
        """A bound or a right-hand side. Both formats write infinity as a huge number."""
        if spelling not in self.numbers and spelling.lower() in _INFINITIES:
            return _INFINITIES[spelling.lower()]
        value = self.numbers[spelling]
        if value.height_bits() < 64 or abs(value) < _INFINITE:
            return value
        if abs(value) < _PLAINLY_INFINITE:
            self.warn("bounds of 1e20 or more in size were taken to be infinite")
        return math.inf if value > 0 else -math.inf

    def add_row(self, row: Constraint, products: Terms | None, offset: int) -> None:
        if products and any(products.values()):
            self._quadratic.append((row, products, offset))
        else:
            self._rows.append(row)

    def problem(self) -> Model:
        rows = self._rows
        for name in self.columns:
            lower, upper = self.lower.get(name, ZERO), self.upper.get(name)
            if lower is not None or upper is not None:
                rows.append(Constraint({name: ONE}, lower, upper))
        objective = Expression("terms", (), self.objective or {(): ZERO})
        derived: dict[str, Expression] = {}
        if self._quadratic:
            objective, rows, derived = self._substituted(objective, rows)
        names = [name for name in self.columns if name not in derived]
        return build_model(self.sense, objective, rows, names, self._warnings, derived)

    def _substituted(
        self, objective: Expression, rows: list[Constraint]
    ) -> tuple[Expression, list[Constraint], dict[str, Expression]]:
        from facewalk.formats.objective_variable import NonlinearRow, NonlinearRowError, substitute_objective

        nonlinear, offsets = [], {}
        for row, products, offset in self._quadratic:
            expression = Expression("terms", (), {(name,): a for name, a in coefficients_of(row).items()} | products)
            nonlinear.append(NonlinearRow(row.name or "", expression, *limits_of(row)))
            offsets[id(expression)] = offset
        try:
            return substitute_objective(self.sense, objective, rows, nonlinear)
        except NonlinearRowError as error:
            raise self.source.error(offsets[id(error.row.expression)], str(error)) from None


def side(limit: Limit, upper: bool) -> fmpq | None:
    """The limit as one side of a range: None if it is infinite."""
    if not isinstance(limit, float):
        return limit
    if (limit > 0) != upper:
        raise ModelError("no value can meet this infinite bound")
    return None


def not_continuous(name: str, kind: str) -> str:
    return f"the variable '{name[:80]}' is {kind}, and variables must be continuous"
