"""Quadratic objectives, exactly.

If a quadratic has a minimum on a polyhedron without lines, it has one at a vertex or at the stationary point of a face
on which it is strictly convex: along a flat or concave direction it can be moved to the boundary. Every face of such
a face is one too, so the family is grown upwards from the vertices.

It has a minimum unless it is unbounded along a ray (Frank and Wolfe; Eaves). Such a ray d has d'Hd < 0, or it has
d'Hd = 0 and a negative slope from some vertex. Both are found by minimising d'Hd over a section of the cone of rays.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from flint import fmpq_mat

from facewalk.base.budget import Budget
from facewalk.base.numbers import ZERO, Vector, dot
from facewalk.linear.chart import Chart, chart
from facewalk.linear.definite import is_positive_definite
from facewalk.linear.system import System
from facewalk.model.quadratic import Quadratic
from facewalk.polyhedra.enumeration import enumerate_skeleton
from facewalk.polyhedra.lattice import Lattice
from facewalk.polyhedra.skeleton import Skeleton
from facewalk.presolve.rays import cone_section, without_lines
from facewalk.tree.loop import Expansion, TreeNode
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.task import Task
from facewalk.tree.verdicts import unbounded_along

_VERTICES_PER_STEP = 4


def solve_quadratic(task: Task, objective: Quadratic) -> None:
    skeleton = task.skeleton()
    if skeleton.lines:
        skeleton = enumerate_skeleton(without_lines(task, objective, skeleton.lines), task.budget, task.record.offer)
    if skeleton.rays:
        for ray in flat_rays(skeleton.system, objective, skeleton.vertices[0], task.budget):
            for vertex in skeleton.vertices:
                task.budget.check()
                if dot(objective.gradient(vertex), ray) < 0:
                    raise unbounded_along(vertex, ray)
    rule, count = _VertexRule(task, skeleton), len(skeleton.vertices)
    Search(RuleSpec("quadratic faces", task, _VertexRule, (skeleton,)), rule, [TreeNode(-math.inf, (0, count))]).run()
    task.record.close()


class _VertexRule:
    """A node is a range of vertices, and stands for the faces whose first vertex is among them. Nothing is pruned."""

    def __init__(self, task: Task, skeleton: Skeleton) -> None:
        self.task, self.lattice = task, Lattice(skeleton, task.budget)

    def expand(self, node: TreeNode) -> Expansion:
        (first, end), record = node.data, self.task.record
        if end - first > _VERTICES_PER_STEP:
            middle = (first + end) // 2
            return Expansion([TreeNode(-math.inf, (first, middle)), TreeNode(-math.inf, (middle, end))], nodes=0)
        assert isinstance(record.objective, Quadratic)
        for x in _candidates(self.lattice, record.objective, range(first, end), self.task.budget):
            record.offer(x)
        assert record.best is not None
        return Expansion(floor=record.best.lower, nodes=0)


def all_candidates(polytope: System, objective: Quadratic, budget: Budget) -> Iterator[Vector]:
    """Points of which one is a minimum."""
    skeleton = enumerate_skeleton(polytope, budget)
    return _candidates(Lattice(skeleton, budget), objective, range(len(skeleton.vertices)), budget)


def _candidates(lattice: Lattice, objective: Quadratic, vertices: Iterable[int], budget: Budget) -> Iterator[Vector]:
    """These vertices, and the feasible stationary points of the faces that have one of them as their first vertex and
    on which the objective is strictly convex."""
    skeleton = lattice.skeleton
    for vertex in vertices:
        yield skeleton.vertices[vertex]
        level = [lattice.face(0, skeleton.vertex_sides[vertex])]
        while level:
            above = {
                cover.sides: cover for face in level for cover in lattice.above(face) if cover.vertices[0] == vertex
            }
            level = []
            for face in above.values():
                budget.check()
                coordinates = chart(skeleton.system, face.sides)
                hessian, slope = on_chart(objective, coordinates)
                if is_positive_definite(hessian):
                    level.append(face)
                    x = coordinates.point(hessian.solve(-slope).entries())
                    if skeleton.system.contains(x):
                        yield x


def on_chart(objective: Quadratic, coordinates: Chart) -> tuple[fmpq_mat, fmpq_mat]:
    """The Hessian, and the gradient at the origin, in the chart's coordinates."""
    size, across = len(objective.linear), coordinates.basis.transpose()
    gradient = objective.hessian * fmpq_mat(size, 1, list(coordinates.origin)) + fmpq_mat(size, 1, objective.linear)
    return across * objective.hessian * coordinates.basis, across * gradient


def flat_rays(system: System, objective: Quadratic, start: Vector, budget: Budget) -> list[Vector]:
    """The extreme ones of the rays with d'Hd = 0, unless one with d'Hd < 0 shows that f is unbounded."""
    form = Quadratic(ZERO, (ZERO,) * system.size, objective.products)
    flat = []
    for ray in all_candidates(cone_section(system), form, budget):
        curvature = form.curvature(ray)
        if curvature < 0:
            raise unbounded_along(start, ray)
        if not curvature:
            flat.append(ray)
    return flat
