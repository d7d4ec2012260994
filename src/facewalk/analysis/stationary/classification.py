"""The stationary points of all faces, and what each is for the constrained problem.

The directions that stay feasible from a point form a cone. A local minimum has no negative slope along its rays, which
is to say that the multipliers have the right signs. The rays without slope and the face itself span the critical cone.
A quadratic has a local minimum just if it also has no negative curvature on that cone (Contesse). For any other f,
positive curvature there is enough, and negative curvature rules it out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq, fmpq_mat

from facewalk.analysis.optima.listing import described
from facewalk.analysis.optima.pieces import excess_over, middle
from facewalk.analysis.stationary.clusters import widened
from facewalk.analysis.stationary.interval_matrix import IntervalMatrix
from facewalk.analysis.stationary.points import Stationary, of_graph, of_quadratic
from facewalk.base.bitsets import members
from facewalk.base.budget import Budget, LimitReached
from facewalk.base.numbers import ONE, ZERO, Vector, dot, enclose, nearest, rational
from facewalk.linear.definite import negative_direction
from facewalk.linear.system import Row, System
from facewalk.methods.faces.general import Faces
from facewalk.methods.faces.quadratic import all_candidates
from facewalk.model.graph import Graph
from facewalk.model.optima import StationaryKind, StationaryPoint
from facewalk.model.problem import Model
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.model.settings import Settings
from facewalk.polyhedra.enumeration import enumerate_skeleton
from facewalk.polyhedra.lattice import Face, Lattice
from facewalk.polyhedra.skeleton import Skeleton
from facewalk.solver.prepare import new_task, prepare
from facewalk.tree.record import Point, Verdict
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task

# Whether f times a sign has a local minimum, or None if that is not known.
_Test = Callable[[int], bool | None]


def stationary_points(problem: Model, settings: Settings) -> list[StationaryPoint]:
    task = new_task(problem, settings, Budget(settings.time_limit))
    try:
        with np.errstate(all="ignore"):
            prepare(task, problem, settings)
            return list(_Classifier(problem, task).points())
    except Verdict:  # The region is empty.
        return []
    except LimitReached as error:
        raise TimeoutError(f"the stationary points were not all found: {error}") from None


class _Classifier:
    def __init__(self, problem: Model, task: Task) -> None:
        self.problem, self.task, self.objective = problem, task, task.record.objective
        self.skeleton = task.skeleton()
        self.faces = (
            Faces(task, CompiledGraph(self.objective), every=True) if isinstance(self.objective, Graph) else None
        )

    def points(self) -> Iterator[StationaryPoint]:
        lattice = Lattice(self.skeleton, self.task.budget)
        for dimension in range(self.skeleton.dimension + 1):
            for face in lattice.faces(dimension):
                self.task.budget.check()
                yield from filter(None, map(self._marked, self._stationary(face)))

    def _middle(self, face: Face) -> Vector:
        return middle([self.skeleton.vertices[k] for k in face.vertices], [self.skeleton.rays[k] for k in face.rays])

    def _stationary(self, face: Face) -> list[Stationary]:
        objective = self.objective
        if not face.dimension:
            return [Stationary("point", face, self._middle(face))]
        if isinstance(objective, Quadratic):
            return of_quadratic(self.task, objective, face)
        if isinstance(objective, Ratio):
            return self._of_ratio(objective, face)
        assert objective is not None and self.faces is not None
        found = of_graph(self.faces, objective, face)
        return [replace(one, x=self._middle(face)) if one.kind == "flat" else one for one in found]

    def _of_ratio(self, ratio: Ratio, face: Face) -> list[Stationary]:
        """A ratio that is stationary somewhere on a face is constant on it."""
        skeleton, x = self.skeleton, self._middle(face)
        steps = [tuple((a - b) / 2 for a, b in zip(skeleton.vertices[k], x, strict=True)) for k in face.vertices]
        steps += [*(skeleton.rays[k] for k in face.rays), *skeleton.lines]
        inside = [x, *(tuple(a + b for a, b in zip(x, step, strict=True)) for step in steps)]
        if (start := next((y for y in inside if ratio.denominator.value(y)), None)) is None:
            return []
        excess = excess_over(ratio, ratio.value(start), 1)
        return [] if any(map(excess.value, inside)) else [Stationary("flat", face, start)]

    def _marked(self, found: Stationary) -> StationaryPoint | None:
        """None where f is not defined."""
        problem, face, point = self.problem, found.face, None
        if found.x:
            is_exact = isinstance(found.x[0], fmpq)
            point = self.task.record.measure(tuple(map(rational, found.x)), is_exact)
            if point is None and is_exact and found.kind == "point":
                return None
        x, value, exact = described(problem, point)
        return StationaryPoint(
            kind="undecided" if point is None or found.kind == "possible" else self._kind(found, point),
            x=problem.named([nearest(rational(a)) for a in found.x]) if found.x and x is None else x,
            value=value,
            exact=exact,
            face_dimension=face.dimension,
            active=list(dict.fromkeys(problem.labels(members(face.sides)).values())),
            flat=found.kind == "flat",
            ranges=problem.named(found.spread) if found.spread else None,
        )

    def _kind(self, found: Stationary, point: Point) -> StationaryKind:
        system, sides = self.task.system, found.face.sides
        tight = system.with_limits([ZERO if sides >> side & 1 else None for side in range(len(system.limits))])
        test = self._test(found, point, enumerate_skeleton(tight, self.task.budget))
        names: list[StationaryKind] = ["local minimum", "local maximum"]
        answers = []
        for sign, name in zip((1, -1), names if self.problem.sense == "minimize" else names[::-1], strict=True):
            answers.append(test(sign))
            if answers[-1]:
                return name
        return "undecided" if None in answers else "neither"

    def _test(self, found: Stationary, point: Point, cone: Skeleton) -> _Test:
        f, budget = self.objective, self.task.budget
        if isinstance(f, Ratio):
            f = excess_over(f, f.value(point.x), 1 if f.denominator.value(point.x) > 0 else -1)
        if isinstance(f, Quadratic):
            slope, hessian = f.gradient(point.x), f.hessian
            return lambda sign: _is_exact_minimum([sign * a for a in slope], hessian * sign, cone, budget)
        assert self.faces is not None
        tape, at = self.faces.program.tape(), np.array([enclose(a) for a in point.x]).reshape(-1, 2)
        around = widened(np.array(found.enclosure) if found.enclosure else at, 1e-12)
        bend = IntervalMatrix.of(tape, around, 2)
        # Without a bounded Hessian there may be a kink, where the slope at the point alone says too little.
        gradient = IntervalMatrix.of(tape, at if point.exact and bend is not None else around, 1)
        if gradient is None:
            return lambda _: None
        is_flat = found.kind == "flat"
        return lambda sign: _is_minimum(
            gradient if sign > 0 else -gradient, bend if sign > 0 or bend is None else -bend, cone, is_flat, budget
        )


def _is_exact_minimum(gradient: list[fmpq], hessian: fmpq_mat, cone: Skeleton, budget: Budget) -> bool:
    slopes = [dot(gradient, ray) for ray in cone.rays]
    if any(slope < 0 for slope in slopes):
        return False
    level = [ray for ray, slope in zip(cone.rays, slopes, strict=True) if not slope]
    basis = _columns([*cone.lines, *level], len(gradient))
    return _is_copositive(basis.transpose() * hessian * basis, len(cone.lines), budget)


def _is_minimum(
    gradient: IntervalMatrix, hessian: IntervalMatrix | None, cone: Skeleton, is_flat: bool, budget: Budget
) -> bool | None:
    slopes = [gradient.slope(ray) for ray in cone.rays]
    if any(high < 0 for _, high in slopes):
        return False
    if all(low > 0 for low, _ in slopes) and (is_flat or not cone.lines):
        return True
    if hessian is None:
        return None
    size = cone.system.size
    level = [ray for ray, (_, high) in zip(cone.rays, slopes, strict=True) if not high]
    if not _is_copositive(-(-hessian).least_form(_columns([*cone.lines, *level], size)), len(cone.lines), budget):
        return False
    doubtful = [ray for ray, (low, _) in zip(cone.rays, slopes, strict=True) if low <= 0]
    if all(low >= 0 for low, _ in slopes) and hessian.is_definite_on(_columns([*cone.lines, *doubtful], size)):
        return True
    return None


def _is_copositive(form: fmpq_mat, free: int, budget: Budget) -> bool:
    """Whether u'Mu >= 0 for every u whose entries after the first ``free`` are nonnegative."""
    size = form.nrows()
    if not size or negative_direction(form, budget) is None:
        return True
    inner = fmpq_mat(free, free, [form[i, j] for i in range(free) for j in range(free)])
    if free and negative_direction(inner, budget) is not None:
        return False
    # The least value on a simplex, with a corner for each sign of a free entry.
    corners = [*((i, 1) for i in range(size)), *((i, -1) for i in range(free))]
    products = {
        (p, q): form[i, j] * s * t * (1 if p == q else 2)
        for p, (i, s) in enumerate(corners)
        for q, (j, t) in enumerate(corners)
        if p <= q and form[i, j]
    }
    count = len(corners)
    quadratic = Quadratic(ZERO, (ZERO,) * count, products)
    simplex = System((ZERO,) * count, (None,) * count, (Row.dense([ONE] * count, ONE, ONE),))
    return all(quadratic.value(u) >= 0 for u in all_candidates(simplex, quadratic, budget))


def _columns(vectors: Sequence[Vector], size: int) -> fmpq_mat:
    return fmpq_mat(len(vectors), size, [a for vector in vectors for a in vector]).transpose()
