"""Every stationary point inside a face, not only those that could be best: the published phase 3 in full.

Quadratics take linear algebra, and polynomials on an edge take exact root isolation. The rest is subdivided, and an
interval Newton step proves that a small box holds exactly one point. What is left over is reported as unresolved.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from flint import fmpq, fmpq_poly

from facewalk.analysis.stationary.clusters import components, hull, widened
from facewalk.analysis.stationary.subdivision import Subdivision
from facewalk.base.numbers import ZERO, Vector, from_binary, nearest
from facewalk.kernels.intervals.code import Shape
from facewalk.linear.chart import Chart, chart
from facewalk.linear.float_region import Floats
from facewalk.linear.points import points_near
from facewalk.linear.system import Row
from facewalk.methods.faces.general import Faces, FaceView
from facewalk.methods.faces.quadratic import on_chart
from facewalk.model import polynomial
from facewalk.model.graph import Graph
from facewalk.model.quadratic import Quadratic
from facewalk.polyhedra.enumeration import enumerate_skeleton
from facewalk.polyhedra.lattice import Face
from facewalk.tree.task import Task

# The relative width up to which connected boxes count as one point.
_TINY = 1e-6


@dataclass(frozen=True)
class Surd:
    """``rational + factor * sqrt(radicand)``, as the value of a variable."""

    variable: int
    rational: fmpq
    factor: fmpq
    radicand: int


@dataclass(frozen=True)
class Stationary:
    """
    point       the only stationary point near x
    flat        x is one of a whole set of stationary points, all with this value
    possible    a tiny box around x couldn't be excluded: a kink, or a degenerate stationary point
    unresolved  a larger part couldn't be excluded; ``spread`` gives the ranges of the variables in it
    boundary    as unresolved, but all of it touches the face's boundary
    """

    kind: Literal["point", "flat", "possible", "unresolved", "boundary"]
    face: Face
    x: tuple[fmpq | float, ...] = ()
    value: fmpq | float | None = None
    surd: Surd | None = None
    spread: tuple[tuple[float, float], ...] = ()
    # Ranges of the variables that hold a point found by subdivision.
    enclosure: tuple[tuple[float, float], ...] = ()


def of_quadratic(task: Task, objective: Quadratic, face: Face) -> list[Stationary]:
    coordinates = chart(task.system, face.sides)
    hessian, slope = on_chart(objective, coordinates)
    isolated = bool(hessian.det())
    if isolated:
        x: Vector | None = coordinates.point(hessian.solve(-slope).entries())
    else:
        x = _middle_of_flat(task, coordinates, hessian.tolist(), slope.entries(), face)
    if x is None or not _is_inside(task, face, x):
        return []
    return [Stationary("point" if isolated else "flat", face, x, objective.value(x))]


def of_graph(faces: Faces, graph: Graph, face: Face) -> list[Stationary]:
    view = faces.view(face.sides)
    box = faces.box(face)
    assert box is not None
    shape, gradient = view.tape.enclose(box, 1)
    if shape == Shape.DEFINED and not any(gradient):
        point = faces.task.record.measure(faces.skeleton.vertices[face.vertices[0]])
        return [Stationary("flat", face, (), point and (point.value if isinstance(point.value, fmpq) else point.upper))]
    if face.dimension == 1 and not graph.domain.guards:
        (y,) = polynomial.coordinates(1)
        path = [y * slope + shift for slope, shift in zip(view.chart.basis.entries(), view.chart.origin, strict=True)]
        if (along := polynomial.expand(graph.root, path)) is not None:
            powers = {int(k): a for (k,), a in along.terms()}
            dense = fmpq_poly([powers.get(k, ZERO) for k in range(max(powers, default=0) + 1)])
            return _of_polynomial(faces.task, dense, view.chart, face, box)
    return _by_subdivision(faces.task, view, face, box)


def _is_inside(task: Task, face: Face, x: Vector) -> bool:
    values = task.system.column_values(x)
    tight = [side for side, limit in enumerate(task.system.limits) if limit is not None and limit == values[side >> 1]]
    return task.system.contains(x) and all(face.sides >> side & 1 for side in tight)


def _middle_of_flat(
    task: Task, coordinates: Chart, hessian: list[list[fmpq]], slope: Vector, face: Face
) -> Vector | None:
    """A point in the relative interior of the face's stationary set, if that isn't empty."""
    system = task.system
    rows = [Row(system.terms(s >> 1), limit, limit) for s, limit in enumerate(system.limits) if face.sides >> s & 1]
    for row, level in zip(hessian, slope, strict=True):
        rows.append(Row(tuple((j, a) for j, a in zip(coordinates.free, row, strict=True) if a), -level, -level))
    flat = enumerate_skeleton(system.with_rows(rows), task.budget)
    if not flat.vertices:
        return None
    return tuple(
        sum([v[j] for v in flat.vertices], ZERO) / len(flat.vertices) + sum([w[j] for w in flat.rays], ZERO)
        for j in range(system.size)
    )


def _of_polynomial(task: Task, f: fmpq_poly, coordinates: Chart, face: Face, box: list[float]) -> list[Stationary]:
    if f.degree() <= 0:
        return [Stationary("flat", face, (), f[0])]
    found = []
    for factor, _ in f.derivative().factor()[1]:
        if factor.degree() == 1:
            x = coordinates.point([root := -factor[0] / factor[1]])
            found += [Stationary("point", face, x, f(root))] * _is_inside(task, face, x)
            continue
        # These roots are irrational, so none is an end of the edge.
        for ball, _ in factor.complex_roots():
            if ball.imag == 0 and box[0] < ball.real < box[1]:
                near = float(ball.real)
                x = coordinates.point([y := fmpq(*near.as_integer_ratio())])
                surd = _surd(factor, near, coordinates.free[0]) if factor.degree() == 2 else None
                found.append(Stationary("point", face, tuple(map(nearest, x)), nearest(f(y)), surd))
    return found


def _surd(factor: fmpq_poly, near: float, variable: int) -> Surd | None:
    centre = -factor[1] / (2 * factor[2])
    square = centre * centre - factor[0] / factor[2]
    radicand = square.p * square.q
    if radicand > 10**12:
        return None
    outside = math.prod(int(prime) ** (power // 2) for prime, power in radicand.factor())
    size = fmpq(outside) / square.q
    return Surd(variable, centre, size if near > nearest(centre) else -size, int(radicand) // outside**2)


def _by_subdivision(task: Task, view: FaceView, face: Face, box: list[float]) -> list[Stationary]:
    boxes = Subdivision(view, lambda: math.inf, task.budget).resolve(np.reshape(box, (1, -1, 2)))
    clusters, larger = [], []
    for group in components(boxes, task.budget):
        around = hull(boxes[group])
        is_tiny = np.all(around[:, 1] - around[:, 0] < _TINY * (1 + np.abs(around).min(axis=1)))
        if is_tiny:
            clusters.append(around)
        else:
            larger += list(boxes[group])
    clusters.sort(key=lambda cluster: cluster.ravel().tolist())
    found = [point for cluster in clusters if (point := _point_in(task, view, face, cluster))]
    if larger:
        inner = any(view.rows.contain(widened(part)) for part in larger)
        spread = tuple(view.rows.ranges(hull(np.array(larger)))[: task.system.size])
        found.append(Stationary("unresolved" if inner else "boundary", face, spread=spread))
    return found


def _point_in(task: Task, view: FaceView, face: Face, cluster: Floats) -> Stationary | None:
    """None for a point within a rounding error of the boundary, which belongs to a smaller face."""
    wide = widened(cluster)
    if not view.rows.contain(wide):
        return None
    y = cluster.mean(axis=1).tolist()
    x = tuple(map(nearest, view.chart.point(list(map(from_binary, y)))))
    if view.boxes.isolates(wide):
        enclosure = tuple(view.rows.ranges(cluster)[: task.system.size])
        return Stationary("point", face, x, view.tape.at(y)[0], enclosure=enclosure)
    # At a kink or at the edge of the domain, the value is that of the simplest point nearby.
    for point in filter(None, map(task.record.measure, points_near(task.system, x, (1e-8, 0.0)))):
        return Stationary("possible", face, x, point.value if isinstance(point.value, fmpq) else point.upper)
    return Stationary("possible", face, x)
