"""`python benchmarks/maingo_peer.py FILE SECONDS` solves a model with MAiNGO, and prints JSON with facewalk's keys.

MAiNGO needs finite bounds, so it gets those that the rows imply. Only the call that solves is timed.
"""

from __future__ import annotations

import json
import math
import operator
import sys
import time
from functools import partial, reduce
from typing import Any

import maingopy as maingo
from peers import GAP, translate, value_at

import facewalk as fw
from facewalk.api.problem import model_of
from facewalk.base.budget import Budget
from facewalk.linear.float_region import FloatRegion


def power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, float):
        return maingo.pow(base, int(exponent) if exponent.is_integer() else exponent)
    return maingo.exp(exponent * (math.log(base) if isinstance(base, float) else maingo.log(base)))


def extreme(function: Any, *parts: Any) -> Any:
    return reduce(function, [maingo.FFVar(part) if isinstance(part, float) else part for part in parts])


OPERATIONS = {
    "terms": sum,
    "+": lambda *parts: sum(parts),
    "*": operator.mul,
    "/": operator.truediv,
    "^": power,
    "min": partial(extreme, maingo.min),
    "max": partial(extreme, maingo.max),
    "abs": maingo.fabs,
    "log10": lambda a: maingo.log(a) / math.log(10),
    **{name: getattr(maingo, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "tanh", "erf")},
}


class Translation(maingo.MAiNGOmodel):
    def __init__(self, problem: fw.Problem) -> None:
        super().__init__()
        self.model, region = model_of(problem), FloatRegion(model_of(problem).system, Budget())
        if not region.bound_variables():
            sys.exit("MAiNGO needs a bounded region")
        self.box = region.box.tolist()

    def get_variables(self) -> list[Any]:
        return [maingo.OptimizationVariable(maingo.Bounds(*ends), maingo.VT_CONTINUOUS) for ends in self.box]

    def evaluate(self, x: list[Any]) -> Any:
        result, equalities, inequalities = maingo.EvaluationContainer(), [], []
        objective = translate(self.model.objective, dict(zip(self.model.variables, x, strict=True)), OPERATIONS)
        for row in self.model.system.rows:
            value = sum(float(a) * x[j] for j, a in row.terms)
            if row.lower is not None and row.lower == row.upper:
                equalities.append(value - float(row.lower))
            else:
                sides = ((-1, row.lower), (1, row.upper))
                inequalities += [sign * (value - float(limit)) for sign, limit in sides if limit is not None]
        result.objective, result.eq, result.ineq = self.model.sign * objective, equalities, inequalities
        return result


def solve(problem: fw.Problem, limit: float) -> dict[str, Any]:
    translation, sign = Translation(problem), model_of(problem).sign
    solver = maingo.MAiNGO(translation)
    quiet = {"loggingDestination": maingo.LOGGING_NONE, "writeResultFile": False}
    for name, value in {"epsilonA": GAP, "epsilonR": GAP, "maxTime": limit, "maxwTime": limit, **quiet}.items():
        solver.set_option(name, value)
    start = time.perf_counter()
    code = solver.solve()
    seconds = time.perf_counter() - start
    has_point = code in (maingo.GLOBALLY_OPTIMAL, maingo.FEASIBLE_POINT)
    point = dict(zip(problem.variables, solver.get_solution_point(), strict=True)) if has_point else None
    return {
        "status": {maingo.GLOBALLY_OPTIMAL: "optimal", maingo.INFEASIBLE: "infeasible"}.get(code, "limit"),
        "sense": model_of(problem).sense,
        "objective": point and value_at(problem, point),
        "bound": sign * solver.get_final_LBD() if has_point else None,
        "nodes": int(solver.get_iterations()),
        "seconds": seconds,
    }


if __name__ == "__main__":
    print(json.dumps(solve(fw.read(sys.argv[1]), float(sys.argv[2]))))
