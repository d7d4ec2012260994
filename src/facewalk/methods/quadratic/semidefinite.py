"""The rule that bounds a quadratic by its doubly nonnegative relaxation with triangle inequalities.

Work on a node stops as soon as the multipliers prove the cutoff, or when it is clear that they won't. A node is the
ranges of the columns, an iterate to start from, and its best bound after each round so far.
"""

from __future__ import annotations

import math

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import Vector, enclose, nearest
from facewalk.linear.float_region import Floats, as_forms, within_ranges
from facewalk.methods.quadratic.admm import ITERATIONS_PER_ROUND, Admm, Geometry, Iterate
from facewalk.methods.quadratic.lagrangian import Frame, Minorant
from facewalk.tree.local.active_set import ActiveSetSearch
from facewalk.tree.loop import Expansion, TreeNode
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.structure.objective import Structure
from facewalk.tree.task import Task

LARGEST = 500
_WORK_PER_STEP = 3e8
_SAMPLES = 6
_PATIENCE = 20


def search_semidefinite(structure: Structure, may_hand_over: bool) -> bool:
    """On a bounded region. If another method could take over, a stall ends the search."""
    rule = SemidefiniteRule(structure.active_set)
    search = Search(RuleSpec("semidefinite", structure.task, _rule, (rule.geometry,)), rule, [rule.root])
    search.run(patience=_PATIENCE if may_hand_over else math.inf)
    return structure.record.is_done or not may_hand_over


def _rule(task: Task, geometry: Geometry) -> SemidefiniteRule:
    """Nodes carry warm starts, which suit the coordinator's centre best."""
    task.floats.bound_variables()
    rule = SemidefiniteRule(Structure(task).active_set)
    rule.geometry = geometry
    return rule


class SemidefiniteRule:
    def __init__(self, descent: ActiveSetSearch) -> None:
        self.descent, self.region, self.record = descent, descent.region, descent.task.record
        matrix, half = self.region.matrix, descent.linear / 2
        m, n = matrix.shape
        if n > LARGEST or n + m > 2 * LARGEST:
            raise Unsuited
        descent.task.budget.check_now()  # This brings BLAS down to one core.
        self.columns = np.hstack([np.zeros((n + m, 1)), np.vstack([np.eye(n), matrix])])
        self.links = as_forms(np.hstack([matrix, -np.eye(m)]), np.zeros(m), np.zeros(m))
        ranges, vertices = self.region.tightened(self.region.column_ranges())
        self.widths = ranges[:, 1] - ranges[:, 0]
        self.geometry = Geometry(
            cost=np.block([[descent.constant, half], [half[:, None], descent.hessian / 2]]),
            centre=np.mean(vertices, axis=0) if vertices else ranges.mean(axis=1),
            # Along a variable that is in no row and has no upward curvature, one of its bounds is best.
            at_end=np.concatenate([~matrix.any(axis=0) & (descent.hessian.diagonal() <= 0), np.zeros(m, bool)]),
            weight=6.0 if m else 3.0,
            triangles=10 if 4 * m <= n else 0,
        )
        self.root = TreeNode(-math.inf, (ranges.tobytes(), None, ()))
        self.random = np.random.default_rng(0)
        self._rounds = max(1, min(30, int(_WORK_PER_STEP / ITERATIONS_PER_ROUND / (n + m + 10) ** 3)))

    def expand(self, node: TreeNode) -> Expansion:
        packed, start, history = node.data
        if (contracted := self.links.contracted(packed)) is None:
            return Expansion()
        ranges = np.reshape(contracted, (-1, 2))
        if start and not history:
            ranges, _ = self.region.tightened(ranges)
            if np.any(ranges[:, 0] > ranges[:, 1]):
                return Expansion()
        try:
            admm = Admm(Frame(self.columns, ranges, self.widths), self.geometry, start and Iterate(*start))
            return self._work(admm, ranges, node.bound, history)
        except np.linalg.LinAlgError:
            return Expansion(floor=node.bound)

    def ranges(self, node: TreeNode) -> Floats:
        return np.frombuffer(node.data[0]).reshape(-1, 2)

    def holds(self, node: TreeNode, x: Vector) -> bool:
        return within_ranges(node.data[0], self.columns[:, 1:] @ [nearest(a) for a in x])

    def _work(self, admm: Admm, ranges: Floats, bound: float, history: tuple[float, ...]) -> Expansion:
        record, tried = self.record, []
        for _ in range(self._rounds):
            self.descent.task.budget.check()
            tried.append(admm.run())
            best = max(tried, key=lambda minorant: minorant.estimate)
            tried, history = [best], (*history, max([best.estimate, *history[-1:]]))
            finished = best.estimate >= record.cutoff or is_exhausted(history, admm.value(), record.cutoff)
            if len(history) % 4 == 2 or (finished and best.estimate < record.cutoff):
                self.descent.improve(np.clip(admm.samples(_SAMPLES, self.random), *self.region.box.T))
            if finished:
                break
        proved = best.prove()
        bound, floor = max(bound, proved), math.inf
        if bound >= record.cutoff:
            return Expansion(floor=bound)
        if record.cutoff - proved < math.inf:
            floor = record.cutoff
            if (narrowed := self.narrowed(ranges, best, record.cutoff - proved, finished)) is None:
                return Expansion(floor=floor)
            ranges = narrowed
        start = tuple(admm.saved())
        if not finished:
            return Expansion([TreeNode(bound, (ranges.tobytes(), start, history))], floor, nodes=0)
        # If only rounding keeps the node open, dividing it would go on for ever.
        parts = [] if best.estimate >= record.upper - (best.estimate - proved) else self._divide(admm, ranges)
        return Expansion([TreeNode(bound, (part.tobytes(), start, ())) for part in parts], floor if parts else bound)

    def narrowed(self, ranges: Floats, minorant: Minorant, room: float, finished: bool) -> Floats | None:
        """Fixing by dual values. While a node is still being worked on, only variables that reach an end change."""
        frame, confined = minorant.frame, minorant.confine(room)
        if finished and len(self.region.matrix):
            with self.region.within(ranges):
                minorant.confine_by_products(confined, room, self.region.least)
        kept, (ends, margin) = frame.kept, frame.unscaled(confined)
        low, high = np.fmax(ranges[kept, 0], ends[:, 0]), np.fmin(ranges[kept, 1], ends[:, 1])
        # The stated bounds were rounded outwards, by less than the margin.
        lost = np.column_stack([low > ranges[kept, 0] + margin, high < ranges[kept, 1] - margin])
        at_end = self.geometry.at_end[kept]
        if np.any((low > high) | (at_end & lost.all(axis=1))):
            return None
        narrowed = ranges.copy()
        if finished:
            narrowed[kept[~at_end]] = np.column_stack([low, high])[~at_end]
        for place, side in np.argwhere(lost & at_end[:, None]):
            narrowed[kept[place]] = self._end(kept[place], 1 - side)
        return narrowed

    def _divide(self, admm: Admm, ranges: Floats) -> list[Floats]:
        """Into the two faces of a variable that lies at an end, or else at a point."""
        frame = admm.frame
        if np.all(ranges[frame.kept, 1] - ranges[frame.kept, 0] < frame.radius[frame.kept]):
            return [ranges] if len(frame.kept) else []
        k, at, upper_first = self.split_point(admm, ranges)
        lower, upper = ranges.copy(), ranges.copy()
        if self.geometry.at_end[k]:
            lower[k], upper[k] = self._end(k, 0), self._end(k, 1)
        else:
            lower[k, 1] = upper[k, 0] = at
        return [lower, upper] if upper_first else [upper, lower]

    def split_point(self, admm: Admm, ranges: Floats) -> tuple[int, float, bool]:
        """The column whose covariances cost the bound most, a point near its mean, and whether that is high."""
        frame, (means, doubts) = admm.frame, admm.doubts()
        share = (ranges[frame.kept, 1] - ranges[frame.kept, 0]) / frame.radius[frame.kept] / 2
        place = int(np.argmax((np.nan_to_num(doubts) + 1e-200) * share**2))
        k = int(frame.kept[place])
        (low, high), at = ranges[k], frame.middle[k] + frame.radius[k] * means[place]
        return k, float(np.fmin(np.fmax(at, low + 0.2 * (high - low)), high - 0.2 * (high - low))), means[place] > 0

    def _end(self, k: int, side: int) -> tuple[float, float]:
        return enclose(self.region.system.limits[2 * k + side])


def is_exhausted(history: tuple[float, ...], value: float, cutoff: float) -> bool:
    """Whether the bound has nearly met the relaxation's value, or rises too slowly to reach the cutoff."""
    bound, left = history[-1], cutoff - history[-1]
    if len(history) >= 4 and abs(value - bound) < 0.2 * left and bound - history[-3] < 0.1 * left:
        return True
    return len(history) > 20 and not bound - history[-10] >= 0.15 * left
