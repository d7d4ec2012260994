"""The whole set of minima of a quadratic, by deciding for one side after another whether it is tight.

At a minimum, f has no slope and no negative curvature along the directions that only loose sides resist. The first
gives equalities, and the second drops branches. Once f is convex on a branch, its minima there are one polyhedron.
Any convex set of minima has its relative interior in that of one face, and so in one branch: the largest of these
polyhedra are the largest convex sets of minima.

Ranges of the columns come along, narrowed by bounds that are strictly above the best value. They drop branches and
show sides to be loose, but never cut a polyhedron.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq_mat

from facewalk.analysis.optima.narrowing import Narrowing
from facewalk.analysis.optima.pieces import Piece, made_tight, minima_with, piece_of
from facewalk.base.bitsets import members
from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO, Vector, from_binary
from facewalk.linear.chart import chart
from facewalk.linear.definite import negative_direction
from facewalk.linear.extent import Extent
from facewalk.linear.float_region import Floats
from facewalk.linear.forms import between
from facewalk.linear.program import program_for
from facewalk.linear.system import Row, System
from facewalk.methods.convex.quadratic import solve_convex
from facewalk.methods.linear.programs import solve_linear
from facewalk.model.quadratic import Quadratic
from facewalk.tree.structure.quadratic_convexity import convexity, is_exactly_convex
from facewalk.tree.task import Task

# With no more undecided sides than this, going through the branches is quicker than bounding them.
_FEW_SIDES = 6


@dataclass(frozen=True)
class _Branch:
    tight: int = 0
    loose: int = 0
    ranges: Floats | None = None
    is_narrowed: bool = False


class Ties:
    """``pieces`` is valid at every moment, for the best value so far."""

    def __init__(self, task: Task, f: Quadratic) -> None:
        self.task, self.f, self.system = task, f, task.system
        fixed = set(self.system.equalities)
        self.sides = [s for s, limit in enumerate(self.system.limits) if limit is not None and s >> 1 not in fixed]
        self._points: dict[Vector, Piece] = {}
        self._larger: list[Piece] = []
        self._finished: set[tuple[int, int]] = set()

    def pieces(self) -> list[Piece]:
        best = self.task.record.best
        assert best is not None
        return [piece for piece in (*self._larger, *self._points.values()) if self.f.value(piece.x) == best.value]

    def run(self) -> None:
        # Sides that the rows pin would each double the branches, though f may be convex once they are known.
        pinned = [] if self._is_convex(self.system) else Extent(self.system, self.task.budget).equalities
        waiting = [_Branch(tight=sum(1 << side for side in set(pinned).intersection(self.sides)))]
        while waiting:
            self.task.budget.check()
            self.task.budget.nodes += 1
            waiting += self._expand(waiting.pop())

    @cached_property
    def _narrowing(self) -> Narrowing | None:
        with suppress(Unsuited):
            return Narrowing(self.task, self.f)
        return None

    def _expand(self, branch: _Branch) -> Iterator[_Branch]:
        if (branch.tight, branch.loose) in self._finished:
            return
        system = self._polyhedron(branch)
        if system is None or not self._meets(system, branch.ranges):
            return
        if self._is_convex(system) and self._finish(system):
            self._finished.add((branch.tight, branch.loose))
            return
        undecided = [s for s in self.sides if not branch.loose >> s & 1 and not branch.tight >> (s & ~1) & 3]
        if not undecided:
            # f is constant here, so only the test of convexity can have failed.
            self._keep(system, program_for(system, self.task.budget).point)
        elif len(undecided) > _FEW_SIDES and not branch.is_narrowed and self._narrowing is not None:
            for ranges in self._narrowing.parts(branch.ranges):
                yield self._within(branch, undecided, ranges)
        else:
            yield from self._decide(branch, undecided)

    def _polyhedron(self, branch: _Branch) -> System | None:
        """The tight sides and the equalities of stationarity. None if f curves down where nothing resists."""
        system, f = made_tight(self.system, members(branch.tight)), self.f
        if not branch.loose and self.sides:
            return system
        resisting = {s >> 1 for s in self.sides if not branch.loose >> s & 1}.union(self.system.equalities)
        limits = [ZERO if s >> 1 in resisting else None for s in range(len(system.limits))]
        basis = chart(system.with_limits(limits), 0).basis
        if not basis.ncols():
            return system
        normals = basis.transpose() * f.hessian
        if negative_direction(normals * basis, self.task.budget) is not None:
            return None
        levels = (fmpq_mat([list(f.linear)]) * basis).entries()
        return system.with_rows(Row.dense(row, -a, -a) for row, a in zip(normals.tolist(), levels, strict=True))

    def _meets(self, system: System, ranges: Floats | None) -> bool:
        limits = list(system.limits)
        for side, end in enumerate(() if ranges is None else map(from_binary, ranges.ravel().tolist())):
            old = limits[side]
            limits[side] = end if old is None else (min if side & 1 else max)(old, end)
        return program_for(system.with_limits(limits), self.task.budget).conflict is None

    def _is_convex(self, system: System) -> bool:
        shape = convexity(system, self.f, self.task.budget)
        return shape if isinstance(shape, bool) else is_exactly_convex(system, self.f, shape.on_hull, self.task.budget)

    def _finish(self, system: System) -> bool:
        """Keep the minima of a convex branch. False if they could not be found exactly."""
        part, best = self.task.on(system), self.task.record.best
        assert best is not None
        for x in (best.x, part.program.point):
            if system.contains(x) and (ties := minima_with(system, part.program, self.f, x)):
                self._keep(ties, x)
                return True
        part.record.gap = 0.0
        (solve_convex if self.f.products else solve_linear)(part, self.f)
        found = part.record.best
        if found is None or (ties := minima_with(system, part.program, self.f, found.x)) is None:
            return part.record.bound > best.upper
        self._keep(ties, found.x)
        return True

    def _keep(self, ties: System, x: Vector) -> None:
        record = self.task.record
        point = record.offer(x)
        assert point is not None and record.best is not None
        if point.value > record.best.value:
            return
        piece = piece_of(ties, self.task.budget)
        if any(other.holds(piece) for other in self._larger):
            return
        if not piece.dimension:
            self._points[piece.x] = piece
            return
        self._points = {y: other for y, other in self._points.items() if not ties.contains(y)}
        self._larger = [*(other for other in self._larger if not piece.holds(other)), piece]

    def _within(self, branch: _Branch, undecided: list[int], ranges: Floats) -> _Branch:
        loose = branch.loose
        for side in undecided:
            limit, end = self.system.limits[side], from_binary(float(ranges.flat[side]))
            loose |= bool(end < limit if side & 1 else end > limit) << side
        return _Branch(branch.tight, loose, ranges, is_narrowed=True)

    def _decide(self, branch: _Branch, undecided: list[int]) -> Iterator[_Branch]:
        side, ranges, is_narrowed = undecided[0], branch.ranges, branch.is_narrowed
        if ranges is not None and self._narrowing is not None:
            shares = self._narrowing.shares(ranges)
            side = max(undecided, key=lambda s: shares[s >> 1])
            is_narrowed = is_narrowed and bool(shares[side >> 1] < 0.05)
            ranges = ranges.copy()
            ranges[side >> 1] = between(self.system.limits[side], self.system.limits[side])
        yield replace(branch, loose=branch.loose | 1 << side)
        yield _Branch(branch.tight | 1 << side, branch.loose, ranges, is_narrowed)
