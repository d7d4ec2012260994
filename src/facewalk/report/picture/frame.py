"""What the flat pictures share: a frame with two axes, in which the unit square is drawn, and the marks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from facewalk.report.picture.markup import Content, Markup, shortened, tag
from facewalk.report.picture.scene import Mark
from facewalk.report.picture.view import Array

SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
_LETTER = 6.6

Ticks = Sequence[tuple[float, str]]


@dataclass(frozen=True)
class Frame:
    width: int = 520
    height: int = 400
    left: int = 68
    top: int = 12
    right: int = 14

    def pixels(self, u: Array) -> Array:
        return np.array([self.left, self.top + self.height]) + np.asarray(u) * [self.width, -self.height]

    def points(self, u: Array) -> str:
        return points_text(self.pixels(u))

    def svg(self, title: str, *content: Content) -> Markup:
        box = f"0 0 {self.left + self.width + self.right} {self.top + self.height + 46}"
        return tag("svg", *content, viewBox=box, role="img", aria_label=title)

    def axes(self, across: Ticks, up: Ticks, names: Sequence[str]) -> list[Markup]:
        bottom, middle = self.top + self.height, self.pixels([0.5, 0.5])
        parts = [tag("polygon.frame", points=self.points(SQUARE))]
        for place, text in across:
            x = self.left + place * self.width
            parts.append(tag("path.frame", d=f"M{x:.1f} {bottom}v4"))
            parts.append(tag("text.tick", text, x=x, y=bottom + 17, text_anchor="middle"))
        for place, text in up:
            y = bottom - place * self.height
            parts.append(tag("path.frame", d=f"M{self.left} {y:.1f}h-4"))
            parts.append(tag("text.tick", text, x=self.left - 7, y=y + 4, text_anchor="end"))
        widest = max([len(text) for _, text in up], default=0)
        turn = f"translate({min(13, self.left - 14 - 7 * widest)} {middle[1]:.1f}) rotate(-90)"
        parts.append(tag("text.name", shortened(names[0], 60), x=middle[0], y=bottom + 38))
        return [*parts, tag("text.name", shortened(names[1], 50), transform=turn)]

    def mark(self, mark: Mark, u: Array) -> Markup:
        return mark_at(mark, self.pixels(u), leftwards=u[0] > 0.7, below=u[1] > 0.93)

    def label_along(self, start: Array, end: Array, outwards: Array, text: str, kind: str) -> Content:
        """A row's name beside its edge, as far as there is room."""
        a, b = sorted(self.pixels(np.array([start, end])).tolist())
        room = int(math.dist(a, b) / _LETTER)
        if room < min(len(text), 6):
            return ()
        away = outwards / [self.width, -self.height]
        x, y = np.add(a, b) / 2 + 10 * away / np.linalg.norm(away)
        angle = math.degrees(math.atan2(b[1] - a[1], b[0] - a[0]))
        place = f"translate({x:.1f} {y:.1f}) rotate({angle if angle < 89 else -90:.1f})"
        return tag(f"text.row.{kind}", shortened(text, min(max(room, 14), 40)), y=4, transform=place)


def mark_at(mark: Mark, pixel: Array, leftwards: bool = False, below: bool = False, **extra: str | None) -> Markup:
    anchor = "end" if leftwards else None
    label = tag("text.value", mark.label, x=-12 if leftwards else 12, y=20 if below else -10, text_anchor=anchor)
    place = f"translate({pixel[0]:.1f} {pixel[1]:.1f})"
    return tag("g", tag("title", mark.title), symbol(mark.kind), label if mark.label else (), transform=place, **extra)


def symbol(kind: str) -> Markup:
    if kind in ("minimum", "maximum", "stationary"):
        shape = {"minimum": "M0 6L-6-4H6Z", "maximum": "M0-6L-6 4H6Z", "stationary": "M0-6L6 0 0 6-6 0Z"}[kind]
        return tag(f"path.{kind}.point", d=shape)
    return tag(f"circle.{kind}", r=3.5 if kind == "vertex" else 7)


def arrow(kind: str, pixels: Array, **extra: str) -> Markup:
    return tag(f"polyline.{kind}", points=points_text(pixels), marker_end=f"url(#facewalk-{kind})", **extra)


def arrowheads() -> Markup:
    heads = [
        tag(
            "marker", tag(f"path.{kind}-head", d="M0 0L10 5 0 10Z"), id=f"facewalk-{kind}", viewBox="0 0 10 10", refX=7,
            refY=5, markerWidth=size, markerHeight=size, markerUnits="userSpaceOnUse", orient="auto",
        )
        for kind, size in (("ray", 11), ("escape", 15))
    ]  # fmt: skip
    return tag("defs", heads)


def points_text(pixels: Iterable[Array]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in pixels)


def ticks(low: float, high: float, count: int = 6) -> Ticks:
    """Round numbers, each with its place between 0 and 1."""
    if not high - low > 1e-14 * max(abs(low), abs(high), 1e-280):
        return [(0.5, f"{low:.15g}")]
    power = 10.0 ** math.floor(math.log10((high - low) / count))
    step = next(power * k for k in (1, 2, 5, 10, 20) if (high - low) / (power * k) <= count + 1)
    digits = max(5, math.ceil(math.log10(max(abs(low), abs(high)) / step)) + 1)
    values = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [((value - low) / (high - low), f"{value:.{digits}g}") for value in values]


def padded(low: float, high: float) -> tuple[float, float]:
    room = 0.09 * (high - low) if high - low > 1e-12 * abs(low) else 0.1 * abs(low) or 1.0
    return low - room, high + room
