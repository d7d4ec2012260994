"""What the writer and the checker of certificates agree on."""

from __future__ import annotations

from facewalk.model.algebra import Algebra
from facewalk.model.classify import objective_of
from facewalk.model.graph import Graph
from facewalk.model.problem import Model
from facewalk.model.quadratic import Quadratic, Ratio

FORMAT = "facewalk certificate"
VERSION = 1


def certifiable_objective(problem: Model) -> Quadratic | Ratio | None:
    """The function to minimise, if it is of a kind that has certificates."""
    objective = objective_of(problem, Algebra(problem.system.lower, problem.system.upper))
    return None if isinstance(objective, Graph) else objective
