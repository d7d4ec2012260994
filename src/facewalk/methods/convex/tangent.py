"""A convex objective is settled by one local solve and its tangent plane.

On an unbounded region the plane's slope, a rounding error, would add up without limit. So the curved variables are
first cut off. If f on every cut is above its value at a point inside, then by convexity so is all that lies beyond.
Each cut takes a solve, so where there are several, the curvature at the best point is tried first.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flint import fmpq

from facewalk.base.numbers import ONE, ZERO, enclose, from_binary, nearest
from facewalk.kernels.intervals.code import Shape
from facewalk.linear.float_region import FloatRegion, Floats
from facewalk.linear.system import Row, System
from facewalk.linear.verified import Ball, less_error
from facewalk.methods.convex.strong_convexity import preconditioned_bound, strong_convexity_bound
from facewalk.model.graph import below, summands
from facewalk.tree.local.newton import NewtonSearch
from facewalk.tree.structure.objective import Structure
from facewalk.tree.task import Task, coefficients

_FEW_CUTS, _MOST_CUTS = 2, 200
# A bound this near the best value is as good as the cuts would give.
_CLOSE = 1e-10


def solve_convex_function(structure: Structure, start: Floats) -> bool:
    """f has been shown to be convex. Whether that has closed the gap."""
    record, minimum = structure.record, structure.newton.descend(start)
    if minimum.value < math.inf:
        structure.newton.offer(minimum.x)
        if structure.is_bounded or structure.enclosures.ranges[structure.graph.root][0] < record.cutoff:
            record.raise_bound(ConvexProof(structure).bound(structure.task.floats, minimum.x, structure.is_bounded))
    return record.is_done


class ConvexProof:
    def __init__(self, structure: Structure) -> None:
        self.task, self.enclosures, graph = structure.task, structure.enclosures, structure.graph
        self.program, self.tape, self.steep = structure.compiled, structure.newton.tape, structure.newton.steep
        terms = summands(graph.root)
        leaves = (node for node in below(term for term, _ in terms if term.op != "affine") if node.op == "affine")
        self.curved = sorted({j for leaf in leaves for j, _ in leaf.data[0]})
        flat = [coefficients(term, graph.size) for term, _ in terms if term.op == "affine"]
        self.slopes = flat[0] if flat else [ZERO] * graph.size

    def bound(self, region: FloatRegion, x: Floats, bounded: bool) -> float:
        """A lower bound of f on the region, from its near minimum x."""
        if bounded:
            return self._tangent_bound(region, x, None)
        record, system = self.task.record, self.task.system
        if record.best is None:
            return -math.inf
        cuts = self._cuts(region, record.best.x)
        if len(cuts) > _FEW_CUTS:
            bound = strong_convexity_bound(self.task, self.tape, self.curved, self.slopes)
            if bound == -math.inf and len(self.curved) == system.size:
                bound = preconditioned_bound(self.task, self.program)
            if bound >= record.upper - _CLOSE * max(1.0, abs(record.upper)):
                return bound
        if len(cuts) > _MOST_CUTS:
            return -math.inf
        inside = system.with_rows(cuts)
        for k, cut in enumerate(cuts):
            on_cut = system.with_rows([*cuts[:k], replace(cut, lower=cut.upper), *cuts[k + 1 :]])
            if not self._bound_on(on_cut, x, descend=True) > record.upper:
                return -math.inf
        return self._bound_on(inside, x, descend=False)

    def _cuts(self, region: FloatRegion, best: tuple[fmpq, ...]) -> list[Row]:
        """One row for all the variables that have one bound, and two for each that has none."""
        ends = {j: (region.system.lower[j], region.system.upper[j]) for j in self.curved}
        open_ended = [j for j in self.curved if not math.isfinite(region.box[j].sum())]
        shared = [(j, ONE if ends[j][1] is None else -ONE) for j in open_ended if ends[j] != (None, None)]
        forms = [((j, sign),) for j in open_ended if ends[j] == (None, None) for sign in (ONE, -ONE)]
        cuts = []
        for terms in [*forms, *([tuple(shared)] if shared else [])]:
            level = sum(nearest(a * best[j]) for j, a in terms)
            margin = 0.25 * max(1.0, *(abs(nearest(best[j])) for j, _ in terms))
            cuts.append(Row(terms, None, fmpq(math.ceil(level + margin))))
        return cuts

    def _bound_on(self, system: System, x: Floats, descend: bool) -> float:
        part = self.task.on(system)
        if part.program.conflict is not None:
            return math.inf
        region = part.floats
        if descend:
            descent = NewtonSearch(part, self.tape, region, self.steep)
            start = descent.feasible(x)
            if self.tape.at(start)[0] == math.inf:
                start = region.inner_point()
            x = descent.descend(start, 25).x
        return self._tangent_bound(region, x, None if region.bound_variables() else part)

    def _tangent_bound(self, region: FloatRegion, x: Floats, exact: Task | None) -> float:
        """With an ``exact`` task only the curved variables need be bounded, as the others' slopes are known exactly."""
        best = -math.inf
        for box in self._nearby(region, x):
            (shape, (value, _)), ends = self.tape.enclose(box), self.tape.enclose(box, 1)[1]
            if shape != Shape.DEFINED or not np.abs(ends).max() < 1e100:
                continue
            gradient, point = Ball.between(*np.reshape(ends, (-1, 2)).T), Ball.between(*box.T)
            slope, used = gradient.middle, slice(None) if exact is None else self.curved
            least = region.least(slope) if exact is None else self._exact_least(exact, slope)
            # For the gradient g at p and the cost c that was minimised, f(x) >= f(p) + c.x - c.p + (g - c).(x - p).
            plane = Ball.of(value) + Ball.of(least) - (Ball.of(slope) if exact is None else gradient) @ point
            reach = np.maximum(region.box[used, 1] - box[used, 0], box[used, 1] - region.box[used, 0])
            best = max(best, less_error(plane.lower, float(gradient.radius[used] @ reach)))
            if best >= self.task.record.cutoff:
                break
        return best

    def _exact_least(self, task: Task, slope: Floats) -> float:
        cost = list(self.slopes)
        for j in self.curved:
            cost[j] = from_binary(slope[j])
        value = task.program.minimize(cost).value
        return -math.inf if value is None else enclose(value)[0]

    def _nearby(self, region: FloatRegion, x: Floats) -> Iterator[Floats]:
        """Narrow boxes, each around a point of the set on which f is convex. A tangent elsewhere would prove nothing.

        They are at x, or else at the best point, and a little way inside, for when the slope at x is not finite or a
        steep bound makes it unsteady.
        """
        x, best = np.clip(x, *region.box.T), self.task.record.best
        if is_covered := self.enclosures.covers(x):
            yield np.column_stack([x, x])
        elif best is not None:
            yield np.array([enclose(a) for a in best.x])
        if len(self.steep.columns) or not (is_covered and math.isfinite(np.frombuffer(self.tape.at(x, 1)[1]).sum())):
            inwards = region.inner_point() - x
            points = (np.clip(x + share * inwards, *region.box.T) for share in (1e-12, 1e-9))
            yield from (np.column_stack([point, point]) for point in points if self.enclosures.covers(point))
