"""Hand a case to facewalk, as a model file or through its Python interface."""

from __future__ import annotations

import operator
import tempfile
from functools import reduce
from pathlib import Path
from typing import Any

import facewalk as fw
from fuzz.case import Case
from fuzz.model import Model
from fuzz.tree import Point, Tree

_OPERATORS = {"add": operator.add, "mul": operator.mul, "div": operator.truediv, "power": operator.pow}
_RELATIONS = {"<=": operator.le, ">=": operator.ge, "=": operator.eq}


def solve(case: Case, time_limit: float) -> fw.Result:
    problem = _built(case.model) if case.through_python else _read(case.model)
    return problem.solve(time_limit=time_limit, **case.options)


def solve_audited(case: Case, time_limit: float, point: Point) -> fw.Result:
    """Raises AssertionError at the step of the solver that wrongly discards the point."""
    from facewalk.tree.audit import audited

    with audited(dict(zip(case.model.names, point, strict=True))):
        return solve(case, time_limit)


def _read(model: Model) -> fw.Problem:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.model")
        path.write_text(model.text())
        return fw.read(path)


def _built(model: Model) -> fw.Problem:
    xs = [fw.variables(name) for name in model.names]
    rows = {
        label: _RELATIONS[row.relation](_expression(Tree("affine", (), row.terms), xs), row.limit)
        for label, row in model.labelled.items()
    }
    sense = fw.Maximize if model.maximize else fw.Minimize
    return fw.Problem(sense(_expression(model.objective, xs)), rows, variables=model.names)


def _expression(tree: Tree, xs: list[Any]) -> Any:
    if tree.op == "affine":
        # A plain number would be left to Python's own arithmetic.
        return sum([a * xs[j] for j, a in tree.terms] or [0 * xs[0]], tree.number)
    args = [_expression(arg, xs) for arg in tree.args]
    if tree.op in _OPERATORS:
        return reduce(_OPERATORS[tree.op], args)
    if tree.op == "pow":
        return args[0] ** tree.number
    if tree.op == "entropy":
        return args[0] * fw.log(reduce(operator.truediv, args))
    return getattr(fw, tree.op)(*args)
