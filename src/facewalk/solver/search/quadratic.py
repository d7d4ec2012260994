"""Search for the minimum of a nonconvex quadratic on a bounded region.

Linear relaxations come first where the objective has few terms or few curved directions, since a node then takes
microseconds. They get about the time that the semidefinite bound needs for its root, and then hand over to it.
"""

from __future__ import annotations

import math
from contextlib import suppress

from facewalk.kernels.code import Code, Op
from facewalk.solver.search.audit import audited
from facewalk.solver.search.descent import QuadraticDescent
from facewalk.solver.search.lifting import LARGEST_TABLEAU, Lifting
from facewalk.solver.search.loop import Stalled, branch_and_bound
from facewalk.solver.search.region import Unsuited
from facewalk.solver.search.relaxed import RelaxationRule
from facewalk.solver.search.semidefinite import LARGEST, SemidefiniteRule
from facewalk.solver.search.squares import add_quadratic

_MOST_ROWS = 50
_SQUARE = Code([(Op.WHOLE_POWER, 0, 2, 0, 0)], [0.0, 0.0], [], [], 0)


def search_bounded(descent: QuadraticDescent, floor: float = math.inf) -> None:
    """The region's variables must have finite ranges."""
    task, region = descent.task, descent.region
    record, size = task.record, len(region.lower)
    descent.improve([None, *region.scattered(min(2 + region.size // 4, 20))])
    with suppress(Unsuited, Stalled):
        work = 2e7 + 60 * size**3 if region.size <= LARGEST else math.inf
        lifting = _lifted(descent, region.size > LARGEST)
        linear = RelaxationRule(task, lifting, lambda x: descent.improve([x]), 1, work)
        branch_and_bound(audited(linear, linear.root, record), [linear.root], record, task.budget, floor)
    if record.bound < record.cutoff:
        rule = SemidefiniteRule(descent)
        branch_and_bound(audited(rule, rule.root, record), [rule.root], record, task.budget, floor)


def _lifted(descent: QuadraticDescent, whatever_its_size: bool) -> Lifting:
    n = descent.region.size
    lifting = Lifting(descent.region, _SQUARE)
    lifting.cost = dict(enumerate([*descent.linear.tolist(), descent.constant]))
    add_quadratic(lifting, descent.hessian, 0, LARGEST_TABLEAU // n if whatever_its_size else _MOST_ROWS)
    return lifting
