"""The parametric form that a ``Polyhedron`` hands out, and the ways in which it may be given an objective."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from facewalk.analysis.parametric import ParametricForm
from facewalk.api.arrays import is_listing, read_vector
from facewalk.api.objective import Objective
from facewalk.base.errors import ModelError
from facewalk.model.expression import Expression, variable
from facewalk.model.formula import variable_names
from facewalk.model.symbolic import is_sympy


class Parametric(ParametricForm):
    """A region or a face in terms of its vertices (λ), rays (μ) and lines (ν)."""

    def objective(self, f: Any) -> Expression:
        """f in terms of the parameters. It is given as for ``Polyhedron.minimize``."""
        return super().objective(objective_in(self._names, f))


def objective_in(names: Sequence[str], objective: Any) -> Expression:
    """An expression in these variables, from an expression, a function of their vector, or linear coefficients."""
    if callable(objective) and not is_sympy(objective):
        from facewalk.model.array import Array

        objective = objective(Array([variable(name) for name in names]))
    elif is_listing(objective):
        coefficients = read_vector(objective, "objective")
        if len(coefficients) != len(names):
            raise ModelError(f"the objective has {len(coefficients)} coefficients for {len(names)} variables")
        objective = Expression("terms", (), {(name,): a for name, a in zip(names, coefficients, strict=True)})
    expression = Objective(objective).expression
    if unknown := variable_names(expression).difference(names):
        shown = ", ".join(names[:10]) + (", ..." if len(names) > 10 else "")
        raise ModelError(f"the objective uses {min(unknown)}, but the region's variables are {shown or 'none'}")
    return expression
