"""Solve a CVXPY problem, and leave the answer where CVXPY's own solvers do."""

from __future__ import annotations

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution
from scipy.sparse import diags_array

from facewalk.api.result import Result
from facewalk.base.errors import ModelError
from facewalk.interfaces.cvxpy.translation import Translation

_OPTIONS = ("time_limit", "gap", "feasibility_tol", "memory_limit", "callback")
_STATUSES = {
    "optimal": cp.OPTIMAL,
    "infeasible": cp.INFEASIBLE,
    "unbounded": cp.UNBOUNDED,
    "not_attained": cp.OPTIMAL_INACCURATE,
    "limit": cp.USER_LIMIT,
}
# This function, CVXPY's Problem.solve, and its caller.
_CALLER = 3


def solve(problem: Any, *, verbose: bool = False, facewalk_method: str = "auto", **options: Any) -> Any:
    """The objective's value. ``warm_start`` is accepted as by every CVXPY solver, and changes nothing."""
    options.pop("warm_start", None)
    if unknown := options.keys() - _OPTIONS:
        raise ModelError(f"{min(unknown)} is not an option: facewalk has {', '.join(_OPTIONS)} and facewalk_method")
    translation = Translation(problem)
    try:
        result = translation.problem.solve(method=facewalk_method, **options)
    except ModelError:
        if not translation.has_relative_entropy:
            raise
        translation = Translation(problem, translation.problem.region)
        result = translation.problem.solve(method=facewalk_method, **options)
    if verbose:
        print(result)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=_CALLER)
    if result.status in ("limit", "not_attained"):
        warnings.warn(f"facewalk ended with the status {result.status}: {result.message}", stacklevel=_CALLER)
    _unpack(problem, translation, result)
    return problem.value


def _unpack(problem: Any, translation: Translation, result: Result) -> None:
    values = {leaf.id: _value(leaf, translation.names[leaf.id], result.x) for leaf in problem.variables()}
    worst = math.inf if result.sense == "minimize" else -math.inf
    value = {"infeasible": worst, "unbounded": -worst}.get(result.status, result.objective)
    for constraint in problem.constraints:
        for dual in constraint.dual_variables:
            dual.save_value(None)
    with np.errstate(all="ignore"):
        problem.unpack(Solution(_STATUSES[result.status], value, values, {}, {}))
    if result.multipliers is not None:
        _save_duals(problem, translation, result, result.multipliers)
    # CVXPY evaluates the objective at the rounded point, which may lie a hair outside an atom's domain.
    problem._value = value  # noqa: SLF001
    statistics = SolverStats("facewalk", result.seconds, num_iters=result.nodes, extra_stats=result)
    problem._solver_stats = statistics  # noqa: SLF001


def _save_duals(problem: Any, translation: Translation, result: Result, rates: dict[str, float]) -> None:
    """CVXPY's dual value is what the objective gains as ``left - right`` is allowed to rise."""
    gain, absent = -1 if result.sense == "minimize" else 1, set(result.active).difference(rates)
    for constraint in problem.constraints:
        dual = np.zeros(constraint.shape)
        for name, place in translation.places[constraint.id]:
            dual[place] += math.nan if name in absent else gain * rates.get(name, 0.0)
        constraint.dual_variables[0].save_value(dual if constraint.shape else float(dual))


def _value(leaf: Any, names: Any, x: dict[str, float] | None) -> Any:
    if x is None:
        return None
    value = np.array([x[name] if name else 0.0 for name in names.flat]).reshape(names.shape)
    return diags_array(value.diagonal()) if leaf.attributes["diag"] else value
