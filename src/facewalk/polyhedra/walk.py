"""Phase 1: the breadth-first walk over basic feasible partitions (Arsham, Gradišar and Indihar Štemberger).

From each vertex, every nonbasic column leaves its bound in turn. A finite step gives a neighbour and an edge, and an
infinite one an extreme ray. At a degenerate vertex some basic columns are tight too, and many partitions name the one
point. Only one of them is visited: the edges are then the extreme rays of the cone that the tight basic columns cut
out of the nonbasic orthant. A vertex, a ray and an edge are each known by their tight sides.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator

from facewalk.base.bitsets import members
from facewalk.base.budget import Budget
from facewalk.base.numbers import Vector
from facewalk.linear.simplex import LinearProgram
from facewalk.linear.system import System
from facewalk.linear.tableau import Rates, Tableau
from facewalk.polyhedra.cone import extreme_rays
from facewalk.polyhedra.skeleton import Walk


def walk(system: System, budget: Budget, on_vertex: Callable[[Vector], object] | None = None) -> Walk:
    """Enumerate the region. ``on_vertex`` is called with each vertex as it is found."""
    program = LinearProgram(system, budget)
    if program.conflict is not None:
        return Walk(system, -1)
    return _Walker(system, budget, on_vertex).run(program.tableau)


class _Walker:
    def __init__(self, system: System, budget: Budget, on_vertex: Callable[[Vector], object] | None) -> None:
        self.system, self.budget, self.on_vertex = system, budget, on_vertex
        self.all_sides = sum([1 << side for side, limit in enumerate(system.limits) if limit is not None])
        # Columns that no edge moves: equalities, stated or implied, and the variables that stand for lines.
        self.held = set(system.equalities)
        self.vertices: list[Vector] = []
        self.partitions: list[str] = []
        self.numbers: dict[int, int] = {}
        self.rays: list[Vector] = []
        self.ray_numbers: dict[int, int] = {}
        self.edges: list[tuple[int, int]] = []
        self.unbounded_edges: list[tuple[int, int]] = []
        # The sides of the edges that have been walked from one end only.
        self.open_edges: set[int] = set()

    def run(self, start: Tableau) -> Walk:
        lines = self._reach_vertex(start)
        self._make_held_nonbasic(start)
        sides = sum([1 << side for side, limit in enumerate(start.limits) if start.values[side >> 1] == limit])
        self._add_vertex(start, sides)
        first = list(self._directions(start, sides))
        # A side that no edge at one vertex leaves is an implied equality.
        self.held |= {side >> 1 for side in members(sides)} - {k for rates in first for k, _ in rates}
        queue = deque(self._neighbours(start, sides, first))
        self._make_held_nonbasic(start)
        while queue:
            tableau, sides = queue.popleft()
            queue += self._neighbours(tableau, sides, list(self._directions(tableau, sides)))
        return Walk(
            self.system,
            dimension=len(lines) + sum(k not in self.held for k in start.nonbasic),
            vertices=tuple(self.vertices),
            rays=tuple(self.rays),
            lines=lines,
            vertex_sides=tuple(self.numbers),
            ray_sides=tuple(self.ray_numbers),
            partitions=tuple(self.partitions),
            edges=tuple(self.edges),
            unbounded_edges=tuple(self.unbounded_edges),
        )

    def _reach_vertex(self, tableau: Tableau) -> tuple[Vector, ...]:
        """Move each free nonbasic variable until a side stops it. Those that nothing stops give the lines."""
        lines = []
        for j, column in enumerate(tableau.nonbasic):
            if self.all_sides >> 2 * column & 3:
                continue
            self.budget.check()
            for sign in (-1, 1):
                rates = tableau.rates(j, sign)
                step, sides = tableau.ratio_test(rates)
                if step is not None:
                    tableau.advance(rates, step, min(sides))
                    break
            else:
                lines.append(tableau.direction(rates))
                self.held.add(column)
        return tuple(lines)

    def _make_held_nonbasic(self, tableau: Tableau) -> None:
        """Afterwards a held column that is still basic depends on held columns only."""
        for i, column in enumerate(tableau.basic):
            if column in self.held:
                self.budget.check()
                for j, a in enumerate(tableau.row(i)):
                    if a and tableau.nonbasic[j] not in self.held:
                        tableau.pivot(i, j)
                        break

    def _directions(self, tableau: Tableau, sides: int) -> Iterator[Rates]:
        """The direction of each edge at a vertex, in the order of the columns that leave their bounds."""
        movable = sorted([(k, j) for j, k in enumerate(tableau.nonbasic) if k not in self.held])
        signs = [(j, _inward(sides, k)) for k, j in movable]
        cuts = []
        for i, k in enumerate(tableau.basic):
            if sides >> 2 * k & 3 and k not in self.held:
                self.budget.check()
                row, inward = tableau.row(i), _inward(sides, k)
                cut = [row[j] if sign == inward else -row[j] for j, sign in signs]
                if min(cut, default=0) < 0:
                    cuts.append(cut)
        if not cuts:
            for j, sign in signs:
                self.budget.check()
                yield tableau.rates(j, sign)
            return
        for ray in sorted(extreme_rays(len(signs), cuts, self.budget), key=lambda ray: [not y for y in ray]):
            self.budget.check()
            changes = [0] * len(tableau.nonbasic)
            for (j, sign), y in zip(signs, ray, strict=True):
                changes[j] = sign * y
            yield tableau.combined_rates(changes)

    def _neighbours(self, tableau: Tableau, sides: int, directions: list[Rates]) -> list[tuple[Tableau, int]]:
        """Record the edges at a vertex, and return the vertices that are new."""
        here = self.numbers[sides]
        found = []
        for rates in directions:
            parallel = self.all_sides & ~sum([3 << 2 * k for k, _ in rates])
            edge = sides & parallel
            if edge in self.open_edges:
                self.open_edges.remove(edge)
                continue
            self.budget.check()
            step, reached = tableau.ratio_test(rates)
            if step is None:
                if parallel not in self.ray_numbers:
                    self.ray_numbers[parallel] = len(self.rays)
                    self.rays.append(tableau.direction(rates))
                self.unbounded_edges.append((here, self.ray_numbers[parallel]))
                continue
            there = edge | sum([1 << side for side in reached])
            if there not in self.numbers:
                neighbour = tableau.copy()
                neighbour.move(rates, step)
                self._restore_basis(neighbour, there)
                self._add_vertex(neighbour, there)
                found.append((neighbour, there))
            self.open_edges.add(edge)
            self.edges.append((here, self.numbers[there]))
        return found

    def _restore_basis(self, tableau: Tableau, sides: int) -> None:
        """Exchange each nonbasic column that has left its bounds for a tight one, which exists at a vertex."""
        for j, column in enumerate(tableau.nonbasic):
            if not sides >> 2 * column & 3 and column not in self.held:
                tight = [i for i, k in enumerate(tableau.basic) if sides >> 2 * k & 3 and tableau.matrix[i, j]]
                tableau.pivot(tight[0], j)
        self._make_held_nonbasic(tableau)

    def _add_vertex(self, tableau: Tableau, sides: int) -> None:
        self.numbers[sides] = len(self.vertices)
        self.vertices.append(tableau.point)
        self.partitions.append(self._partition(tableau, sides))
        if self.on_vertex is not None:
            self.on_vertex(self.vertices[-1])

    def _partition(self, tableau: Tableau, sides: int) -> str:
        """A row's slack is measured from its upper bound if it has one, so only a range can have the digit 2."""
        digits = ["1"] * len(tableau.values)
        for k in tableau.nonbasic:
            at = sides >> 2 * k & 3
            far = at >= 2 if k < len(tableau.nonbasic) else at == 1 and tableau.limits[2 * k + 1] is not None
            digits[k] = "2" if far else "0"
        return "".join(digits)


def _inward(sides: int, column: int) -> int:
    """The sign of a move away from the column's tight side."""
    return 1 if sides >> 2 * column & 1 else -1
