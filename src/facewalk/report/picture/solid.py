"""A region of three dimensions in parallel projection.

Each element keeps its points in space, and each face its normal, so that the script can turn what is drawn here. The
faces of a convex body don't hide each other, apart from the front hiding the back, so nothing needs sorting.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from facewalk.report.picture.frame import SQUARE, arrow, arrowheads, mark_at, points_text, ticks
from facewalk.report.picture.markup import Markup, shortened, tag
from facewalk.report.picture.scene import TOUCH, Scene, clipped, outline
from facewalk.report.picture.view import Array

_WIDTH, _HEIGHT, _SCALE = 664, 520, 290
_PITCH = 0.4
_MOST_NAMES = 14

SCRIPT = Markup("""
for (const svg of document.querySelectorAll(".facewalk svg.solid:not(.live)")) {
  svg.classList.add("live");
  const numbers = text => text.split(" ").map(point => point.split(",").map(Number));
  let [[yaw, pitch, scale, midX, midY]] = numbers(svg.dataset.camera), held = null;
  const turned = ([x, y, z]) => {
    const away = x * Math.sin(yaw) + y * Math.cos(yaw), [c, s] = [Math.cos(pitch), Math.sin(pitch)];
    return [x * Math.cos(yaw) - y * Math.sin(yaw), z * c + away * s, z * s - away * c];
  };
  const turn = (across, up) => {
    yaw += across;
    pitch = Math.max(-1.57, Math.min(1.57, pitch + up));
    for (const part of svg.querySelectorAll("[data-at]")) {
      const pixels = numbers(part.dataset.at).map(turned).map(([x, y]) => [midX + scale * x, midY - scale * y]);
      if (part.hasAttribute("points")) part.setAttribute("points", pixels.join(" "));
      else part.setAttribute("transform", `translate(${pixels[0]})`);
    }
    for (const part of svg.querySelectorAll("[data-normal]")) {
      const facing = turned(numbers(part.dataset.normal)[0])[2];
      part.classList.toggle("back", facing < 0);
      part.style.setProperty("--facing", facing);
    }
  };
  svg.onpointerdown = event => { held = event; svg.setPointerCapture(event.pointerId); };
  svg.onpointerup = svg.onpointercancel = () => { held = null; };
  svg.onpointermove = event => {
    if (!held) return;
    turn((event.clientX - held.clientX) / 120, (event.clientY - held.clientY) / 120);
    held = event;
  };
  svg.onkeydown = event => {
    const step = {ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1]}[event.key];
    if (step) { event.preventDefault(); event.stopPropagation(); turn(...step); }
  };
}
""")


def solid(scene: Scene) -> Markup:
    faces = _faces(scene)
    camera = _Camera(_best_yaw(scene))
    parts = [arrowheads(), *_axes(scene, camera)]
    names = []
    for k, polygon in faces.items():
        normal, kind = scene.planes[0][k], "tight" if scene.tight[k] else "loose"
        facing = float(camera.turned(normal)[2])
        side = f"{kind}{'.back' * (facing < 0)}"
        look = {"data_normal": _listed([normal]), "style": f"--facing:{facing:.2f}"}
        parts.append(tag(f"polygon.face.{side}", tag("title", scene.labels[k]), **camera.path(polygon), **look))
        if len(faces) <= _MOST_NAMES or scene.tight[k]:
            place = camera.place(polygon.mean(axis=0))
            names.append(tag(f"text.row.{side}", shortened(scene.labels[k], 28), **place, **look))
    for points in scene.best_sets:
        spread = scene.unit(points)
        if np.linalg.matrix_rank(spread - spread[0], 1e-7) < 3:
            parts.append(tag("polygon.best-set", **camera.path(outline(spread))))
    for kind, start, end in scene.arrows():
        parts.append(arrow(kind, camera.pixels([start, end]), data_at=_listed(np.array([start, end]) - 0.5)))
    for mark in scene.marks:
        u = scene.unit(mark.y)
        names.append(mark_at(mark, camera.pixels([u])[0], False, False, data_at=_listed([u - 0.5])))
    return tag(
        "svg.solid", parts, names, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", tabindex=0, role="img",
        aria_label="The region, which the arrow keys turn",
        data_camera=_listed([[camera.yaw, _PITCH, _SCALE, _WIDTH / 2, _HEIGHT / 2]]),
    )  # fmt: skip


class _Camera:
    def __init__(self, yaw: float) -> None:
        self.yaw = yaw
        away, up = np.array([math.sin(yaw), math.cos(yaw), 0]), np.array([0, 0, 1])
        c, s = math.cos(_PITCH), math.sin(_PITCH)
        self._turn = np.array([[math.cos(yaw), -math.sin(yaw), 0], up * c + away * s, up * s - away * c])

    def turned(self, vectors: Array) -> Array:
        """To the right, upwards, and towards the viewer."""
        return vectors @ self._turn.T

    def pixels(self, u: Array) -> Array:
        return self.turned(np.array(u) - 0.5)[:, :2] * [_SCALE, -_SCALE] + [_WIDTH / 2, _HEIGHT / 2]

    def path(self, u: Array) -> dict[str, str]:
        return {"points": points_text(self.pixels(u)), "data_at": _listed(np.array(u) - 0.5)}

    def place(self, u: Array) -> dict[str, str]:
        return {"transform": f"translate({points_text(self.pixels([u]))})", "data_at": _listed([u - 0.5])}


def _best_yaw(scene: Scene) -> float:
    """From where the tight faces are in front, and no face is seen edge on."""
    normals, tight = scene.planes[0], np.array(scene.tight, dtype=bool)

    def merit(yaw: float) -> float:
        facing = _Camera(yaw).turned(normals)[:, 2]
        return float(np.minimum(facing[tight], 0.4).sum() + 3 * np.abs(facing).min(initial=0.25))

    return max([k * math.pi / 2 + turn for k in (2, 3, 0, 1) for turn in (0.5, 1.05, 0.3, 1.25)], key=merit)


def _faces(scene: Scene) -> dict[int, Array]:
    """By row, what the other rows and the window leave of its plane. Of rows that repeat, the last one counts."""
    normals, levels = scene.planes
    steep, heights = np.vstack([normals, np.eye(3), -np.eye(3)]), np.concatenate([levels, np.ones(3), np.zeros(3)])
    faces = {}
    for k in {tuple(np.append(normals[k], levels[k]).round(8)): k for k in range(len(levels))}.values():
        foot = 0.5 + normals[k] * (levels[k] - normals[k].sum() / 2)
        polygon = foot + 4 * (SQUARE - 0.5) @ np.linalg.svd(normals[k][None])[2][1:]
        while len(polygon) > 2 and (excess := (polygon @ steep.T - heights).max(axis=0)).max() > 2 * TOUCH:
            polygon = clipped(polygon, steep[excess.argmax()], heights[excess.argmax()])
        if len(polygon) > 2:
            faces[k] = polygon
    return faces


def _axes(scene: Scene, camera: _Camera) -> list[Markup]:
    """The window's edges. Each axis is labelled along the edge that starts out lowest or furthest to the left."""
    parts = []
    for axis, step in enumerate(np.eye(3)):
        starts = [np.insert(np.array(rest, dtype=float), axis, 0) for rest in itertools.product((0, 1), repeat=2)]
        parts += [tag("polyline.cage", **camera.path([start, start + step])) for start in starts]
        start = min(starts, key=lambda corner: camera.turned(corner)[0 if axis == 2 else 1])
        outwards = (2 * start - 1) * (1 - step) * [1, 1, 0.6]
        parts.append(tag("polyline.frame", **camera.path([start, start + step])))
        for place, text in ticks(*scene.ends(axis), 4):
            at = camera.place(start + place * step + 0.05 * outwards)
            parts.append(tag("text.tick", text, y=4, text_anchor="middle", **at))
        name = shortened(scene.names[axis], 20)
        parts.append(tag("text.name", name, y=4, **camera.place(start + step / 2 + 0.15 * outwards)))
    return parts


def _listed(points: Array) -> str:
    return " ".join(",".join(f"{a:.4g}" for a in point) for point in points)
