"""Prove a lower bound of a nonconvex quadratic on a bounded region, with every step in the checker's terms.

This is the semidefinite search without the rules that have no place in a certificate: nothing is fixed by curvature
or by dual values. The range of each column is a lemma. A little of the gap goes into making each leaf strictly convex,
so that its multipliers, which are floats, can be taken exactly as they are.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from facewalk.analysis.certificates.linear import Json, NoCertificate, contradiction
from facewalk.base.numbers import from_binary
from facewalk.kernels.relaxations.simplex import Outcome, Place
from facewalk.linear.float_region import Floats
from facewalk.linear.program import program_for
from facewalk.methods.quadratic.admm import Admm, Iterate
from facewalk.methods.quadratic.lagrangian import Frame, Minorant
from facewalk.methods.quadratic.semidefinite import SemidefiniteRule, is_exhausted
from facewalk.tree.local.active_set import ActiveSetSearch
from facewalk.tree.loop import TreeNode

_DEEPEST = 200
_MOST_NARROWINGS = 12
# The weight that holds a column to its one value, beside the size of the objective.
_STIFFNESS = 1e9


@dataclass(frozen=True)
class _Part:
    """The bounds of the columns, the slack for each of those, and how many slacks there are."""

    bounds: Floats
    slacks: tuple[int, ...]
    count: int
    start: Iterate | None = None
    depth: int = 0
    # Splits that dual values have suggested, as (column, value, the side that should hold the optimum).
    planned: tuple[tuple[int, float, int], ...] = ()


class Prover(SemidefiniteRule):
    """``slacks`` gives the slack for each side of the descent's region, and ``count`` is the number of the next."""

    def __init__(self, descent: ActiveSetSearch, slacks: tuple[int, ...], count: int) -> None:
        super().__init__(descent)
        # A triangle needs slacks that are exactly opposite, which lemmas are not.
        triangles = 0 if len(self.region.matrix) else self.geometry.triangles
        self.geometry = self.geometry._replace(at_end=np.zeros_like(self.geometry.at_end), triangles=triangles)
        self._root = _Part(np.column_stack([self.region.lower, self.region.upper]), slacks, count)

    def tree(self, target: float | None = None) -> list[Json]:
        """The proof of the target, or else of the record's cutoff. A split is left as (column, value)."""
        nodes, waiting = [], [self._root]
        while waiting:
            part = waiting.pop()
            if part.depth > _DEEPEST:
                raise NoCertificate("no leaf can be made strictly convex near the optimum")
            node, children = self._visit(part, target)
            nodes.append(node)
            waiting += reversed(children)
        return nodes

    def _visit(self, part: _Part, target: float | None) -> tuple[Json, list[_Part]]:
        if leaf := self._empty_leaf(part):
            return leaf, []
        if part.planned:
            return self._split(part, part.planned)
        ranges, slacks, lemmas = self._ranges(part)
        admm, history = Admm(Frame(self.columns, ranges, self.widths), self.geometry, part.start), tuple[float, ...]()
        while True:
            self.region.budget.check()
            minorant = admm.run() if admm.size > 1 else admm.minorant()
            goal = self.record.cutoff if target is None else target
            room = 0.05 * (self.record.upper - goal)
            if minorant.estimate >= goal + room:
                return {"lemmas": lemmas} | self._leaf(minorant, slacks, room), []
            history = (*history, max([minorant.estimate, *history[-1:]]))
            if admm.size == 1 or is_exhausted(history, admm.value(), goal + room):
                break
        if admm.size > 1:
            self.descent.improve(np.clip(admm.samples(6, self.random), *self.region.box.T))
        if admm.size == 1 or (target is not None and self.record.upper <= target):
            raise NoCertificate("the objective is flat along a ray of the region")
        best = self.record.best
        is_hard = (
            target is None
            and part.depth >= 4
            and best is not None
            and self.holds(TreeNode(goal, (ranges.tobytes(),)), best.x)
        )
        planned = self._narrowings(ranges, minorant, goal + room) if is_hard else ()
        k, at, _ = self.split_point(admm, ranges)
        return self._split(replace(part, start=admm.saved(), depth=part.depth + 1), planned or ((k, at, 0),))

    def _split(self, part: _Part, planned: tuple[tuple[int, float, int], ...]) -> tuple[Json, list[_Part]]:
        (k, at, kept), *later = planned
        children = []
        for side in (0, 1):
            bounds, named = part.bounds.copy(), list(part.slacks)
            bounds[k, side], named[2 * k + side] = at, part.count
            rest = tuple(later) if side == kept else ()
            children.append(replace(part, bounds=bounds, slacks=tuple(named), count=part.count + 1, planned=rest))
        return {"split": (k, from_binary(at))}, children

    def _narrowings(self, ranges: Floats, minorant: Minorant, goal: float) -> tuple[tuple[int, float, int], ...]:
        """Where the search would narrow a range by dual values, split instead. The outer part is then easy."""
        narrowed = self.narrowed(ranges, minorant, 2 * (goal - minorant.estimate), finished=True)
        if narrowed is None:
            return ()
        share = np.abs(narrowed - ranges[:, ::-1]) / (ranges[:, 1:] - ranges[:, :1] + 1e-300)
        wide = ranges[:, 1] - ranges[:, 0] > 1e-4 * self.widths
        found = sorted((share[k, side], k, side) for k, side in np.argwhere((share < 0.2) & wide[:, None]).tolist())
        least = 1e-5 * self.widths
        return tuple(
            (
                k,
                float(
                    max(narrowed[k, 1], ranges[k, 0] + least[k])
                    if side
                    else min(narrowed[k, 0], ranges[k, 1] - least[k])
                ),
                side,
            )
            for _, k, side in found[:_MOST_NARROWINGS]
        )

    def _empty_leaf(self, part: _Part) -> Json | None:
        region = self.region
        with region.within(part.bounds):
            if region.minimize(np.zeros(region.size)) == Outcome.OPTIMAL:
                return None
        stated = zip(region.system.limits, part.bounds.flat, part.slacks, self._root.slacks, strict=True)
        system = region.system.with_limits(
            [limit if own == first else from_binary(at) for limit, at, own, first in stated]
        )
        if (conflict := program_for(system, region.budget).conflict) is None:
            return None
        products = contradiction(system, conflict, region.budget)["products"]
        return {"empty": True, "products": [[0, part.slacks[slack - 1], weight] for _, slack, weight in products]}

    def _ranges(self, part: _Part) -> tuple[Floats, list[int], list[list[Any]]]:
        """The range of each column, the slack that says so at each end, and the lemmas among those."""
        region, ranges, slacks, lemmas = self.region, part.bounds.copy(), list(part.slacks), list[list[Any]]()
        fixed = set(region.system.equalities)
        with region.within(part.bounds):
            for side in range(ranges.size if len(region.matrix) else 0):
                k, sign = side >> 1, -1 if side & 1 else 1
                if k in fixed:
                    continue
                if region.least_of_column(k, sign) != Outcome.OPTIMAL:
                    raise NoCertificate("a linear program in floats has failed")
                places, end = region.simplex.places(), region.simplex.values()[k]
                if places[k] != Place.UPPER if side & 1 else places[k] != Place.LOWER:
                    tight = [(2 * j + (y < 0), abs(y)) for j, y in region.simplex.slopes() if y and j not in fixed]
                    used = [[part.slacks[s], _text(y)] for s, y in tight if np.isfinite(part.bounds.flat[s])]
                    ranges.flat[side], slacks[side] = end, part.count + len(lemmas)
                    lemmas.append(used)
        return np.sort(ranges, axis=1), slacks, lemmas

    def _leaf(self, minorant: Minorant, slacks: list[int], room: float) -> Json:
        frame = minorant.frame
        columns, radius = [-1, *frame.kept.tolist()], [1.0, *frame.radius[frame.kept].tolist()]
        bends = minorant.shift + room / (2 * len(columns)) + np.maximum(-minorant.multipliers.diagonal(), 0)
        products = [
            [slacks[2 * k], slacks[2 * k + 1], _text(bend / r**2)]
            for k, r, bend in zip(columns[1:], radius[1:], bends[1:].tolist(), strict=True)
        ]
        triangles = []
        for *places, signs, weight in minorant.cuts.tolist():
            i, j, k = map(int, places)
            # The cut is (1 + u_i)(1 ± u_j)(1 ± u_k) plus its mirror image, halved. A minus takes the upper side.
            sides = [2 * columns[i], 2 * columns[j] + (signs >= 2), 2 * columns[k] + int(signs % 2)]
            scaled = weight / (radius[i] * radius[j] * radius[k])
            if i == 0:
                products.append([slacks[sides[1]], slacks[sides[2]], _text(scaled)])
            else:
                triangles.append([*(slacks[s] for s in sides), *(slacks[s ^ 1] for s in sides), _text(scaled / 2)])
        typical = np.maximum(frame.reach, np.concatenate([[1.0], self.region.scale]))
        size = float(typical @ np.abs(minorant.cost) @ typical)
        for k in set(range(len(frame.middle))).difference(columns, self.region.system.equalities):
            reach = float(np.abs(self.columns[k]) @ typical) or 1.0
            products.append([slacks[2 * k], slacks[2 * k + 1], _text(_STIFFNESS * size / reach**2)])
        return {"products": products, "triangles": triangles} if triangles else {"products": products}


def _text(weight: float) -> str:
    return str(from_binary(weight))
