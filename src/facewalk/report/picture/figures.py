"""Choose the pictures of a result's region, and say what is marked in them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from facewalk.analysis.stationary.classification import stationary_points
from facewalk.base.budget import Budget, LimitReached
from facewalk.base.numbers import from_binary
from facewalk.model.optima import StationaryPoint
from facewalk.model.origin import Solved
from facewalk.model.result import Outcome
from facewalk.model.settings import Settings
from facewalk.report.picture.conflict import half_planes
from facewalk.report.picture.flat import curve, plane
from facewalk.report.picture.markup import Markup, shortened
from facewalk.report.picture.scene import Mark, Scene
from facewalk.report.picture.solid import solid
from facewalk.report.picture.values import values_on
from facewalk.report.picture.view import Array, View, Viewer

_MOST_MARKS = 300
_KINDS = {"local minimum": "minimum", "local maximum": "maximum"}


@dataclass
class Figures:
    """``key`` has the kinds of mark that were drawn, with what they stand for."""

    drawings: list[Markup] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    key: dict[str, str] = field(default_factory=dict)
    turns: bool = False


def figures(result: Outcome, solved: Solved, budget: Budget) -> Figures:
    """Whatever cuts the work short leaves what has been drawn, and a note."""
    artist = _Artist(result, solved, budget)
    try:
        artist.draw()
    except (LimitReached, MemoryError):
        more = "More slices" if artist.figures.drawings else "The region"
        artist.figures.notes.append(f"{more} would take too long to draw.")
    except (ArithmeticError, np.linalg.LinAlgError):
        artist.figures.notes.append("The region is too large or too thin to be drawn in double precision.")
    return artist.figures


class _Artist:
    def __init__(self, result: Outcome, solved: Solved, budget: Budget) -> None:
        self.figures = Figures()
        self._result, self._solved, self._budget = result, solved, budget
        self._names = solved.problem.variables
        self._sign = 1 if result.sense == "minimize" else -1
        self._place = "the optimum" if result.status == "optimal" else "the point"

    def draw(self) -> None:
        solved, result, made = self._solved, self._result, self.figures
        if solved.conflict is not None:
            if drawing := half_planes(solved, solved.conflict):
                made.drawings.append(drawing)
                made.notes.append("Each row allows its shaded side, and no point lies in them all.")
        elif result.x is not None:
            x = solved.x or tuple(map(from_binary, self._listed(result.x)))
            viewer = Viewer(solved.system, x, self._budget)
            if viewer.dimension == 0:
                made.notes.append("The region is a single point.")
            elif viewer.dimension is None or viewer.dimension > 3:
                self._slices(viewer)
            elif view := viewer.whole():
                self._whole(view)

    def _whole(self, view: View) -> None:
        made, dimension = self.figures, len(view.axes)
        scene = self._scene(view, [*self._stationary(view), *self._other_optima(view)], list(self._best_sets(view)))
        made.drawings.append((curve, plane, solid)[dimension - 1](scene))
        if dimension < len(self._names):
            made.notes.append(f"The region has dimension {dimension}: the other variables follow from those shown.")
        if dimension == 3:
            made.turns = True
            made.notes.append("Drag the picture to turn it.")

    def _slices(self, viewer: Viewer) -> None:
        made, oblique = self.figures, False
        size = "many dimensions" if viewer.dimension is None else f"dimension {viewer.dimension}"
        for view in viewer.slices(self._solved.ray):
            if not made.drawings:
                made.notes.append(f"The region has {size}. These are slices through {self._place}.")
            made.drawings.append(plane(self._scene(view, [], []), small=True))
            if "vertex" in made.key:
                made.key["vertex"] = "vertex of the slice"
            if not oblique and any(axis.variable is None for axis in view.axes) and self._solved.ray is None:
                oblique = True
                made.notes.append("An axis towards a corner runs from 0 there to 1 at another feasible point.")
        if not made.drawings:
            made.notes.append(f"The region has {size}, and no slice with any area was found through {self._place}.")

    def _scene(self, view: View, more: list[Mark], best_sets: list[Array]) -> Scene:
        result, solved, key = self._result, self._solved, self.figures.key
        corners = [] if len(view.lines) or len(view.vertices) > _MOST_MARKS else view.vertices
        values = self._values(view, corners) if solved.objective and len(corners) else [None] * len(corners)
        marks = [self._mark("vertex", view, y, "vertex", value) for y, value in zip(corners, values, strict=True)]
        word = "optimum" if result.status == "optimal" else "best point" if result.objective is not None else "point"
        own = self._mark("best", view, np.zeros(len(view.axes)), word, result.objective)
        marks += [*more, Mark("best", own.y, own.title, "" if result.objective is None else f"{result.objective:.6g}")]
        labels = solved.problem.labels(view.sides)
        is_along = solved.ray is not None and (len(view.axes) == len(self._names) or self._holds_ray(view))
        scene = Scene(
            view=view,
            names=[self._axis_name(view, k) for k in range(len(view.axes))],
            starts=np.array([0.0 if axis.variable is None else view.centre[axis.variable] for axis in view.axes]),
            labels=[labels.get(side, "the objective's domain") for side in view.sides],
            tight=[not slack for slack in view.slacks],
            marks=marks,
            values=None if solved.objective is None else lambda points: self._values(view, points),
            maximises=self._sign < 0,
            ray=view.along(self._listed(result.ray)) if is_along and result.ray else None,
            best_sets=best_sets,
        )
        meanings = {"best": word, "minimum": "local minimum", "maximum": "local maximum", "vertex": "vertex"}
        meanings |= {"stationary": "other stationary point", "ray": "ray", "escape": "ray of improvement"}
        drawn = {mark.kind for mark in marks} | {kind for kind, _, _ in scene.arrows()}
        key.update({kind: meaning for kind, meaning in meanings.items() if kind in drawn})
        return scene

    def _holds_ray(self, view: View) -> bool:
        ray = np.array(self._listed(self._result.ray or {}))
        return bool(np.abs(view.basis @ view.along(ray) - ray).max() <= 1e-9 * np.abs(ray).max())

    def _axis_name(self, view: View, k: int) -> str:
        axis = view.axes[k]
        if axis.variable is not None:
            return self._names[axis.variable]
        return "along the ray" if axis.direction is self._solved.ray else f"towards {('one', 'another')[k]} corner"

    def _values(self, view: View, points: Array) -> Array:
        assert self._solved.objective is not None
        return self._sign * values_on(view, self._solved.objective, points, self._budget)

    def _stationary(self, view: View) -> list[Mark]:
        """Vertices too, where they are local optima."""
        if self._solved.objective is None:
            return []
        found: list[StationaryPoint] | None = None
        with suppress(TimeoutError):
            tolerance = 2 * (self._result.relaxed_by or 0.0)
            settings = Settings(max(self._budget.remaining / 2, 1e-3), feasibility_tol=tolerance)
            found = stationary_points(self._solved.problem, settings)
        if found is None or len(found) > 3 * _MOST_MARKS:
            self.figures.notes.append("Stationary points are not marked: listing them would take too long.")
            return []
        if any(point.x is None for point in found):
            self.figures.notes.append("There may be more stationary points than are marked.")
        return [
            self._mark(
                _KINDS.get(point.kind, "stationary"), view, view.offset(self._listed(point.x)), word, point.value
            )
            for point in found
            if point.x is not None and (point.face_dimension or point.kind in _KINDS)
            for word in [point.kind if point.kind in _KINDS else "stationary point"]
        ]

    def _other_optima(self, view: View) -> list[Mark]:
        points = [one for one in self._result.optima or () if one.x and not one.dimension][:_MOST_MARKS]
        offsets = [view.offset(self._listed(one.x or {})) for one in points]
        return [self._mark("best", view, y, "optimum", one.objective) for y, one in zip(offsets, points, strict=True)]

    def _best_sets(self, view: View) -> Iterator[Array]:
        """The bounded part of each."""
        for one in self._result.optima or ():
            if one.vertices and len(one.vertices) > 1:
                yield np.array([view.offset(self._listed(vertex)) for vertex in one.vertices])

    def _mark(self, kind: str, view: View, y: Array, word: str, value: float | None) -> Mark:
        if not np.isfinite(y).all():
            raise OverflowError
        shown = range(len(self._names)) if len(self._names) <= 8 else [axis.variable for axis in view.axes]
        x = view.centre + view.basis @ y
        x[np.abs(x) < 1e-13 * np.abs(view.centre)] = 0.0
        lines = [word, *(f"{shortened(self._names[j], 40)} = {x[j]:.7g}" for j in shown if j is not None)]
        return Mark(kind, y, "\n".join(lines if value is None or np.isnan(value) else [*lines, f"value {value:.7g}"]))

    def _listed(self, point: Mapping[str, Any]) -> list[float]:
        return [float(point[name]) for name in self._names]
