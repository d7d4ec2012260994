"""The objective over the unit square: a small image that the browser smooths, and contours by marching triangles.

Colours and contours follow the ranks of the values within the region, so that a pole or a steep wall doesn't wash out
the rest. Darker is better.
"""

from __future__ import annotations

import base64
import math
import struct
import zlib

import numpy as np

from facewalk.report.picture.frame import Frame
from facewalk.report.picture.markup import Markup, tag
from facewalk.report.picture.scene import Scene
from facewalk.report.picture.view import Array

_CELLS, _LEVELS = 72, 9
_RAMP = np.array([[86, 150, 196], [140, 196, 208], [205, 232, 220], [252, 250, 230]])
_UNDEFINED = 200


def shading(scene: Scene, frame: Frame, polygon: Array) -> tuple[list[Markup], list[Markup]]:
    """What lies under the region, and its legend."""
    if scene.values is None:
        return [tag("polygon.plain", points=frame.points(polygon))], []
    steps = (np.arange(_CELLS) + 0.5) / _CELLS
    grid = np.stack(np.meshgrid(steps, steps[::-1]), axis=-1)
    values = scene.values(scene.offset(grid))
    inside = scene.values(scene.offset(_samples(polygon)))
    inside = inside[np.isfinite(inside)]
    if not inside.size or np.ptp(inside) <= 1e-12 * np.abs(inside).max():
        return [tag("polygon.plain", points=frame.points(polygon))], []
    shares = np.linspace(0, 1, 4 * _LEVELS + 1)
    scale = np.quantile(inside, shares)
    levels = _rounded(scale[2::4])
    image = _image(np.interp(values, scale, shares), scene.maximises, frame.left, frame.top, frame.width, frame.height)
    lines = [tag("path.contour", d=_contour(frame.pixels(grid), values - level)) for level in levels]
    x = frame.left + frame.width + 12
    legend = [_image(shares[::-1, None], scene.maximises, x, frame.top, 10, frame.height)]
    for level in levels:
        y = frame.top + frame.height * (1 - np.interp(level, scale, shares))
        legend += [tag("path.frame", d=f"M{x} {y:.1f}h13"), tag("text.tick", f"{level:.12g}", x=x + 16, y=y + 4)]
    return [image, *lines], legend


def _samples(polygon: Array) -> Array:
    """Points spread evenly over a polygon, however thin."""
    rng, count = np.random.default_rng(0), 3000
    sides = np.stack([polygon[1:-1], polygon[2:]], axis=1) - polygon[0]
    areas = np.abs(np.linalg.det(sides))
    chosen = rng.choice(len(sides), count, p=areas / areas.sum())
    return polygon[0] + (rng.dirichlet([1, 1, 1], count)[:, :2, None] * sides[chosen]).sum(axis=1)


def _rounded(levels: Array) -> list[float]:
    """Each with as few digits as keep it near its place."""
    gaps = np.diff(levels)
    rooms = np.minimum(np.append(gaps, gaps[-1]), np.append(gaps[0], gaps))
    pairs = zip(levels.tolist(), rooms.tolist(), strict=True)
    return sorted({round(level, -math.floor(math.log10(room / 2))) + 0.0 for level, room in pairs if room > 1e-300})


def _contour(pixels: Array, excess: Array) -> str:
    """Each cell is two triangles, and the level crosses two sides of a triangle or none."""
    table = np.dstack([pixels, excess])
    a, b, c, d = table[:-1, :-1], table[:-1, 1:], table[1:, 1:], table[1:, :-1]
    corners = np.concatenate([np.stack(three, axis=2).reshape(-1, 3, 3) for three in ((a, b, c), (a, c, d))])
    starts = corners[np.isfinite(corners[:, :, 2]).all(axis=1)]
    ends = np.roll(starts, 1, axis=1)
    crossed = (starts[:, :, 2] > 0) != (ends[:, :, 2] > 0)
    p, q = starts[crossed], ends[crossed]
    crossings = ((p * q[:, 2:] - q * p[:, 2:]) / (q[:, 2:] - p[:, 2:]))[:, :2]
    return _chained([f"{x:.1f} {y:.1f}" for x, y in crossings.tolist()])


def _chained(ends: list[str]) -> str:
    """A path through segments, which are given end after end."""
    neighbours: dict[str, list[str]] = {}
    for a, b in zip(ends[::2], ends[1::2], strict=True):
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    paths = []
    for start in sorted(neighbours, key=lambda point: len(neighbours[point]) % 2 == 0):
        while neighbours[start]:
            path = [start]
            while neighbours[path[-1]]:
                path.append(neighbours[path[-1]].pop())
                neighbours[path[-1]].remove(path[-2])
            paths.append("M" + " ".join([*path[:-1:2], path[-1]]))
    return "".join(paths)


def _image(ranks: Array, maximises: bool, x: float, y: float, width: float, height: float) -> Markup:
    stops = np.linspace(0, 1, len(_RAMP))
    colours = np.dstack([np.interp(1 - ranks if maximises else ranks, stops, channel) for channel in _RAMP.T])
    source = "data:image/png;base64," + base64.b64encode(_png(np.nan_to_num(colours, nan=_UNDEFINED))).decode()
    return tag("image", href=source, x=x, y=y, width=width, height=height, preserveAspectRatio="none")


def _png(colours: Array) -> bytes:
    """Each row is stored as its difference from the one above, which is filter 2."""
    height, width, _ = colours.shape
    rows = np.diff(colours.astype(int).reshape(height, -1), axis=0, prepend=0) % 256
    data = np.insert(rows, 0, 2, axis=1).astype(np.uint8).tobytes()
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0), b"IDAT" + zlib.compress(data), b"IEND"]
    framed = [struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks]
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
