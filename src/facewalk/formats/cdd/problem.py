"""A listing with a `maximize` or `minimize` line, as a linear program in x1, x2, ..."""

from __future__ import annotations

from facewalk.api.polyhedron import Polyhedron
from facewalk.base.budget import Budget
from facewalk.formats.cdd.reader import Reader
from facewalk.formats.source import Source
from facewalk.linear.system import System
from facewalk.model.constraint import Constraint
from facewalk.model.parametric import objective_in
from facewalk.model.problem import Maximize, Minimize, Problem


def parse_problem(source: Source, suffix: str, budget: Budget) -> Problem:
    reader = Reader(source, suffix, budget)
    region = reader.region()
    maximize, (constant, *costs) = reader.objective()
    polyhedron = Polyhedron._of(region, None, budget)
    names = polyhedron.variables
    objective = (Maximize if maximize else Minimize)(objective_in(names, costs) + constant)
    if not isinstance(region, System):
        return Problem._on(polyhedron, objective)
    rows = [
        Constraint({names[j]: a for j, a in region.terms(k)}, *bounds, f"row {i}" if i > 0 else None)
        for k, bounds in enumerate(region.column_bounds())
        if bounds != (None, None)
        for i in [k + 1 - region.size]
    ]
    return Problem(objective, rows, names)
