"""A reported point is feasible, in the domain, and has the reported value."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from fuzz.checks.wording import shown
from fuzz.model import Model
from fuzz.oracles.precise import Undecided, Undefined, between, ends, evaluate
from fuzz.tree import Point

ROUNDING = Fraction(1, 2**52)


def as_point(model: Model, x: Mapping[str, float | Fraction]) -> Point:
    return tuple(Fraction(x[name]) for name in model.names)


def check_point(
    model: Model, x: Mapping[str, float], objective: float | None, exact: Any, mended: bool
) -> Iterator[str]:
    if not all(map(math.isfinite, x.values())):
        return
    point = as_point(model, x if exact is None else exact.x)
    if exact is not None and any(float(exact.x[name]) != x[name] for name in model.names):
        yield "point: x is not the nearest doubles to exact.x"
    share = ROUNDING if exact is None else 0
    for label, row in model.labelled.items():
        excess = row.excess(point)
        if excess > 0 and excess > share * row.size(point) + mended * (1 + row.size(point)) / 10**9:
            yield f"point: it breaks {label} by {shown(excess)}"
    if objective is None:
        return
    # Without exact, the true point is somewhere among those that round to x.
    box = [between(a - share * abs(a), a + share * abs(a)) for a in point]
    try:
        low, high = ends(evaluate(model.objective, box, clip=exact is None))
    except Undefined:
        yield "domain: the objective is undefined at the reported point"
        return
    except Undecided:
        return
    if exact is not None and not low <= exact.objective <= high:
        yield f"value: exact.objective is {exact.objective}, but the value at exact.x is {shown(low)}"
    if math.isfinite(objective):
        value = Fraction(objective)
        slack = 4 * ROUNDING * abs(value) + Fraction(1, 10**35)
        if value + slack < low or value - slack > high:
            yield f"value: objective is {objective!r}, but the value at x is in [{shown(low)}, {shown(high)}]"
