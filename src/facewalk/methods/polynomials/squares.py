"""Bound a cubic or a quartic on a simplex without branching, by a sum of squares.

For any matrix L, z'Fz is at least z'(F - LL')z. On the simplex, that is at least its least Bernstein coefficient,
which is the mean of the entries of one monomial. So terms that cancel in the sum cost nothing. Douglas and Rachford's
iteration proposes L, aiming at the best value.

The limits that the simplex leaves out come in through their multipliers. A polynomial over an even power of another is
at least r where the numerator less r times the denominator is not negative.
"""

from __future__ import annotations

import math

import numpy as np

from facewalk.base.numbers import ONE, from_binary
from facewalk.linear.float_region import Floats, near
from facewalk.linear.verified import Ball, down, less_error, rounding_error
from facewalk.methods.polynomials.quartic_form import Barycentric
from facewalk.model.algebra import Algebra
from facewalk.model.graph import Node, below
from facewalk.model.polynomial import degree
from facewalk.tree.local.multipliers import multipliers
from facewalk.tree.structure.objective import Structure
from facewalk.tree.taping import CompiledGraph

_FEWEST, _MOST = 6, 32
# The iteration ends unless so many steps take a third off what is missing.
_PATIENCE = 50
_RESTARTS = 8


def suits_squares(structure: Structure) -> bool:
    system = structure.task.system
    if structure.dimension < _FEWEST or system.size > _MOST or all(len(row.terms) < system.size for row in system.rows):
        return False
    return (fraction := _fraction(structure.graph.root, structure.task.algebra)) is not None and 2 < (
        degree(fraction[0]) or 0
    ) <= 4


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
    gram = _Gram(simplex, simplex.quartic(_lagrangian(structure, simplex, x, value, shape)), simplex.coordinates(x))
    missing, before, cutoff, kept = math.inf, math.inf, outer.record.cutoff, None
    for step in range(1, 100 * _PATIENCE):
        task.budget.check()
        factor, shortfall = gram.step()
        if shortfall < missing:
            missing, kept = shortfall, factor
        if missing <= 0.9 * (value - wanted):
            break
        if step % (_PATIENCE // 2) == 0:
            outer.propose(gram.weakest_point())
        if outer.record.upper < cutoff or (step % _PATIENCE == 0 and missing > before / 1.5):
            break
        before = missing if step % _PATIENCE == 0 else before
    return -math.inf if kept is None else down(value + gram.verified(kept))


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


class _Gram:
    """Looks for a Gram matrix whose coefficients are no greater than F's, and whose squares all vanish at y."""

    def __init__(self, simplex: Barycentric, form: Ball, y: Floats) -> None:
        self.simplex, self.form, i, j, n = simplex, form, simplex.first, simplex.second, simplex.size
        a, b, c, d = np.sort(np.broadcast_arrays(i[:, None], j[:, None], i, j), axis=0).reshape(4, -1)
        _, first, self._monomial = np.unique(((a * n + b) * n + c) * n + d, return_index=True, return_inverse=True)
        self._indices = np.array([a[first], b[first], c[first], d[first]])
        twice = np.where(i == j, 1.0, 2.0)
        self._weight = np.outer(twice, twice).ravel()
        self._total = np.bincount(self._monomial, self._weight)
        self._coefficients = self._means(form.middle)
        # The iteration works on coordinates in which the form is about as large at each vertex.
        sizes = np.abs(self._coefficients)
        heights = np.bincount(self._indices.ravel(), np.tile(sizes, 4)) / np.bincount(self._indices.ravel())
        heights = np.maximum(np.abs(np.diag(form.middle)[i == j]), heights) + 1e-9 * sizes.max() + 1e-100
        self._scale = np.sqrt(twice) / (heights[i] * heights[j]) ** 0.25
        self._rates = self._weight / np.outer(self._scale, self._scale).ravel()
        self._norms = np.bincount(self._monomial, self._rates**2)
        zero = y[i] * y[j] * twice / self._scale
        self._zero, self._state = zero / np.linalg.norm(zero), np.zeros(form.middle.shape)
        self._excess = np.zeros(len(sizes))

    def step(self) -> tuple[Floats, float]:
        """An L, and an estimate of how far its bound is below 0."""
        matrix = self._state - np.outer(self._zero, self._zero @ self._state)
        values, vectors = np.linalg.eigh(matrix - np.outer(matrix @ self._zero, self._zero))
        factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
        gram = (factor @ factor.T).ravel()
        self._excess = np.bincount(self._monomial, self._rates * gram) / self._total - self._coefficients
        turned = 2 * gram - self._state.ravel()
        over = np.maximum(np.bincount(self._monomial, self._rates * turned) - self._coefficients * self._total, 0)
        self._state += 1.8 * (turned - self._rates * (over / self._norms)[self._monomial] - gram).reshape(matrix.shape)
        return factor / self._scale[:, None], float(self._excess.max())

    def weakest_point(self) -> Floats:
        """The mean of the monomials whose coefficients fall short, which tends to where the form is negative."""
        weights = np.maximum(self._excess, 0) * self._total**2 / self._norms
        return self.simplex.point(np.bincount(self._indices.ravel(), np.tile(weights / weights.max(), 4)) + 1e-9)

    def verified(self, factor: Floats) -> float:
        """A lower bound of the form. A mean has at most 12 terms, with exact weights, and one division."""
        rest = self.form - Ball.of(factor) @ Ball.of(factor.T)
        error = self._means(rest.radius + rounding_error(14, np.abs(rest.middle)))
        least = less_error(float(self._means(rest.middle).min()), float(error.max()))
        return least

    def _means(self, matrix: Floats) -> Floats:
        return np.asarray(np.bincount(self._monomial, self._weight * matrix.ravel()) / self._total)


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
