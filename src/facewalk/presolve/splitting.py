"""Find the independent blocks: groups of variables that share no row and no term of the objective with any other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import TypeAlias

from flint import fmpq

from facewalk.base.numbers import ONE, ZERO
from facewalk.linear.system import Row
from facewalk.model.algebra import Algebra
from facewalk.model.graph import Domain, Graph, Node, below
from facewalk.model.quadratic import Quadratic
from facewalk.presolve.reduction import Reduced
from facewalk.presolve.substitution import Substitution, renumbering
from facewalk.presolve.variables import subsystem
from facewalk.tree.task import Task

Part: TypeAlias = tuple[list[int], Reduced]


def split(task: Task) -> list[Part] | None:
    """The variables and the problem of each block, smallest first. The last has the objective's constant."""
    objective, system = task.record.objective, task.system
    links: Iterable[Sequence[int]]
    if isinstance(objective, Quadratic):
        links = objective.products
    elif isinstance(objective, Graph):
        links = [
            _variables(node) for node in (*dict(_terms(objective)), *objective.domain.guards) if node.op != "affine"
        ]
    else:
        return None
    groups = _components(system.size, chain(([j for j, _ in row.terms] for row in system.rows), links))
    if len(groups) < 2 or len(groups := _batched(groups, set(chain.from_iterable(links)))) < 2:
        return None
    owner = {j: b for b, group in enumerate(groups) for j in group}
    rows: list[list[Row]] = [[] for _ in groups]
    for row in system.rows:
        rows[owner[row.terms[0][0]] if row.terms else -1].append(row)
    parts = []
    objectives = (
        _quadratics(objective, groups, owner)
        if isinstance(objective, Quadratic)
        else _graphs(objective, len(groups), owner, task.algebra)
    )
    for group, own_rows, own in zip(groups, rows, objectives, strict=True):
        task.budget.check()
        substitution, region = Substitution(renumbering(group), group), subsystem(system, group, own_rows)
        if isinstance(own, Graph):
            parts.append((group, substitution.reduced(task, own, region)))
        else:
            parts.append((group, Reduced(region, tuple([task.names[j] for j in group]), own, substitution)))
    return parts


def _components(size: int, links: Iterable[Sequence[int]]) -> list[list[int]]:
    """Each merge relabels the smaller group. It stops as soon as one group is left, which is the usual end."""
    groups, count = [[j] for j in range(size)], size
    for link in links:
        for j in link[1:]:
            first, second = groups[link[0]], groups[j]
            if first is not second:
                small, large = (first, second) if len(first) < len(second) else (second, first)
                large += small
                for k in small:
                    groups[k] = large
                count -= 1
        if count <= 1:
            break
    return [sorted(group) for j, group in enumerate(groups) if group[0] == j]


def _batched(groups: list[list[int]], curved: set[int]) -> list[list[int]]:
    """All blocks with a linear objective make one linear program."""
    linear = sorted(chain.from_iterable(group for group in groups if curved.isdisjoint(group)))
    others = sorted((group for group in groups if not curved.isdisjoint(group)), key=len)
    return [linear, *others] if linear else others


def _quadratics(objective: Quadratic, groups: list[list[int]], owner: Mapping[int, int]) -> Sequence[Quadratic | Graph]:
    """Each in the variables of its block."""
    place = {j: i for group in groups for i, j in enumerate(group)}
    products: list[dict[tuple[int, int], fmpq]] = [{} for _ in groups]
    for (i, j), a in objective.products.items():
        products[owner[i]][place[i], place[j]] = a
    return [
        Quadratic(objective.constant if group is groups[-1] else ZERO, tuple([objective.linear[j] for j in group]), own)
        for group, own in zip(groups, products, strict=True)
    ]


def _graphs(graph: Graph, count: int, owner: Mapping[int, int], algebra: Algebra) -> Sequence[Quadratic | Graph]:
    """Each still in the variables of the whole."""

    def home(node: Node) -> int:
        return next((owner[j] for j in _variables(node)), count - 1)

    terms: dict[int, list[tuple[Node, fmpq]]] = defaultdict(list)
    guards: dict[int, list[Node]] = defaultdict(list)
    for term, weight in _terms(graph):
        if term.op == "affine":
            terms[count - 1].append((algebra.constant(term.data[1]), weight))
            for j, a in term.data[0]:
                terms[owner[j]].append((algebra.variable(j), weight * a))
        else:
            terms[home(term)].append((term, weight))
    for guard in graph.domain.guards:
        guards[home(guard)].append(guard)
    return [
        Graph(algebra.add(terms[b]), graph.size, Domain(tuple(guards[b]), graph.domain.signs)) for b in range(count)
    ]


def _terms(graph: Graph) -> list[tuple[Node, fmpq]]:
    return list(graph.root.pairs()) if graph.root.op == "sum" else [(graph.root, ONE)]


def _variables(root: Node) -> list[int]:
    return [j for node in below([root]) if node.op == "affine" for j, _ in node.data[0]]
