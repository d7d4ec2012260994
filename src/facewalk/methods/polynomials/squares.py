"""Bound a cubic or a quartic on a simplex without branching, by a sum of squares.

The limits that the simplex leaves out come in through their multipliers. A polynomial over an even power of another is
at least r where the numerator less r times the denominator is not negative.
"""

from __future__ import annotations

import math

import numpy as np

from facewalk.base.numbers import ONE, from_binary
from facewalk.linear.float_region import Floats, near
from facewalk.linear.verified import down
from facewalk.methods.polynomials.gram import Gram
from facewalk.methods.polynomials.quartic_form import Barycentric
from facewalk.model.algebra import Algebra
from facewalk.model.graph import Node, below
from facewalk.model.polynomial import degree
from facewalk.tree.local.multipliers import multipliers
from facewalk.tree.structure.objective import Structure
from facewalk.tree.taping import CompiledGraph

_FEWEST, _FEWEST_DENSE, _MOST = 6, 9, 32
# The iteration ends unless so many steps take a third off what is missing.
_PATIENCE = 50
_RESTARTS = 8


def suits_squares(structure: Structure) -> bool:
    """Branching is quicker unless there are many long forms, many monomials in many variables, or a denominator."""
    system, graph, dimension = structure.task.system, structure.graph, structure.dimension
    if dimension < _FEWEST or system.size > _MOST or all(len(row.terms) < system.size for row in system.rows):
        return False
    if (fraction := _fraction(graph.root, structure.task.algebra)) is None or degree(fraction[0]) not in (3, 4):
        return False
    forms = sum(node.op == "affine" and len(node.data[0]) > 1 for node in graph.nodes)
    is_dense = dimension >= _FEWEST_DENSE and len(graph.nodes) > 2 * dimension**2
    return forms > 2 * dimension or is_dense or degree(fraction[1]) == 4


def bound_by_squares(structure: Structure) -> bool:
    """Whether the gap is closed."""
    task, record, graph = structure.task, structure.record, structure.graph
    simplex, fraction = Barycentric.around(task.system), _fraction(graph.root, task.algebra)
    if simplex is None or fraction is None:
        return False
    structure.propose(structure.start())
    for _ in range(_RESTARTS):
        if (best := record.best) is None or not math.isfinite(best.upper):
            break
        if fraction[1].constant:
            record.raise_bound(_bound(structure, simplex, near(best.x), record.cutoff, structure, fraction[1]))
        else:
            level, part = (record.upper + 9 * record.cutoff) / 10, task.on(task.system)
            excess = task.algebra.add([(fraction[0], ONE), (fraction[1], -from_binary(level))])
            part.record.objective, part.floats = graph.with_root(excess), task.floats
            inner = Structure(part, part.record.objective)
            x = inner.newton.descend(near(best.x)).x
            if _bound(inner, simplex, x, 0.0, structure, _like_root(structure, fraction[1], x)) >= 0:
                record.raise_bound(level)
        if record.is_done or not record.upper < best.upper - record.gap * max(1.0, abs(best.upper)) / 100:
            break
    return record.is_done


def _bound(
    structure: Structure, simplex: Barycentric, x: Floats, wanted: float, outer: Structure, shape: Node
) -> float:
    """Of a polynomial that is thought to be least at x. It ends early if it leads ``outer`` to a better point."""
    task, value = structure.task, structure.newton.tape.at(x)[0]
    if not wanted <= value < math.inf:
        return -math.inf
    gram = Gram(simplex, simplex.quartic(_lagrangian(structure, simplex, x, value, shape)), simplex.coordinates(x))
    missing, before, cutoff, kept = math.inf, math.inf, outer.record.cutoff, None
    for step in range(1, 100 * _PATIENCE):
        task.budget.check()
        squares, shortfall = gram.step()
        if shortfall < missing:
            missing, kept = shortfall, squares
        if missing <= 0.9 * (value - wanted):
            break
        if step % _PATIENCE == 0:
            outer.propose(gram.weakest_point())
            if outer.record.upper < cutoff or (missing > before / 1.5 and gram.has_products):
                break
            if missing > before / 4 and not gram.has_products:
                gram.has_products, before = True, math.inf
            else:
                before = missing
    bound = -math.inf if kept is None else value + gram.verified(kept)
    return down(bound) if math.isfinite(bound) else -math.inf


def _lagrangian(structure: Structure, simplex: Barycentric, x: Floats, value: float, shape: Node) -> Node:
    """f less the value, less multiples of slacks times the cube of ``shape``. None is negative on the region."""
    task, algebra, n = structure.task, structure.task.algebra, structure.task.system.size
    parts = [(structure.graph.root, ONE), (algebra.constant(from_binary(value)), -ONE)]
    for k, price in enumerate(multipliers(task.floats, structure.newton.tape, x).tolist()):
        side = 2 * k + (price < 0)
        if abs(price) > 1e-30 and side not in simplex.sides and (limit := task.system.limits[side]) is not None:
            slack = algebra.affine({k: ONE} if k < n else dict(task.system.rows[k - n].terms), -limit)
            parts.append((algebra.multiply([(slack, 1), (shape, 3)]), -from_binary(price)))
    return algebra.add(parts)


def _like_root(structure: Structure, denominator: Node, x: Floats) -> Node:
    """A form that is positive on the region and 1 at x. The multipliers grow with its cube, as the denominator does."""
    algebra, region = structure.task.algebra, structure.task.floats
    value, gradient, _ = CompiledGraph(structure.graph.with_root(denominator)).tape().at(x, 1)
    if 0 < value < math.inf and np.abs(slopes := np.frombuffer(gradient) / (4 * value)).max() < 1e30:
        slopes[np.abs(slopes) < 1e-30] = 0
        if region.range_of(slopes, shift := float(1 - slopes @ x))[0] > 0:
            return algebra.affine(dict(enumerate(map(from_binary, slopes.tolist()))), from_binary(shift))
    return algebra.constant(ONE)


def _fraction(root: Node, algebra: Algebra) -> tuple[Node, Node] | None:
    """A numerator and a denominator that is positive wherever f is defined: 1, or an even power of one polynomial."""
    nodes = below([root])
    if any(node.op not in ("affine", "sum", "product") for node in nodes):
        return None
    powers = [factor for node in nodes if node.op == "product" for factor in node.pairs()]
    under = {base for base, power in powers if power < 0}
    if len(under) > 1 or any(base.partial for base in under) or not all(isinstance(power, int) for _, power in powers):
        return None
    if not under:
        return root, algebra.constant(ONE)
    bottom, found = under.pop(), dict[Node, tuple[Node, int]]()
    for node in nodes:
        if not node.partial:
            found[node] = node, 0
        elif node.op == "product":
            above = [(found[base], power) for base, power in node.pairs() if power > 0]
            order = sum(k * power for (_, k), power in above) - sum(power for power in node.data if power < 0)
            found[node] = algebra.multiply((top, power) for (top, _), power in above), order
        else:
            order = max(found[arg][1] for arg in node.args)
            raised = ((algebra.multiply([(found[u][0], 1), (bottom, order - found[u][1])]), a) for u, a in node.pairs())
            found[node] = algebra.add(raised), order
        if found[node][1] > 4:
            return None
    top, order = found[root]
    return algebra.multiply([(top, 1), (bottom, order % 2)]), algebra.multiply([(bottom, order + order % 2)])
