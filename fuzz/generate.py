"""From a family and a seed to a case. The oracles work on the plain problem, before it is disguised."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from fuzz.case import Case
from fuzz.disguises import disguised
from fuzz.draw import Draw
from fuzz.families import FAMILIES
from fuzz.model import Model, Row
from fuzz.oracles.faces import best_points
from fuzz.oracles.sampling import survey
from fuzz.tree import is_quadratic, may_have_poles


def family_for(seed: int) -> str:
    """The families take turns."""
    return list(FAMILIES)[seed % len(FAMILIES)]


def plain_case(d: Draw, family: str) -> Case:
    model = d.model(FAMILIES[family](d))
    exact = best_points(model)
    compact = _is_bounded(model) and not may_have_poles(model.objective)
    points, largest = [d.anchor, *(exact or [])], Fraction(0)
    if compact or exact is None or not is_quadratic(model.objective):
        seen = survey(model, d.getrandbits(32))
        points, largest = points + seen.points, Fraction(seen.largest)
    optima = d.planted or (exact if exact and compact else [])
    return Case(model, tuple(points), tuple(optima), compact, largest, options=d.options)


def generate(family: str, seed: int) -> Case:
    d = Draw(f"{family} {seed}")
    case = plain_case(d, family)
    if d.chance(0.3):
        case.options.setdefault("method", "search")
    if d.chance(0.1):
        case.options["gap"] = d.choice((1e-2, 1e-4, 1e-9))
    case = replace(case, through_python=d.chance(0.3))
    if not d.rounded:
        return disguised(case, d)
    rows = [Row(tuple((j, _double(a)) for j, a in r.terms), r.relation, _double(r.limit)) for r in case.model.rows]
    return replace(case, model=replace(case.model, rows=tuple(rows)), meant=case.model, optima=())


def _double(number: Fraction) -> Fraction:
    return Fraction(repr(float(number)))


def _is_bounded(model: Model) -> bool:
    """By the bounds, or by a row that caps a positive sum of variables with lower bounds."""
    bounds = model.bounds()
    if any(low is None for low, _ in bounds):
        return False
    caps = [row for row in model.rows if row.relation != ">=" and all(a > 0 for _, a in row.terms)]
    capped = {j for row in caps for j, _ in row.terms}
    return all(high is not None or j in capped for j, (_, high) in enumerate(bounds))
