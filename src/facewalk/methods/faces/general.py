"""Any other objective: interval subdivision finds the stationary points of each face that could beat the best point.

Faces are opened from the region downwards. One whose enclosure of f is too high is dropped with all its own faces.
"""

from __future__ import annotations

import math
from array import array
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from facewalk.base.numbers import ONE, Vector, enclose, nearest, rational
from facewalk.kernels.intervals.code import Shape
from facewalk.kernels.intervals.faceboxes import FaceBoxes
from facewalk.kernels.intervals.forms import Forms
from facewalk.kernels.intervals.tape import Tape
from facewalk.linear.chart import Chart, chart
from facewalk.linear.float_region import near, within_ranges
from facewalk.linear.forms import AffineMap, Interval
from facewalk.methods.faces.linear import directions
from facewalk.model.graph import AffineTerms, Graph
from facewalk.polyhedra.lattice import Face, Lattice
from facewalk.polyhedra.skeleton import Skeleton
from facewalk.tree.loop import Expansion, TreeNode
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.stalls import Stalls, Undecidable
from facewalk.tree.structure.objective import Structure
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task

# About this many interval operations make one dive, which keeps the loop responsive.
_WORK_PER_DIVE = 400_000


@dataclass(frozen=True)
class FaceView:
    """The objective and the rows in the coordinates of one face."""

    chart: Chart
    tape: Tape
    rows: Forms
    boxes: FaceBoxes

    @property
    def steps_per_dive(self) -> int:
        return min(200, 1 + _WORK_PER_DIVE // (self.tape.code.size * (1 + self.tape.dimension) ** 2))


class Faces:
    """Phases 1 and 2 for the interval kernels."""

    def __init__(self, task: Task, compiled: CompiledGraph, every: bool = False) -> None:
        self.task, self.every, self.program = task, every, compiled
        self.columns = AffineMap.of_columns(task.system)
        self.variables = AffineMap.of_columns(replace(task.system, rows=()))
        self._tape = self.program.tape()
        self._vertex_bounds: dict[int, tuple[Vector, float]] = {}
        self.skeleton: Skeleton = task.skeleton(self.visit)
        self.lattice = Lattice(self.skeleton, task.budget)
        self.view = lru_cache(maxsize=2048)(self._view)

    def visit(self, vertex: Vector) -> float:
        """A lower bound of f at the vertex, which is offered if it may be the best."""
        if id(vertex) not in self._vertex_bounds:
            shape, (bound, _) = self._tape.enclose([end for a in vertex for end in enclose(a)])
            if shape == Shape.UNDEFINED:
                bound = math.inf
            elif bound < self.task.record.upper:
                bound = max(bound, self.task.record.examine(vertex))
            self._vertex_bounds[id(vertex)] = vertex, bound
        return self._vertex_bounds[id(vertex)][1]

    def box(self, face: Face, reach: list[Interval] | None = None) -> list[float] | None:
        """The least box around the face, in its own coordinates. None if that lies outside the reach."""
        box: list[float] = []
        for j in self.view(face.sides).chart.free:
            moves = [self.skeleton.rays[k][j] for k in face.rays]
            moves += [sign * line[j] for line in self.skeleton.lines for sign in (1, -1)]
            low = -math.inf if any(a < 0 for a in moves) else min(self._corners[k][j][0] for k in face.vertices)
            high = math.inf if any(a > 0 for a in moves) else max(self._corners[k][j][1] for k in face.vertices)
            box += (low, high) if reach is None else (max(low, reach[j][0]), min(high, reach[j][1]))
            if box[-2] > box[-1]:
                return None
        return box

    @cached_property
    def _corners(self) -> list[list[Interval]]:
        return [[enclose(a) for a in vertex] for vertex in self.skeleton.vertices]

    def _view(self, sides: int) -> FaceView:
        coordinates = chart(self.task.system, sides)
        tape, rows = self.program.tape(coordinates), self.columns.rounded(coordinates)
        reach = self.variables.rounded(coordinates) if directions(self.skeleton) else rows
        return FaceView(coordinates, tape, rows, FaceBoxes(tape, rows, reach, self.every))


class _FaceRule:
    """A node is a face's tight sides, and a box in it. Before it is opened, it has the face's dimension in place of the
    box, and the sides that its own faces may not have, because those are reached by way of another face."""

    def __init__(self, structure: Structure, faces: Faces, stalls: Stalls, reach: list[Interval] | None) -> None:
        self.structure, self.faces, self.stalls, self.reach = structure, faces, stalls, reach
        self.record = faces.task.record

    def expand(self, node: TreeNode) -> Expansion:
        sides, *rest = node.data
        if len(rest) == 1:
            return self._dive(sides, rest[0], node.bound)
        return self._open(self.faces.lattice.face(rest[0], sides), rest[1], node.bound)

    def holds(self, node: TreeNode, x: Vector) -> bool:
        """A point belongs to the one face in whose relative interior it lies."""
        sides, *rest = node.data
        tight = sum(1 << side for side in self.faces.task.system.tight(x) or ())
        if len(rest) == 2:
            return bool(tight & sides == sides and not tight & rest[1])
        return tight == sides and within_ranges(rest[0], [nearest(x[j]) for j in self.faces.view(sides).chart.free])

    def _open(self, face: Face, barred: int, bound: float) -> Expansion:
        faces = self.faces
        if face.dimension == 0:
            return Expansion(floor=faces.visit(faces.skeleton.vertices[face.vertices[0]]))
        box = faces.box(face, self.reach)
        shape, (least, _) = (Shape.UNDEFINED, (0, 0)) if box is None else faces.view(face.sides).tape.enclose(box)
        if shape == Shape.UNDEFINED:
            return Expansion()
        bound = max(bound, least)
        if bound >= self.record.cutoff:
            return Expansion(floor=bound)
        children = [TreeNode(bound, (face.sides, array("d", box or ()).tobytes()))]
        for facet in faces.lattice.below(face):
            if not facet.sides & barred:
                children.append(TreeNode(bound, (facet.sides, facet.dimension, barred)))
                barred |= facet.sides & ~face.sides
        return Expansion(children)

    def _dive(self, sides: int, box: bytes, bound: float) -> Expansion:
        view, record = self.faces.view(sides), self.record
        left, stuck, floor, point, taken = view.boxes.dive(box, bound, record.cutoff, record.gap, view.steps_per_dive)
        if point is not None:
            self._offer(view, point)
        for stuck_bound, stuck_box in stuck:
            floor = min(floor, stuck_bound)
            if stuck_bound < record.cutoff:
                self.stalls.note(stuck_bound, view.rows.ranges(stuck_box)[: self.faces.task.system.size])
        return Expansion([TreeNode(child_bound, (sides, child)) for child_bound, child in left], floor, taken, taken)

    def _offer(self, view: FaceView, point: list[float]) -> None:
        x = view.chart.point([rational(a) for a in point])
        self.structure.propose(near(x))
        if self.faces.task.system.contains(x):
            self.record.offer(x, exact=False)


def _face_rule(task: Task, graph: Graph, reach: list[Interval] | None) -> _FaceRule:
    structure = Structure(task, graph)
    return _FaceRule(structure, Faces(task, structure.compiled), Stalls(task), reach)


class FaceSearch:
    """``hull`` is a chart of the region, and its coordinates as linear forms of the variables."""

    def __init__(self, structure: Structure, stalls: Stalls) -> None:
        self.structure, self.stalls, self.faces = structure, stalls, Faces(structure.task, structure.compiled)
        self.vertices, self.rays = self.faces.skeleton.vertices, directions(self.faces.skeleton)

    @property
    def hull(self) -> tuple[Chart, list[AffineTerms]]:
        top = self.faces.view(self.faces.lattice.top.sides).chart
        return top, [((j, ONE),) for j in top.free]

    def within(self, reach: list[Interval] | None, steps: float) -> None:
        """Search for so many steps, within ranges outside which f is at least the cutoff."""
        task, top = self.structure.task, self.faces.lattice.top
        floor = math.inf if reach is None else task.record.cutoff
        spec = RuleSpec("faces" if reach is None else "confined faces", task, _face_rule, (self.structure.graph, reach))

        def run() -> None:
            rule = _FaceRule(self.structure, self.faces, self.stalls, reach)
            if not Search(spec, rule, [TreeNode(-math.inf, (top.sides, top.dimension, 0))], floor).run(steps):
                raise Undecidable

        self.stalls.watch(run)
