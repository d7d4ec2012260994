"""Multipliers have the right signs, and at an exact stationary point they add up to the gradient."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import facewalk as fw
from fuzz.case import Case
from fuzz.checks.points import as_point
from fuzz.checks.wording import shown
from fuzz.model import Model
from fuzz.oracles.linear import rank
from fuzz.oracles.precise import enclosure
from fuzz.tree import Point, is_quadratic

_STEP = Fraction(1, 10**40)
_MOST_SLOPES = 3


def check_multipliers(case: Case, result: fw.Result) -> Iterator[str]:
    model, rows = case.model, case.model.labelled
    if result.multipliers is None or result.relaxed_by is not None:
        return
    for label, rate in result.multipliers.items():
        if model.sign * rate * {"<=": 1, ">=": -1, "=": 0}[rows[label].relation] > 0:
            yield f"multipliers: {label} has {rate!r}, which is of the wrong sign"
    if result.exact is None:
        return
    point = as_point(model, result.exact.x)
    tight = [label for label, row in rows.items() if row.excess(point) == 0]
    if not set(result.active) <= set(tight) or _subjects(model, tight) != _subjects(model, result.active):
        yield f"active: it is {result.active}, but the tight rows are {tight}"
    if set(result.multipliers) != set(result.active):
        return
    closed = is_quadratic(model.objective) and result.message == "proved exactly"
    if not closed and rank([rows[label] for label in tight], model.size) < model.size:
        return
    parts: list[list[Fraction]] = [[] for _ in point]
    for label, rate in result.multipliers.items():
        for j, a in rows[label].terms:
            parts[j].append(Fraction(rate) * a)
    largest = max((abs(part) for column in parts for part in column), default=0)
    for j in sorted(model.objective.variables())[:_MOST_SLOPES]:
        slope = _slope(model, point, j)
        if slope is not None and abs(slope - sum(parts[j])) > max(largest, abs(slope)) / 10**5 + Fraction(1, 10**18):
            yield f"multipliers: they give x{j} a slope of {shown(sum(parts[j]))}, but it is {shown(slope)}"


def _subjects(model: Model, labels: list[str]) -> set[str | int]:
    """Rows by their labels, and bounds by their variables: of several equal bounds, only one is listed."""
    rows = model.labelled
    return {rows[label].terms[0][0] if len(rows[label].terms) == 1 else label for label in labels}


def _slope(model: Model, point: Point, j: int) -> Fraction | None:
    """None unless the differences to both sides agree."""
    values = [enclosure(model.objective, (*point[:j], point[j] + k * _STEP, *point[j + 1 :])) for k in (-1, 0, 1)]
    if any(value is None or not value[1] - value[0] < _STEP / 10**25 for value in values):
        return None
    left, right = (values[1][0] - values[0][0]) / _STEP, (values[2][0] - values[1][0]) / _STEP
    return (left + right) / 2 if abs(left - right) <= abs(left) / 10**12 + Fraction(1, 10**25) else None
