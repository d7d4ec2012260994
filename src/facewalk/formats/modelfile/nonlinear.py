"""Nonlinear sides of rows. Each is read as one made-up variable, so that chains and ranges need no second form."""

from __future__ import annotations

from facewalk.base.errors import ModelError
from facewalk.formats.source import Source
from facewalk.model.constraint import Constraint, coefficients_of, limits_of
from facewalk.model.expression import Expression, constant, multiply, total, variable


class NonlinearSides:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._sides: dict[str, tuple[Expression, int, str]] = {}

    def stand_in(self, expression: Expression, offset: int, refusal: str) -> str:
        """A name for the side, which no variable can have. `refusal` is the message if its row defines nothing."""
        name = f"nonlinear side {offset}"
        self._sides[name] = expression, offset, refusal
        return name

    def resolved(
        self, sense: str, objective: Expression, rows: list[Constraint]
    ) -> tuple[Expression, list[Constraint], dict[str, Expression]]:
        """The objective and the rows once the variables that nonlinear rows define are substituted out, and those."""
        if not self._sides:
            return objective, rows, {}
        from facewalk.formats.objective_variable import NonlinearRow, NonlinearRowError, substitute_objective

        linear, nonlinear = [], []
        for row in rows:
            key = next((name for name in coefficients_of(row) if name in self._sides), None)
            if key is None:
                linear.append(row)
            elif limits_of(row) == (None, None):
                raise self._error(key, "")
            else:
                parts = [multiply(constant(a), self._meaning(name)) for name, a in coefficients_of(row).items()]
                nonlinear.append(NonlinearRow(key, total(parts), *limits_of(row)))
        try:
            return substitute_objective(sense, objective, linear, nonlinear)
        except NonlinearRowError as error:
            raise self._error(error.row.name, error.hint) from None

    def _meaning(self, name: str) -> Expression:
        return self._sides[name][0] if name in self._sides else variable(name)

    def _error(self, key: str, hint: str) -> ModelError:
        _, offset, refusal = self._sides[key]
        return self._source.error(offset, refusal + hint)
