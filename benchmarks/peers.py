"""What the scripts that run other solvers share. Each gets the objective as it was written."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import facewalk as fw
from facewalk.api.problem import model_of
from facewalk.model.expression import Expression
from facewalk.model.formula import args_of, op_of, postorder, terms_of, variable_names

GAP = 1e-6


def translate(root: Expression, x: dict[str, Any], operations: Mapping[str, Callable[..., Any]]) -> Any:
    """The operation "terms" adds up an iterable of monomials."""
    done: dict[int, Any] = {}
    for part in postorder(root):
        args = [done[id(arg)] for arg in args_of(part)]
        if all(isinstance(arg, float) for arg in args) and not variable_names(part):
            done[id(part)] = float(part)
        elif (terms := terms_of(part)) is not None:
            monomials = (math.prod((x[name] for name in key), start=float(a)) for key, a in terms.items())
            done[id(part)] = operations["terms"](monomials)
        elif op_of(part) in operations:
            done[id(part)] = operations[op_of(part)](*args)
        else:
            sys.exit(f"this solver has no {op_of(part)}")
    return done[id(root)]


def value_at(problem: fw.Problem, point: dict[str, float]) -> float | None:
    """None if the point, being feasible only within a tolerance, is outside the domain."""
    at = fw.Result(status="unproved", sense=model_of(problem).sense, x=point, method="", seconds=0, message="")
    try:
        return at.value(problem.objective.expression)
    except fw.ModelError:
        return None
