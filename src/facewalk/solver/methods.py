"""Choose a method by the structure and the size of a prepared task, and run it."""

from __future__ import annotations

import math

from facewalk.model.graph import Graph
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.solver.domain import nowhere_defined
from facewalk.solver.faces.general import solve_general
from facewalk.solver.faces.linear import solve_linear, solve_ratio
from facewalk.solver.faces.quadratic import solve_quadratic
from facewalk.solver.polish import simplify_best
from facewalk.solver.search.descent import QuadraticDescent
from facewalk.solver.search.quadratic import search_bounded
from facewalk.solver.search.region import FloatRegion, Unsuited
from facewalk.solver.task import Task


def optimise(task: Task, method: str) -> None:
    objective = task.record.objective
    if method != "faces":
        task.method = "search"
        try:
            _search(task)
        except Unsuited:
            method = "faces"
    if method == "faces":
        task.method = "faces"
        _faces(task)
    if isinstance(objective, Graph):
        if task.record.best is None and task.record.bound == math.inf:
            raise nowhere_defined()
        simplify_best(task)


def _faces(task: Task) -> None:
    objective = task.record.objective
    if isinstance(objective, Ratio):
        solve_ratio(task, objective)
    elif isinstance(objective, Quadratic):
        (solve_quadratic if objective.products else solve_linear)(task, objective)
    elif objective is not None:
        solve_general(task, objective)


def _search(task: Task) -> None:
    objective = task.record.objective
    if not (isinstance(objective, Quadratic) and objective.products):
        raise Unsuited
    region = FloatRegion(task.system, task.budget)
    if not region.bound_variables():
        raise Unsuited
    search_bounded(QuadraticDescent(task, objective, region))
