"""Choose the simplest exact description of an objective."""

from __future__ import annotations

from typing import TypeAlias

from facewalk.base.budget import Budget
from facewalk.model import polynomial
from facewalk.model.algebra import Algebra
from facewalk.model.expansion import as_quadratic
from facewalk.model.graph import Graph
from facewalk.model.normalise import normalise
from facewalk.model.problem import Model
from facewalk.model.quadratic import Quadratic, Ratio

Objective: TypeAlias = Quadratic | Ratio | Graph


def objective_of(problem: Model, algebra: Algebra, budget: Budget | None = None) -> Objective:
    """The function to minimise."""
    index = {name: j for j, name in enumerate(problem.variables)}
    sign = problem.sign
    quadratic = as_quadratic(problem.objective, index, sign)
    return quadratic or simplest(normalise(problem.objective, index, algebra, sign, budget), algebra)


def simplest(graph: Graph, algebra: Algebra) -> Objective:
    if graph.domain.guards:
        return graph
    root, size = graph.root, graph.size
    found = Quadratic.of_node(root, size) or Ratio.of_node(root, size)
    if found is None and _may_cancel(graph):
        expanded = polynomial.expand(root, polynomial.coordinates(size))
        if expanded is not None and expanded.total_degree() <= 2:
            variables = [algebra.variable(j) for j in range(size)]
            found = Quadratic.of_node(polynomial.as_node(expanded, variables, algebra), size)
    return found or graph


def _may_cancel(graph: Graph) -> bool:
    """Terms that are plain monomials have been collected already."""
    bases = (base for node in graph.nodes if node.op == "product" for base in node.args)
    return graph.size <= 100 and any(base.op != "affine" or len(base.data[0]) > 1 or base.data[1] for base in bases)
