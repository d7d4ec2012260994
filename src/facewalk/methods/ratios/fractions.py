"""Write an objective as a few ratios of separable functions, and one more such function beside them."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress

from flint import fmpq

from facewalk.base.errors import Unsuited
from facewalk.model.algebra import Algebra
from facewalk.model.graph import Graph, Node, below, factors, summands
from facewalk.tree.structure.objective import Structure
from facewalk.tree.structure.terms import Terms, separated

_MOST_RATIOS, _MOST_ROWS, _MOST_VARIABLES = 4, 10, 200


def separable_fractions(structure: Structure) -> list[Terms] | None:
    """The numerators, the denominators and the rest, if a denominator is curved and the ratios are few for the size."""
    system, graph = structure.task.system, structure.graph
    if (
        structure.dimension > 3
        and len(system.rows) <= _MOST_ROWS
        and system.size <= _MOST_VARIABLES
        and not graph.kinked
    ):
        with suppress(Unsuited):
            functions = functions_of(graph, structure.task.algebra)
            return functions if len(functions) // 2 < structure.dimension else None
    return None


def functions_of(graph: Graph, algebra: Algebra) -> list[Terms]:
    above: dict[Node | None, list[tuple[Node, fmpq]]] = defaultdict(list)
    for term, weight in summands(graph.root):
        under = [base for base, power in factors(term) if power == -1 and _has_several_variables(base)]
        if under:
            term = algebra.multiply(factor for factor in factors(term) if factor[0] is not under[0])
        above[under[0] if under else None].append((term, weight))
    bottoms = [bottom for bottom in above if bottom is not None]
    if len(bottoms) > _MOST_RATIOS or all(bottom.op == "affine" for bottom in bottoms):
        raise Unsuited
    nodes = [*(algebra.add(above[bottom]) for bottom in bottoms), *bottoms, algebra.add(above[None])]
    functions = [separated(graph.with_root(node), algebra) for node in nodes]
    for terms in functions:
        if terms.products or terms.long_forms:
            raise Unsuited
        for j, a in terms.linear.items():
            terms.curved[algebra.variable(j)].append((algebra.variable(j), a))
    return functions


def _has_several_variables(node: Node) -> bool:
    return len({j for leaf in below([node]) if leaf.op == "affine" for j, _ in leaf.data[0]}) > 1
