"""What ``unbounded`` and ``not_attained`` claim."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import facewalk as fw
from fuzz.case import Case
from fuzz.checks.points import ROUNDING, as_point
from fuzz.checks.wording import shown
from fuzz.model import Model
from fuzz.oracles.precise import Undecided, Undefined, between, enclosure, ends, evaluate
from fuzz.tree import Point

_FAR, _FARTHER = 10**40, 10**70
# Even 1e-9*log(log(t)) falls by far more between the two, and anything like 1/t by far less.
_LEAST_FALL = Fraction(1, 10**20)


def check_ray(case: Case, result: fw.Result) -> Iterator[str]:
    if result.status not in ("unbounded", "not_attained"):
        return
    model = case.model
    if case.compact or case.optima:
        yield f"status: it is {result.status}, but an optimum exists"
    elif result.status == "unbounded" and _is_bounded_below(model):
        yield "status: it is unbounded, but the bounds on the variables bound the objective"
    if result.status == "not_attained" and (result.bound is None or result.x is None or result.ray is None):
        yield "incomplete: not_attained lacks its bound, point or ray"
    if result.ray is None or result.x is None:
        return
    ray = as_point(model, result.ray)
    whole = all(a.denominator == 1 for a in ray)
    share = Fraction(1, 10**9) if result.relaxed_by is not None else 0 if whole else ROUNDING
    for label, row in model.labelled.items():
        if replace(row, limit=Fraction(0)).excess(ray) > share * row.size(ray):
            yield f"ray: it leaves {label}"
    if whole and all(map(math.isfinite, result.x.values())):
        yield from _check_values(model, result, ray)


def _is_bounded_below(model: Model) -> bool:
    ranges = [(-math.inf if low is None else low, math.inf if high is None else high) for low, high in model.bounds()]
    if any(low > high for low, high in ranges):
        return True
    found = enclosure(model.objective, [between(low, high) for low, high in ranges], clip=True)
    return found is not None and abs(found[model.maximize]) != math.inf


def _check_values(model: Model, result: fw.Result, ray: Point) -> Iterator[str]:
    """The values are enclosed for every start that rounds to x."""
    start = as_point(model, result.x)
    values = []
    for t in (_FAR, _FARTHER):
        box = [
            between(a + t * r - ROUNDING * abs(a), a + t * r + ROUNDING * abs(a))
            for a, r in zip(start, ray, strict=True)
        ]
        try:
            values.append(ends(evaluate(model.sign * model.objective, box, clip=True)))
        except Undefined:
            yield "ray: the objective is undefined far along it"
            return
        except Undecided:
            return
    (_, far), (farther, highest) = values
    if math.inf in (abs(far), abs(farther)):
        return
    if result.status == "unbounded":
        if far - farther < _LEAST_FALL + 100 * ROUNDING * abs(far) and not model.objective.uses("sin", "cos", "tan"):
            yield f"ray: the objective goes from {shown(model.sign * far)} to {shown(model.sign * farther)} along it"
    elif result.bound is not None:
        bound = model.sign * Fraction(result.bound)
        if highest < bound:
            yield f"false bound: it is {result.bound!r}, but the ray reaches {shown(model.sign * highest)}"
        elif far - farther < _LEAST_FALL and farther - bound > max(1, abs(bound)) / 10**6:
            yield f"ray: the objective settles at {shown(model.sign * farther)} along it, not at {result.bound!r}"
