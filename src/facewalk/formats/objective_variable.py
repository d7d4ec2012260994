"""A free variable that only stands for the objective, as in GAMS models, is replaced by what it stands for.

Let z appear in the objective as c z, in one row as a z + g(x), and nowhere else. For each x the best z puts that row
at the bound b towards which the objective pushes it, so z = (b - g(x)) / a, and the row has no other effect.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable
from typing import NamedTuple

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO
from facewalk.model.constraint import Constraint, coefficients_of, limits_of, with_coefficients
from facewalk.model.expression import Expression, constant, multiply, total
from facewalk.model.formula import Terms, args_of, op_of, postorder, terms_of, variable_names
from facewalk.model.linear import NonlinearError, linear_terms


class NonlinearRow(NamedTuple):
    """``lower <= expression <= upper``, where None is no bound."""

    name: str
    expression: Expression
    lower: fmpq | None
    upper: fmpq | None


class NonlinearRowError(ModelError):
    """A row that must stay nonlinear."""

    def __init__(self, row: NonlinearRow, hint: str = "") -> None:
        super().__init__(f"the row '{row.name}' is nonlinear, and constraints must be linear{hint}")
        self.row = row
        self.hint = hint


class _Sum(NamedTuple):
    """Terms of degree two or less, plus multiples of other parts."""

    terms: Terms
    others: list[tuple[fmpq, Expression]]

    def entangled(self) -> set[str]:
        """The variables that appear other than linearly."""
        names = {name for monomial in self.terms if len(monomial) > 1 for name in monomial}
        return names | variable_names(Expression("+", tuple(part for _, part in self.others)))

    def linear(self) -> dict[str, fmpq]:
        return {monomial[0]: a for monomial, a in self.terms.items() if len(monomial) == 1 and a}

    def parts(self, factor: fmpq, without: Iterable[str]) -> list[Expression]:
        dropped = {(name,) for name in without}
        terms = {monomial: factor * a for monomial, a in self.terms.items() if monomial not in dropped}
        parts = [part if factor * a == 1 else multiply(constant(factor * a), part) for a, part in self.others]
        return [*parts, Expression("terms", (), terms)] if terms else parts


def substitute_objective(
    sense: str, objective: Expression, constraints: list[Constraint], nonlinear: list[NonlinearRow]
) -> tuple[Expression, list[Constraint], dict[str, Expression]]:
    """The objective and rows without the variables that nonlinear rows define, and what each of those stands for."""
    constraints, rows = _sorted_out(constraints, nonlinear)
    if not rows:
        return objective, constraints, {}
    goal, sums = _spread(objective), [_spread(row.expression) for row in rows]
    costs = goal.linear()
    entangled = goal.entangled().union(*[form.entangled() for form in sums])
    uses = Counter(name for form in sums for name in form.linear())
    bounded = [row for row in constraints if limits_of(row) != (None, None)]
    held = {name for row in bounded for name, a in coefficients_of(row).items() if a}
    derived: dict[str, Expression] = {}
    parts: list[Expression] = []
    for row, form in zip(rows, sums, strict=True):
        pivots = {z: a for z, a in form.linear().items() if z in costs and uses[z] == 1 and z not in entangled}
        z, bound = _defined(row, {z: (costs[z] * a > 0) == (sense == "minimize") for z, a in pivots.items()}, held)
        shifted = _Sum(form.terms | {(): form.terms.get((), ZERO) - bound}, form.others)
        derived[z] = total(shifted.parts(-1 / pivots[z], [z]))
        parts += shifted.parts(-costs[z] / pivots[z], [z])
    return total(parts + goal.parts(ONE, derived)), _without(constraints, derived), derived


def defining_rates(objective: Expression, nonlinear: list[NonlinearRow], derived: Container[str]) -> dict[str, fmpq]:
    """By row, c / a: how the objective changes with the right-hand side of a row that defined a variable."""
    costs = _spread(objective).linear()
    return {
        row.name: costs[z] / a
        for row in nonlinear
        if row.lower is not None or row.upper is not None
        for z, a in _spread(row.expression).linear().items()
        if z in derived
    }


def _sorted_out(
    constraints: list[Constraint], nonlinear: list[NonlinearRow]
) -> tuple[list[Constraint], list[NonlinearRow]]:
    """Rows that only look nonlinear join the linear ones, and those without bounds are dropped."""
    constraints, rows = list(constraints), []
    for row in nonlinear:
        try:
            terms, offset, rounded = linear_terms(row.expression)
        except NonlinearError:
            if row.lower is not None or row.upper is not None:
                rows.append(row)
        else:
            lower, upper = (None if side is None else side - offset for side in (row.lower, row.upper))
            constraints.append(Constraint(terms, lower, upper, row.name, rounded))
    return constraints, rows


def _defined(row: NonlinearRow, pushes_down: dict[str, bool], held: set[str]) -> tuple[str, fmpq]:
    """The variable that the row defines, and the bound at which the row then sits."""
    hint = ""
    if row.lower is None or row.upper is None or row.lower <= row.upper:
        for name, down in pushes_down.items():
            bound = row.lower if down else row.upper
            if bound is None:
                hint = f"; it doesn't limit '{name}' in the direction that the objective pushes"
            elif name in held:
                hint = f"; it could define '{name}' if that were free and in no other row"
            else:
                return name, bound
    raise NonlinearRowError(row, hint if len(pushes_down) == 1 else "")


def _without(constraints: list[Constraint], derived: dict[str, Expression]) -> list[Constraint]:
    """The rows without the derived variables, which none of them restricts."""
    kept = []
    for row in constraints:
        if derived.keys().isdisjoint(coefficients_of(row)):
            kept.append(row)
            continue
        terms = {name: a for name, a in coefficients_of(row).items() if name not in derived}
        if terms or limits_of(row) != (None, None):
            kept.append(with_coefficients(row, terms))
    return kept


def _spread(expression: Expression) -> _Sum:
    """Multiply out sums and rational factors. Weights pass downwards, so a shared part is visited once."""
    result = _Sum({}, [])
    weights = {id(expression): ONE}
    for part in reversed(list(postorder(expression))):
        weight = weights.get(id(part))
        if weight is None:
            continue
        if (terms := terms_of(part)) is not None:
            for monomial, a in terms.items():
                result.terms[monomial] = result.terms.get(monomial, ZERO) + weight * a
        elif summands := _summands(part):
            for factor, arg in summands:
                weights[id(arg)] = weights.get(id(arg), ZERO) + weight * factor
        else:
            result.others.append((weight, part))
    result.others.reverse()
    return result


def _summands(part: Expression) -> list[tuple[fmpq, Expression]]:
    if op_of(part) == "+":
        return [(ONE, arg) for arg in args_of(part)]
    if op_of(part) in ("*", "/"):
        left, right = args_of(part)
        if factor := _number(right):
            return [(factor if op_of(part) == "*" else 1 / factor, left)]
        if op_of(part) == "*" and (factor := _number(left)):
            return [(factor, right)]
    return []


def _number(part: Expression) -> fmpq | None:
    return terms.get(()) if (terms := terms_of(part)) is not None and len(terms) == 1 else None
