"""Search for the minimum of a nonconvex quadratic on a bounded region.

Linear relaxations come first where the objective has few terms or few curved directions, since a node then takes
microseconds. They get about the time that the semidefinite bound needs for its root, and then hand over to it.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from facewalk.kernels.code import Code, Op
from facewalk.solver.search.audit import audited
from facewalk.solver.search.descent import QuadraticDescent
from facewalk.solver.search.lifting import LARGEST_TABLEAU, Lifting
from facewalk.solver.search.loop import Stalled, branch_and_bound
from facewalk.solver.search.region import EPSILON, Floats, Unsuited
from facewalk.solver.search.relaxed import RelaxationRule
from facewalk.solver.search.semidefinite import LARGEST, SemidefiniteRule

_MOST_ROWS = 50
# Finding eigenvectors can't be interrupted, and beyond this order it takes seconds.
_LARGEST_SPECTRUM = 1200
_SQUARE = Code([(Op.WHOLE_POWER, 0, 2, 0, 0)], [0.0, 0.0], [], [], 0)


def search_bounded(descent: QuadraticDescent, floor: float = math.inf) -> None:
    """The region's variables must have finite ranges."""
    task, region = descent.task, descent.region
    record, size = task.record, len(region.lower)
    descent.improve([None, *descent.random_starts(min(2 + region.size // 4, 20))])
    with suppress(Unsuited, Stalled):
        work = 2e7 + 60 * size**3 if region.size <= LARGEST else math.inf
        lifting = _lifted(descent, region.size > LARGEST)
        linear = RelaxationRule(task, lifting, lambda x: descent.improve([x]), 1, work)
        branch_and_bound(audited(linear, record), [linear.root], record, task.budget, floor)
    if record.bound < record.cutoff:
        rule = SemidefiniteRule(descent)
        branch_and_bound(audited(rule, record), [rule.root], record, task.budget, floor)


def _lifted(descent: QuadraticDescent, whatever_its_size: bool) -> Lifting:
    """The objective term by term, or as squares of its eigenvectors, whichever takes fewer rows."""
    hessian, n = descent.hessian, descent.region.size
    lifting = Lifting(descent.region, _SQUARE)
    lifting.cost = dict(enumerate([*descent.linear.tolist(), descent.constant]))
    pairs = np.argwhere(np.triu(hessian, 1)).tolist()
    termwise = 2 * len(pairs) + 4 * np.count_nonzero(hessian.diagonal() > 0)
    if n > _LARGEST_SPECTRUM and termwise * n > LARGEST_TABLEAU:
        raise Unsuited
    if pairs and n <= _LARGEST_SPECTRUM:
        squares, weights, error = _as_squares(hessian, descent.region.box)
        spectral = len(weights) + 4 * np.count_nonzero(weights > 0)
        if min(spectral, termwise) > (LARGEST_TABLEAU // n if whatever_its_size else _MOST_ROWS + n):
            raise Unsuited
        if spectral < termwise:
            lifting.cost[lifting.one] -= error + 4 * EPSILON * abs(descent.constant)
            for square, weight in zip(squares.tolist(), weights.tolist(), strict=True):
                _add_square(lifting, lifting.column({j: a for j, a in enumerate(square) if a}), weight)
            return lifting
    for j in np.flatnonzero(hessian.diagonal()).tolist():
        _add_square(lifting, j, hessian[j, j] / 2)
    for i, j in pairs:
        lifting.cost[lifting.product(i, j, {1 if hessian[i, j] > 0 else -1})] = hessian[i, j]
    return lifting


def _add_square(lifting: Lifting, column: int, weight: float) -> None:
    if weight < 0:
        lifting.add_concave(0, column, weight)
    else:
        lifting.cost[lifting.unary(0, column, {1})] = weight


def _as_squares(hessian: Floats, box: Floats) -> tuple[Floats, Floats, float]:
    """Forms v and weights w such that x'Hx/2 is within the error of the sum of w (v.x)^2 in the box."""
    reach, width = np.abs(box).max(axis=1), box[:, 1] - box[:, 0]
    scale = np.where(width > 1e-6 * reach, width, 1e-6 * reach + (reach == 0))
    values, vectors = np.linalg.eigh(hessian * np.outer(scale, scale))
    curved = np.abs(values) > 1e-13 * np.abs(values).max()
    squares, weights = (vectors[:, curved] / scale[:, None]).T, values[curved] / 2
    rest = np.abs(hessian / 2 - (squares.T * weights) @ squares)
    bulk = reach @ np.abs(hessian) @ reach + np.abs(weights) @ (np.abs(squares) @ reach) ** 2
    return squares, weights, 1.01 * float(reach @ rest @ reach + (len(box) + 8) * EPSILON * bulk)
