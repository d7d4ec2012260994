"""The half-planes of a conflict in one or two variables, which have no point in common."""

from __future__ import annotations

import itertools

import numpy as np

from facewalk.base.numbers import ZERO, nearest
from facewalk.model.origin import Solved
from facewalk.report.picture.frame import SQUARE, Frame, ticks
from facewalk.report.picture.markup import Content, Markup, tag
from facewalk.report.picture.scene import clipped
from facewalk.report.picture.view import Array


def half_planes(solved: Solved, sides: tuple[int, ...]) -> Markup | None:
    system, frame = solved.system, Frame(582, 360)
    forms = [dict(system.terms(side >> 1)) for side in sides]
    variables = sorted(set().union(*forms))
    if not 1 <= len(variables) <= 2:
        return None
    signs = np.array([1 if side & 1 else -1 for side in sides])
    normals = signs[:, None] * np.array([[nearest(form.get(j, ZERO)) for j in [*variables, -1][:2]] for form in forms])
    levels = signs * np.array([nearest(system.limits[side]) for side in sides])
    low, widths = _window(normals, levels)
    if not np.isfinite(widths).all():
        raise OverflowError
    parts = []
    for k, (side, normal, level) in enumerate(zip(sides, normals, levels, strict=True)):
        length = np.linalg.norm(normal * widths)
        inside = normal * widths / length, (level - normal @ low) / length
        parts.append(_half_plane(frame, *inside, solved.problem.label(side), f"hue{k % 3}"))
    names = [*(solved.problem.variables[j] for j in variables), ""]
    up = ticks(low[1], low[1] + widths[1]) if len(variables) == 2 else []
    return frame.svg("The rows of the conflict", parts, frame.axes(ticks(low[0], low[0] + widths[0]), up, names))


def _window(normals: Array, levels: Array) -> tuple[Array, Array]:
    """Around the points where the lines cross, or across them if they are parallel."""
    pairs = [list(pair) for pair in itertools.combinations(range(len(levels)), 2)]
    points = [np.linalg.solve(normals[pair], levels[pair]) for pair in pairs if len(levels) > 2]
    points = points or [normal * level / (normal @ normal) for normal, level in zip(normals, levels, strict=True)]
    spans = np.ptp(points, axis=0)
    spans = np.where(spans > 0, spans, spans.max() or 1.0)
    return (np.min(points, axis=0) + np.max(points, axis=0)) / 2 - 1.25 * spans, 2.5 * spans


def _half_plane(frame: Frame, normal: Array, level: float, label: str, hue: str) -> Content:
    polygon = clipped(SQUARE, normal, level)
    ends = polygon[np.abs(polygon @ normal - level) < 1e-7]
    if len(ends) < 2:
        return ()
    return (
        tag(f"polygon.allowed.{hue}", points=frame.points(polygon)),
        tag(f"polyline.edge.{hue}", points=frame.points(ends)),
        frame.label_along(ends[0], ends[1], -normal, label, hue),
    )
