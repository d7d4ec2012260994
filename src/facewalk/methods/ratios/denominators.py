"""A few ratios of separable functions, as in prices under logit demand: branch on the inverses of the denominators.

With y = 1/D, a ratio N/D equals t + y (N - t D) for any number t. That is separable for a given y, and linear in y. So
where y lies in a box, f is at least the least of the separable sums at the box's corners, whatever the t are, and with
any prices on the rows. Cutting planes propose both. A variable is branched on if its own term hides part of the gap.

Every function is shown to be smooth on the region's box, and every denominator to be positive there. A node is the
ranges of x and of y, and the last t and prices.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import Vector
from facewalk.kernels.ratios.mixtures import Mixtures
from facewalk.kernels.relaxations.simplex import Outcome, Simplex
from facewalk.linear.float_region import Floats, near, within_ranges
from facewalk.linear.verified import Ball, down, less_error, rounding_error, up
from facewalk.methods.ratios.fractions import functions_of
from facewalk.model.evaluate import evaluate
from facewalk.model.graph import Graph
from facewalk.tree.loop import Expansion, Stalled, TreeNode
from facewalk.tree.record import ends
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.structure.objective import Structure
from facewalk.tree.structure.terms import Terms
from facewalk.tree.task import Task

_ROUNDS = 16
_STARTS = 4
_PATIENCE = 1000
_LARGEST = 1e30


class DenominatorRule:
    """The *duals* are the t and then the rows' prices. A *cut* is a corner y, the functions' values, and a point."""

    def __init__(self, structure: Structure, functions: list[Terms]) -> None:
        self.structure, self.task, region = structure, structure.task, structure.task.floats
        algebra, n, k = self.task.algebra, region.size, len(functions) // 2
        self.n, self.k, self._count, self._matrix = n, k, 0, region.matrix
        self._reach = np.abs(region.matrix) @ np.abs(region.box).max(axis=1)
        self._limits = region.column_ranges()[n:]
        # The range of each dual. A row has no price on a side that it lacks.
        stated = np.column_stack([region.lower, region.upper])[n:]
        self._signs = np.where(np.vstack([np.ones((k, 2), bool), np.isfinite(stated)]), [-math.inf, math.inf], 0.0)
        self._corners = np.array(list(itertools.product((0, 1), repeat=k)))
        forms = [algebra.variable(j) for j in range(n)]
        tapes = [[terms.tape(x)[0] if x in terms.curved else None for terms in functions] for x in forms]
        if not (np.diff(region.box).min() > 0 and np.abs(region.box).max() < _LARGEST):
            raise Unsuited
        shifts = np.array([ends(evaluate(Graph(algebra.add(terms.constants), 0), ())) for terms in functions])
        self._shifts, self._kernel = Ball.between(*shifts.T), Mixtures(tapes, region.box.tolist())
        weights = np.eye(2 * k + 1)[k:-1]
        low, high = (sign * self._least(sign * weights, np.zeros(n), region.box, 1e-3)[:, 0] for sign in (1, -1))
        if not (low.min() > 1 / _LARGEST and high.max() < _LARGEST):
            raise Unsuited
        inverses = [(down(1 / b), up(1 / a)) for a, b in zip(low.tolist(), high.tolist(), strict=True)]
        self.root = TreeNode(
            -math.inf, (np.vstack([region.box, inverses]).tobytes(), bytes(8 * (k + len(self._limits))))
        )

    def expand(self, node: TreeNode) -> Expansion:
        record, n, ranges = self.task.record, self.n, self.ranges(node)
        try:
            bound, duals, cuts, shares = self._bound(ranges, np.frombuffer(node.data[1]), node.bound)
            if bound >= record.cutoff:
                return Expansion((), bound)
            column, cut = self._branch(ranges, duals, cuts, shares)
        except ArithmeticError:
            raise Stalled from None
        self._count += 1
        if self._count % 128 == 0 or self._count.bit_count() == 1:
            self.structure.propose(shares @ cuts[:, -n:])
        if not ranges[column, 0] < cut < ranges[column, 1]:
            self.structure.propose(shares @ cuts[:, -n:])
            return Expansion((), bound)
        halves = np.array([ranges, ranges])
        halves[0, column, 1] = halves[1, column, 0] = cut
        return Expansion([TreeNode(bound, (half.tobytes(), duals.tobytes())) for half in halves])

    def ranges(self, node: TreeNode) -> Floats:
        return np.frombuffer(node.data[0]).reshape(-1, 2)

    def holds(self, node: TreeNode, x: Vector) -> bool:
        graph, algebra = self.structure.graph, self.task.algebra
        bottoms = functions_of(graph, algebra)[self.k : -1]
        inverses = [1 / float(evaluate(terms.graph, x)) for terms in bottoms]
        return within_ranges(node.data[0], np.concatenate([near(x), inverses]))

    def _least(self, weights: Floats, prices: Floats, box: Floats, tolerance: float) -> Floats:
        """The kernel's rows, with the functions' constants added."""
        found, shifts = np.empty((len(weights), 2 * self.k + 2 + self.n)), self._shifts
        self._kernel.minimize(weights, prices, box, tolerance, found)
        size = np.abs(found[:, 0]) + np.abs(weights) @ shifts.magnitude
        error = np.abs(weights) @ shifts.radius + rounding_error(2 * self.k + 6, size)
        found[:, 0] = list(map(less_error, found[:, 0] + weights @ shifts.middle, error))
        found[:, 1 : -self.n] += shifts.middle
        return found

    def _bound(self, ranges: Floats, centre: Floats, bound: float) -> tuple[float, Floats, Floats, Floats]:
        """The bound, the best duals, the cuts, and their shares in the mixture that keeps the bound down."""
        n, k, record = self.n, self.k, self.task.record
        corners, cutoff = ranges[n:][np.arange(k), self._corners], record.cutoff
        size = max(1.0, abs(cutoff))
        gap = min(max(cutoff - bound, record.gap * size), size)
        trust = min(size, size * float(np.log(ranges[n:, 1] / ranges[n:, 0]).max()) + 2 * math.sqrt(gap * size))
        radii = trust * np.concatenate([np.ones(k), 4 / np.maximum(self._reach, 1 / _LARGEST)])
        low, high = np.clip((self._signs.T - centre) / radii, -1, 1)
        step, best_step, best_duals = np.zeros(len(centre)), np.zeros(len(centre)), centre
        best, rows, tops, cuts, shares = -math.inf, [], [], [], np.ones(1)
        for _ in range(_ROUNDS):
            duals = np.clip(centre + radii * step, *self._signs.T)
            is_upper = (duals[k:] > 0) | (self._signs[k:, 0] == 0)
            limits = np.where(is_upper, self._limits[:, 1], self._limits[:, 0])
            value, found = self._lagrangian(corners, ranges[:n], duals, limits, max(gap / 100, record.gap * size / 8))
            if value > best:
                best, best_step, best_duals = value, step, duals
            if best >= cutoff:
                break
            slopes = np.hstack([1 - corners * found[:, k + 1 : 2 * k + 1], found[:, -n:] @ self._matrix.T - limits])
            heights = (corners * found[:, 1 : k + 1]).sum(axis=1) + found[:, 2 * k + 1] + slopes @ centre
            rows.append(slopes * (radii / gap))
            tops.append((heights - cutoff) / gap)
            cuts.append(np.hstack([corners, found[:, 1:]]))
            target, height, shares = _highest(np.vstack(rows), np.concatenate(tops), low, high)
            if height < 0 and height - (best - cutoff) / gap < -2 * height:
                break
            step = (best_step + target) / 2
        return max(bound, best), best_duals, np.vstack(cuts) if cuts else np.empty(0), shares

    def _lagrangian(
        self, corners: Floats, box: Floats, duals: Floats, limits: Floats, tolerance: float
    ) -> tuple[float, Floats]:
        k = self.k
        weights = np.hstack([corners, -corners * duals[:k], np.ones((len(corners), 1))])
        found = self._least(weights, duals[k:] @ self._matrix, box, tolerance)
        least = float(found[:, 0].min())
        size = abs(least) + np.abs(duals[:k]).sum() + np.abs(duals[k:]) @ (np.abs(limits) + self._reach)
        return less_error(least + duals[:k].sum() - duals[k:] @ limits, rounding_error(len(duals) + 6, size)), found

    def _branch(self, ranges: Floats, duals: Floats, cuts: Floats, shares: Floats) -> tuple[int, float]:
        """On the y that gains most by moving with its own ratio, or on the x that gains more by being in two places."""
        n, k = self.n, self.k
        cuts, shares = cuts[shares > 0], shares[shares > 0]
        y, excess = cuts[:, :k], cuts[:, k : 2 * k] - duals[:k] * cuts[:, 2 * k : 3 * k]
        mean, widths = shares @ y, np.log(ranges[n:, 1] / ranges[n:, 0])
        scores = np.abs(shares @ ((y - mean) * excess)) + np.abs(duals[:k]) * np.minimum(widths, 1) ** 2 / 50
        i = int(np.where(widths > widths.max() / 16, scores, -1).argmax())
        largest, choice = scores.sum(), (n + i, math.sqrt(ranges[n + i, 0] * ranges[n + i, 1]))
        weights, points = [*mean.tolist(), *(-mean * duals[:k]).tolist(), 1.0], cuts[:, -n:]
        spreads = shares @ (points - shares @ points) ** 2
        for j, (a, b) in enumerate(zip(points.min(axis=0).tolist(), points.max(axis=0).tolist(), strict=True)):
            (_, left), (_, right) = (self._kernel.value_near(j, x, (b - a) / 1000, weights) for x in (a, b))
            middle, value = self._kernel.value_near(j, (a + b) / 2, (b - a) / 8, weights)
            if a < middle < b:
                score = (value - left - (right - left) * (middle - a) / (b - a)) * 4 * spreads[j] / (b - a) ** 2
                largest, choice = max((largest, choice), (score, (j, middle)))
        return choice


def _highest(slopes: Floats, heights: Floats, low: Floats, high: Floats) -> tuple[Floats, float, Floats]:
    """Where in the box the least of the planes is highest, that height, and the planes' shares in it."""
    count, size = slopes.shape
    lower = np.concatenate([low, np.full(count + 1, -math.inf)])
    lp = Simplex(
        np.hstack([-slopes, np.ones((count, 1))]), lower, np.concatenate([high, [1.0], heights]), np.ones(size + 1)
    )
    outcome, shares = lp.minimize([0.0] * size + [-1.0], 200), np.zeros(count + size + 1)
    for column, slope in lp.slopes():
        shares[column] = abs(slope)
    values, shares = lp.values(), shares[size + 1 :]
    if outcome != Outcome.OPTIMAL or not shares.sum() > 0:
        shares = np.ones(count)
    return np.clip(values[:size], low, high), values[size], shares / shares.sum()


def search_denominators(structure: Structure, functions: list[Terms]) -> bool:
    """Whether the gap is closed."""
    task = structure.task
    try:
        rule = DenominatorRule(structure, functions)
    except ArithmeticError:
        return False
    structure.newton.improve(task.floats.scattered(_STARTS))
    if math.isfinite(task.record.cutoff):
        Search(RuleSpec("denominators", task, _rule, (structure.graph,)), rule, [rule.root]).run(patience=_PATIENCE)
    return task.record.is_done


def _rule(task: Task, graph: Graph) -> DenominatorRule:
    task.floats.bound_variables()
    return DenominatorRule(Structure(task, graph), functions_of(graph, task.algebra))
