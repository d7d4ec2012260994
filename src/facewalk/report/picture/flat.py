"""A region of one dimension under the objective's curve, and one of two with its contours."""

from __future__ import annotations

import numpy as np

from facewalk.report.picture.frame import SQUARE, Frame, arrow, arrowheads, padded, ticks
from facewalk.report.picture.markup import Content, Markup, tag
from facewalk.report.picture.scene import Scene, clipped, outline
from facewalk.report.picture.shading import shading
from facewalk.report.picture.view import Array

_SAMPLES = 601


def plane(scene: Scene, small: bool = False) -> Markup:
    frame = Frame(330, 270, right=76) if small else Frame(right=76)
    polygon = SQUARE
    for normal, level in zip(*scene.planes, strict=True):
        polygon = clipped(polygon, normal, level)
    if len(polygon) < 3:
        raise FloatingPointError
    under, legend = shading(scene, frame, polygon)
    return frame.svg(
        "The region, and the contours of the objective",
        arrowheads(),
        under,
        tag("path.outside", d=f"M{frame.points(SQUARE)}ZM{frame.points(polygon)}Z"),
        frame.axes(ticks(*scene.ends(0), 4 if small else 6), ticks(*scene.ends(1)), scene.names),
        legend,
        [_edge(scene, frame, a, b) for a, b in zip(polygon, np.roll(polygon, 1, axis=0), strict=True)],
        [tag("polygon.best-set", points=frame.points(outline(scene.unit(points)))) for points in scene.best_sets],
        [arrow(kind, frame.pixels([start, end])) for kind, start, end in scene.arrows()],
        [frame.mark(mark, scene.unit(mark.y)) for mark in scene.marks],
    )


def _edge(scene: Scene, frame: Frame, start: Array, end: Array) -> Content:
    """Nothing where it is only the window that ends."""
    normals, levels = scene.planes
    rows = np.flatnonzero(np.abs(np.array([start, end]) @ normals.T - levels).max(axis=0) < 1e-7)
    if not rows.size:
        return ()
    k = rows[-1]
    kind = "tight" if scene.tight[k] else "loose"
    line = tag(f"polyline.edge.{kind}", tag("title", scene.labels[k]), points=frame.points([start, end]))
    return line, frame.label_along(start, end, normals[k], scene.labels[k], kind)


def curve(scene: Scene) -> Markup:
    frame, (normals, levels) = Frame(582, 320), scene.planes
    first, last = max([0.0, *-levels[normals[:, 0] < 0]]), min([1.0, *levels[normals[:, 0] > 0]])
    places = np.array([scene.unit(mark.y)[0] for mark in scene.marks])
    u = np.unique(np.concatenate([np.linspace(first, last, _SAMPLES), places]))
    values = np.full(len(u), np.nan) if scene.values is None else scene.values(scene.offset(u[:, None]))
    marked = values[np.searchsorted(u, places)]
    low, high = _range(values, marked)
    heights = np.nan_to_num((marked - low) / (high - low))
    return frame.svg(
        "The objective along the region",
        arrowheads(),
        tag("polygon.band", points=frame.points([[first, 0], [last, 0], [last, 1], [first, 1]])),
        frame.axes(
            ticks(*scene.ends(0)), ticks(low, high) * np.isfinite(values).any().item(), [*scene.names, "objective"]
        ),
        [_end(scene, frame, k) for k in {float(normal[0]): k for k, normal in enumerate(normals)}.values()],
        tag("path.curve", d=_path(frame, u, (values - low) / (high - low))),
        [tag("polyline.best-set", points=frame.points([[a, 0] for (a,) in scene.unit(y)])) for y in scene.best_sets],
        [arrow(kind, frame.pixels([[a[0], 0.03], [b[0], 0.03]])) for kind, a, b in scene.arrows()],
        [frame.mark(mark, [a, b]) for mark, a, b in zip(scene.marks, places, heights, strict=True)],
    )


def _end(scene: Scene, frame: Frame, k: int) -> Content:
    sign, kind = scene.planes[0][k, 0], "tight" if scene.tight[k] else "loose"
    ends = np.array([[sign * scene.planes[1][k], 0], [sign * scene.planes[1][k], 1]])
    label = frame.label_along(ends[0], ends[1], np.array([sign, 0]), scene.labels[k], kind)
    return tag(f"polyline.edge.{kind}", points=frame.points(ends)), label


def _range(values: Array, marked: Array) -> tuple[float, float]:
    """All the marks, and the curve apart from its spikes."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return 0.0, 1.0
    low, high = np.quantile(finite, [0.05, 0.95])
    shown = [*finite[np.abs(finite - (low + high) / 2) <= 2 * (high - low)], low, *marked[np.isfinite(marked)]]
    return padded(float(min(shown)), float(max(shown)))


def _path(frame: Frame, u: Array, heights: Array) -> str:
    """The pen is lifted where f has no value or leaves the frame."""
    shown = (heights >= 0) & (heights <= 1)
    pixels, was_shown = frame.pixels(np.column_stack([u, heights])), np.append(False, shown[:-1])
    steps = zip(pixels[shown].tolist(), was_shown[shown], strict=True)
    return "".join(f"{' ' if joins else 'M'}{x:.1f} {y:.1f}" for (x, y), joins in steps)
