"""`python benchmarks/scip_peer.py FILE SECONDS` solves a model with SCIP, and prints JSON with facewalk's keys.

SCIP gets the objective as it was written, with nothing multiplied out: directly if it is linear, and otherwise as one
constraint on a new variable. Only the call that solves is timed. The value given is f at SCIP's point.
"""

from __future__ import annotations

import json
import math
import operator
import sys
import time
from functools import reduce
from typing import Any

import pyscipopt as scip
from peers import GAP, translate, value_at
from pyscipopt.scip import buildGenExprObj

import facewalk as fw
from facewalk.api.problem import model_of

STATUSES = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible|unbounded",
}


def power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, float):
        return buildGenExprObj(base) ** exponent
    return scip.exp(exponent * (math.log(base) if isinstance(base, float) else scip.log(base)))


OPERATIONS = {
    "terms": scip.quicksum,
    "+": lambda *parts: reduce(operator.add, map(buildGenExprObj, parts)),
    "*": lambda a, b: buildGenExprObj(a) * buildGenExprObj(b),
    "/": lambda a, b: a * (1 / b) if isinstance(b, float) else buildGenExprObj(a) / buildGenExprObj(b),
    "^": power,
    "min": lambda *parts: reduce(lambda a, b: 0.5 * (a + b - abs(a - b)), parts),
    "max": lambda *parts: reduce(lambda a, b: 0.5 * (a + b + abs(a - b)), parts),
    "abs": abs,
    "log10": lambda a: scip.log(a) * (1 / math.log(10)),
    "tan": lambda a: scip.sin(a) / scip.cos(a),
    "tanh": lambda a: 1 - 2 / (scip.exp(2 * a) + 1),
    **{name: getattr(scip, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
}


def build(problem: fw.Problem) -> tuple[scip.Model, dict[str, Any]]:
    model, system = scip.Model(), model_of(problem).system

    def ends(*sides: Any) -> list[float | None]:
        return [None if side is None else float(side) for side in sides]

    columns = [model.addVar(f"x{j}", "C", *ends(system.lower[j], system.upper[j])) for j in range(system.size)]
    for row in system.rows:
        if (sides := ends(row.lower, row.upper)) != [None, None]:
            model.addCons(scip.ExprCons(scip.quicksum(float(a) * columns[j] for j, a in row.terms), *sides))
    x = dict(zip(problem.variables, columns, strict=True))
    objective = translate(problem.objective.expression, x, OPERATIONS)
    if not isinstance(objective, float) and objective.degree() > 1:
        level = model.addVar("level", lb=None)
        model.addCons(objective - level <= 0 if model_of(problem).sense == "minimize" else objective - level >= 0)
        objective = level
    model.setObjective(objective, model_of(problem).sense)
    return model, x


def solve(problem: fw.Problem, limit: float) -> dict[str, Any]:
    model, x = build(problem)
    model.hideOutput()
    model.setParams(
        {"limits/time": limit, "limits/gap": GAP, "limits/absgap": GAP, "lp/threads": 1, "parallel/maxnthreads": 1}
    )
    start = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - start
    status, bound, objective = STATUSES.get(model.getStatus(), "limit"), model.getDualbound(), None
    if model.getNSols() and status in ("optimal", "limit"):
        objective = value_at(problem, {name: model.getVal(column) for name, column in x.items()})
    return {
        "status": status,
        "sense": model_of(problem).sense,
        "objective": objective,
        "bound": None if model.isInfinity(abs(bound)) else bound,
        "nodes": model.getNTotalNodes(),
        "seconds": seconds,
    }


if __name__ == "__main__":
    print(json.dumps(solve(fw.read(sys.argv[1]), float(sys.argv[2]))))
