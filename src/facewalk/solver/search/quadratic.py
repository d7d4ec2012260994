"""Search for the minimum of a nonconvex quadratic on a bounded region.

Linear relaxations come first where the objective has few terms or few curved directions, since a node then takes
microseconds. They get about the time that the semidefinite bound needs for its root, and then hand over to it.
"""

from __future__ import annotations

import math
from contextlib import suppress

from facewalk.kernels.code import Code, Op
from facewalk.model.quadratic import Quadratic
from facewalk.solver.search.admm import Geometry
from facewalk.solver.search.descent import QuadraticDescent
from facewalk.solver.search.lifting import LARGEST_TABLEAU, Lifting
from facewalk.solver.search.region import Unsuited
from facewalk.solver.search.relaxed import RelaxationRule
from facewalk.solver.search.search import Search
from facewalk.solver.search.semidefinite import LARGEST, SemidefiniteRule
from facewalk.solver.search.squares import add_quadratic
from facewalk.solver.sharing.blueprint import Blueprint
from facewalk.solver.task import Task

_MOST_ROWS = 50
_PATIENCE = 20
_SQUARE = Code([(Op.WHOLE_POWER, 0, 2, 0, 0)], [0.0, 0.0], [], [], 0)


def search_bounded(descent: QuadraticDescent, may_hand_over: bool) -> None:
    """The region's variables must have finite ranges. If another method could take over, a stall ends the search."""
    task, region = descent.task, descent.region
    record, size = task.record, len(region.lower)
    descent.improve([None, *region.scattered(min(2 + region.size // 4, 20))])
    with suppress(Unsuited):
        lifting = _lifted(descent, region.size > LARGEST)
        linear = RelaxationRule(task, lifting, lambda x: descent.improve([x]), 1)
        blueprint = Blueprint("quadratic relaxation", task, _relaxation_rule, (lifting,), linear.coordinates)
        Search(blueprint, linear, [linear.root]).run(2e7 + 60 * size**3 if region.size <= LARGEST else math.inf)
    if record.bound < record.cutoff:
        rule = SemidefiniteRule(descent)
        search = Search(Blueprint("semidefinite", task, _semidefinite_rule, (rule.geometry,)), rule, [rule.root])
        search.run(patience=_PATIENCE if may_hand_over else math.inf)


def _descent(task: Task) -> QuadraticDescent:
    assert isinstance(task.record.objective, Quadratic)
    task.floats.bound_variables()
    return QuadraticDescent(task, task.record.objective, task.floats)


def _relaxation_rule(task: Task, lifting: Lifting) -> RelaxationRule:
    descent = _descent(task)
    return RelaxationRule(task, lifting.on(task.floats), lambda x: descent.improve([x]), 1)


def _semidefinite_rule(task: Task, geometry: Geometry) -> SemidefiniteRule:
    """Nodes carry warm starts, which suit the coordinator's centre best."""
    rule = SemidefiniteRule(_descent(task))
    rule.geometry = geometry
    return rule


def _lifted(descent: QuadraticDescent, whatever_its_size: bool) -> Lifting:
    n = descent.region.size
    lifting = Lifting(descent.region, _SQUARE)
    lifting.cost = dict(enumerate([*descent.linear.tolist(), descent.constant]))
    add_quadratic(lifting, descent.hessian, 0, LARGEST_TABLEAU // n if whatever_its_size else _MOST_ROWS)
    return lifting
