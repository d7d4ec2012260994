"""The face method carried out in full, for showing. Nothing is dropped for being worse than the best point."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

from facewalk.analysis.stationary.points import Stationary, of_graph, of_quadratic
from facewalk.base.budget import Budget, LimitReached
from facewalk.methods.faces.general import Faces
from facewalk.model.graph import Graph
from facewalk.model.problem import Model
from facewalk.model.quadratic import Quadratic
from facewalk.model.settings import Settings
from facewalk.polyhedra.lattice import Face, Lattice
from facewalk.polyhedra.region import Region
from facewalk.polyhedra.skeleton import Walk
from facewalk.polyhedra.walk import walk
from facewalk.solver.prepare import new_task, prepare
from facewalk.tree.record import Objective, Point
from facewalk.tree.taping import CompiledGraph

MOST_VERTICES = 5000
MOST_FACES = 5000


@dataclass(frozen=True)
class Working:
    """Values are those of the function that is minimised. ``faces`` has those above the vertices, if all were seen."""

    region: Region
    skeleton: Walk
    objective: Objective
    at_vertices: list[Point | None]
    faces: list[Face] | None
    stationary: list[Stationary]


def work_through(problem: Model, settings: Settings, budget: Budget) -> Working:
    task = new_task(problem, settings, budget)
    prepare(task, problem, settings)
    objective, counter = task.record.objective, itertools.count(1)
    assert objective is not None

    def count(_: object) -> None:
        if next(counter) > MOST_VERTICES:
            raise LimitReached(f"the region has more than {MOST_VERTICES} vertices")

    # A region of its own, so that all that follows numbers the vertices as the walk does.
    task.restrict(task.system)
    skeleton = task.region.enumerated = walk(task.system, budget, count)
    lattice = Lattice(skeleton, budget)
    dimensions = range(max(1, len(skeleton.lines)), skeleton.dimension + 1)
    faces = list(itertools.islice((face for k in dimensions for face in lattice.faces(k)), MOST_FACES + 1))
    at_vertices = []
    for vertex in skeleton.vertices:
        budget.check()
        at_vertices.append(task.record.measure(vertex))
    if len(faces) > MOST_FACES:
        return Working(task.region, skeleton, objective, at_vertices, None, [])
    stationary: list[Stationary] = []
    kernels = Faces(task, CompiledGraph(objective), every=True) if isinstance(objective, Graph) else None
    for face in faces:
        budget.check()
        if isinstance(objective, Quadratic) and objective.products:
            stationary += of_quadratic(task, objective, face)
        elif isinstance(objective, Graph) and kernels is not None:
            stationary += of_graph(kernels, objective, face)
    return Working(task.region, skeleton, objective, at_vertices, faces, stationary)
