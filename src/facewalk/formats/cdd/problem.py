"""A listing with a `maximize` or `minimize` line, as a linear program in x1, x2, ..."""

from __future__ import annotations

from facewalk.base.budget import Budget
from facewalk.formats.cdd.reader import Reader
from facewalk.formats.source import Source
from facewalk.linear.system import System
from facewalk.model.constraint import Constraint
from facewalk.model.expression import Expression
from facewalk.model.problem import Model, Sense, build_model, model_on
from facewalk.polyhedra.generators import region_of


def parse_problem(source: Source, suffix: str, budget: Budget) -> Model:
    reader = Reader(source, suffix, budget)
    region = reader.region()
    maximize, (constant, *costs) = reader.objective()
    numbered = region_of(region, None, budget)
    names = numbered.names
    sense: Sense = "maximize" if maximize else "minimize"
    objective = Expression("terms", (), {(name,): a for name, a in zip(names, costs, strict=True)}) + constant
    if not isinstance(region, System):
        return model_on(numbered, sense, objective)
    rows = [
        Constraint({names[j]: a for j, a in region.terms(k)}, *bounds, f"row {i}" if i > 0 else None)
        for k, bounds in enumerate(region.column_bounds())
        if bounds != (None, None)
        for i in [k + 1 - region.size]
    ]
    return build_model(sense, objective, rows, names)
