"""Sums of rates: each variable raises one logarithm of a ratio, and adds to the denominators of the others.

After rewriting, a rate is log(B) - log(A) for two forms that differ in one coefficient, once their constants are 1.
The variables must not be negative, so f is defined on the whole region.
"""

from __future__ import annotations

import math
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO, Vector, enclose
from facewalk.kernels.ratios.rates import RateSearch
from facewalk.linear.float_region import Floats, as_forms, floats, near, within_ranges
from facewalk.model.evaluate import PRECISION, evaluate
from facewalk.model.graph import Graph, Node, factors
from facewalk.tree.local.multipliers import multipliers
from facewalk.tree.loop import Expansion, TreeNode
from facewalk.tree.record import ends
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.structure.objective import Structure
from facewalk.tree.structure.terms import separated
from facewalk.tree.task import Task

_MOST_VARIABLES = 200
# Multiplications, roughly.
_WORK_PER_DIVE = 1e8
# Data between this and its inverse keep an underflow from being multiplied by more than the kernels allow for.
_LARGEST = 1e16
_STARTS = 4


class Rates(NamedTuple):
    """``terms`` has the rows w, g, d and c of the kernel, and ``coupling`` is its G. ``constant`` is rounded down."""

    terms: Floats
    coupling: Floats
    constant: float


class _Logarithm(NamedTuple):
    """``weight * scale * log(1 + slopes . x)``, for a constant node ``scale``."""

    weight: fmpq
    scale: Node
    slopes: dict[int, fmpq]


def rates(structure: Structure) -> Rates | None:
    system, graph = structure.task.system, structure.graph
    if 2 < system.size <= _MOST_VARIABLES and all(low is not None and low >= 0 for low in system.lower):
        with suppress(Unsuited, ArithmeticError), ctx.workprec(PRECISION):
            forms = (node.args[0] for node in graph.nodes if node.op == "log" and node.args[0].op == "affine")
            return _rates(graph, structure.task) if any(len(form.data[0]) > 1 for form in forms) else None
    return None


def _rates(graph: Graph, task: Task) -> Rates:
    n, algebra, terms = graph.size, task.algebra, separated(graph, task.algebra)
    found = [_logarithm(*term, task, terms.constants) for group in terms.curved.values() for term in group]
    sizes = [evaluate(Graph(algebra.scale(part.scale, part.weight), 0), ()) for part in found]
    below: dict[object, list[_Logarithm]] = defaultdict(list)
    for part in (part for part, size in zip(found, sizes, strict=True) if size > 0):
        below[part.scale, part.weight].append(part)
    table, coupling = np.array([[0.0] * n, [1.0] * n, [1.0] * n, [0.0] * n]), np.zeros((n, n))
    table[3, list(terms.linear)] = floats(terms.linear.values())
    for top, size in ((part, size) for part, size in zip(found, sizes, strict=True) if not size > 0):
        partners = below[top.scale, -top.weight]
        bottom = next((other for other in partners if len(_differences(top.slopes, other.slopes)) == 1), None)
        slopes = {} if bottom is None else partners.pop(partners.index(bottom)).slopes
        (j, gain), *others = _differences(top.slopes, slopes).items()
        if others or table[0, j] or not (gain > 0 > size and arb(size).rel_accuracy_bits() > 60):
            raise Unsuited
        table[:2, j], coupling[j, list(slopes)] = (-float(size), *floats([gain])), floats(slopes.values())
    data = np.abs(np.vstack([table, coupling]))
    is_tame = data.max() < _LARGEST and data[data > 0].min() > 1 / _LARGEST
    if terms.products or any(below.values()) or not coupling.any() or not is_tame:
        raise Unsuited
    return Rates(table, coupling, ends(evaluate(Graph(algebra.add(terms.constants), 0), ()))[0])


def _logarithm(term: Node, weight: fmpq, task: Task, constants: list[tuple[Node, fmpq]]) -> _Logarithm:
    """What is left over goes to the constants."""
    algebra, varying = task.algebra, [factor for factor in factors(term) if not factor[0].constant]
    if [(base.op, power) for base, power in varying] != [("log", 1)] or (form := varying[0][0].args[0]).op != "affine":
        raise Unsuited
    slopes, shift = form.data
    if shift <= 0 or any(a < 0 for _, a in slopes):
        raise Unsuited
    scale = algebra.multiply(factor for factor in factors(term) if factor[0].constant)
    if not 1 / _LARGEST < abs(arb(evaluate(Graph(scale, 0), ()) * weight)) < _LARGEST:
        raise Unsuited
    constants.append((algebra.multiply([(scale, 1), (algebra.function("log", algebra.constant(shift)), 1)]), weight))
    return _Logarithm(weight, scale, {j: a / shift for j, a in slopes})


def _differences(top: dict[int, fmpq], bottom: dict[int, fmpq]) -> dict[int, fmpq]:
    return {j: a for j in top | bottom if (a := top.get(j, ZERO) - bottom.get(j, ZERO))}


class RateRule:
    def __init__(self, structure: Structure, found: Rates) -> None:
        self.structure, self.task, region = structure, structure.task, structure.task.floats
        n, m = region.size, len(region.matrix)
        if not region.box.max() < _LARGEST:
            raise Unsuited
        inside = [
            (-math.inf if low is None else enclose(low)[1], math.inf if high is None else enclose(high)[0])
            for low, high in self.task.system.column_bounds()
        ]
        rows = as_forms(region.matrix, region.lower[n:], region.upper[n:])
        self._kernel = RateSearch(found.terms, found.coupling, region.matrix, rows, np.array(inside), found.constant)
        self.root = TreeNode(-math.inf, np.maximum(region.box, 0.0).tobytes() + bytes(8 * n))
        self._steps, self._most_steps = 64, int(_WORK_PER_DIVE / (10 * n * (n + m + 20))) + 1
        self._duals, self._priced = np.zeros(m), object()

    def expand(self, node: TreeNode) -> Expansion:
        record, region = self.task.record, self.task.floats
        if record.best is not None and record.best is not self._priced:
            self._priced = record.best
            self._duals = -multipliers(region, self.structure.newton.tape, near(record.best.x))[region.size :]
        self._steps = min(2 * self._steps, self._most_steps)
        left, floor, point, taken = self._kernel.dive(node.data, node.bound, record.cutoff, self._duals, self._steps)
        if point is not None and (taken == self._steps or floor < record.cutoff):
            self.structure.propose(np.array(point))
        return Expansion([TreeNode(*child) for child in left], floor, taken, taken)

    def ranges(self, node: TreeNode) -> Floats:
        return np.frombuffer(node.data)[: 2 * self.task.system.size].reshape(-1, 2)

    def holds(self, node: TreeNode, x: Vector) -> bool:
        return within_ranges(self.ranges(node).tobytes(), near(x))


def search_rates(structure: Structure, found: Rates) -> bool:
    """Whether the gap is closed."""
    task, rule = structure.task, RateRule(structure, found)
    structure.newton.improve(task.floats.scattered(_STARTS))
    Search(RuleSpec("rates", task, _rule, (structure.graph, found)), rule, [rule.root]).run()
    return task.record.is_done


def _rule(task: Task, graph: Graph, found: Rates) -> RateRule:
    task.floats.bound_variables()
    return RateRule(Structure(task, graph), found)
