"""Two local searches that use only values of f, and ask for them only at feasible points.

``descend`` is a quasi-Newton method whose steps are quadratic programs over the region, so it crosses from face to
face. ``wander`` needs no slopes, and so gets along kinks and steps: it is the (1+1) evolution strategy with covariance
adaptation of Igel, Suttorp and Hansen, in the coordinates of one face.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from facewalk.blackbox.space import Space
from facewalk.linear.float_region import Floats

_DIFFERENCE = 1e-6
_ITERATIONS = 200


class Sample(NamedTuple):
    """The value is infinite where f has none, or the point is not feasible."""

    value: float
    x: Floats


Measure: TypeAlias = Callable[[Floats], Sample]


def descend(measure: Measure, space: Space, here: Sample) -> Sample:
    gradient = _gradient(measure, space, here)
    lengths = space.lengths(here.x)
    hessian = np.diag(lengths**-2.0) * 4 * (np.linalg.norm(gradient * lengths) + 1e-100)
    for _ in range(_ITERATIONS + 5 * len(space.hull)):
        target = space.least_of_model(here.x, gradient, hessian)
        there = None if target is None else _line_search(measure, here, target, float(gradient @ (target - here.x)))
        if there is None:
            break
        before, here = here, there
        if before.value - here.value <= 1e-14 * abs(here.value):
            break
        old, gradient = gradient, _gradient(measure, space, here)
        hessian = _updated(hessian, here.x - before.x, gradient - old)
        if not np.abs(hessian).max() < 1e100:
            break
    return here


def _gradient(measure: Measure, space: Space, here: Sample) -> Floats:
    """Central differences along the region, about a point moved just far enough inwards for all to be feasible."""
    units = space.lengths(space.centre)
    shares = np.where(space.hull != 0, space.lengths(here.x) / units, math.inf).min(axis=1)
    steps = space.hull * (_DIFFERENCE * shares)[:, None]
    loose = ~space.tight(space.centre) & np.isfinite(space.slacks(here.x))
    near, far = space.slacks(here.x)[loose], space.slacks(space.centre)[loose]
    needed = np.tile(np.abs(space.columns(steps)).max(axis=0), (2, 1))[loose]
    shrink = (0.01 * far / needed).min(initial=1.0)
    steps, short = steps * shrink, needed * shrink > near
    base = here.x + (space.centre - here.x) * ((needed * shrink - near) / (far - near))[short].max(initial=0.0)
    rises = np.zeros(len(steps))
    for k, step in enumerate(steps):
        ahead, behind = measure(base + step).value, measure(base - step).value
        if max(ahead, behind) < math.inf:
            rises[k] = (ahead - behind) / 2
        elif min(ahead, behind) < math.inf and (middle := measure(base).value) < math.inf:
            rises[k] = ahead - middle if ahead < math.inf else middle - behind
    return (rises / (_DIFFERENCE * shrink * shares)) @ space.hull / units**2


def _line_search(measure: Measure, here: Sample, target: Floats, slope: float) -> Sample | None:
    share = 1.0
    for _ in range(25 if slope < 0 else 0):
        there = measure(target if share == 1 else here.x + share * (target - here.x))
        rise = there.value - here.value
        if rise < 1e-4 * share * slope:
            return there
        if -share * slope < 1e-16 * abs(here.value):
            break
        share *= min(0.5, max(0.1, -share * slope / (2 * (rise - share * slope))))
    return None


def _updated(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, with Powell's damping to keep it positive definite."""
    image = hessian @ step
    expected, found = step @ image, step @ change
    if found < 0.2 * expected:
        change = image + (change - image) * 0.8 * expected / (expected - found)
    return hessian - np.outer(image, image) / expected + np.outer(change, change) / (step @ change)


def wander(measure: Measure, space: Space, here: Sample, directions: Floats, size: float, trials: int) -> Sample:
    """Random steps along the directions, at first of this size, that learn their length and shape from success."""
    d = len(directions)
    factor, path, rate = np.eye(d), np.zeros(d), 2 / 11
    memory, learning = 2 / (d + 2), 2 / (d * d + 6)
    for _ in range(trials if d else 0):
        step = factor @ space.random.normal(size=d)
        move = size * step @ directions
        if not np.any(np.abs(move) > 1e-12 * space.lengths(here.x)):
            break
        there = measure(space.moved(here.x, move))
        better = there.value < here.value
        rate += (better - rate) / 12
        size *= math.exp((rate - 2 / 11) / (9 / 11) / (1 + d / 2))
        if better:
            here, path = there, (1 - memory) * path + math.sqrt(memory * (2 - memory)) * step
            w = np.linalg.lstsq(factor, path, rcond=None)[0]
            growth = (math.sqrt(1 + learning * (w @ w) / (1 - learning)) - 1) / (w @ w)
            factor = math.sqrt(1 - learning) * (factor + growth * np.outer(path, w))
    return here
