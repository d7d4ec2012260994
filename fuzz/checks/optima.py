"""The list of all optima holds only optima, and every one that is known."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import facewalk as fw
from fuzz.case import Case
from fuzz.checks.points import as_point, check_point
from fuzz.checks.wording import place
from fuzz.model import Model, Row
from fuzz.oracles.linear import is_feasible
from fuzz.tree import Point, affine, variable


def check_optima(case: Case, result: fw.Result) -> Iterator[str]:
    if result.status != "optimal" or result.optima is None or result.relaxed_by is not None:
        return
    model = case.model
    for entry in result.optima:
        if entry.x is not None:
            yield from check_point(model, entry.x, entry.objective, entry.exact, mended=False)
            allowed = 2 * case.options.get("gap", 1e-6) * max(1.0, abs(result.objective))
            if abs(entry.objective - result.objective) > allowed:
                yield f"optima: one has the value {entry.objective!r}, and the best is {result.objective!r}"
        for vertex in entry.vertices or []:
            if not model.holds(as_point(model, vertex)):
                yield f"optima: the vertex {place(as_point(model, vertex))} is not feasible"
    known = list(case.optima)
    if result.exact is not None and result.message == "proved exactly":
        known += [
            witness.point for witness in case.confirmed[0] if witness.worst == model.sign * result.exact.objective
        ]
    for point in dict.fromkeys(known):
        if not any(_covers(model, entry, point) for entry in result.optima):
            yield f"optima: the list lacks {place(point)}"


def _covers(model: Model, entry: fw.Optimum, point: Point) -> bool:
    if entry.ranges is not None:
        return all(
            entry.ranges[name][0] <= a <= entry.ranges[name][1] for name, a in zip(model.names, point, strict=True)
        )
    if not entry.vertices:
        return entry.exact is not None and as_point(model, entry.exact.x) == point
    signed = [*entry.vertices, *(entry.rays or [])]
    generators = [as_point(model, vector) for vector in signed + (entry.lines or [])]
    rows = [Row.of(variable(k), ">=") for k in range(len(signed))]
    rows.append(Row.of(affine(dict.fromkeys(range(len(entry.vertices)), Fraction(1)), -1), "="))
    rows += [Row.of(affine({k: g[j] for k, g in enumerate(generators)}, -a), "=") for j, a in enumerate(point)]
    return is_feasible(rows, len(generators))
