"""Local search for a smooth objective: Newton's method, with each step a quadratic program over the region.

It only proposes. The step is damped where the quadratic model misleads, and every trial point is feasible.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.kernels.intervals.tape import Tape
from facewalk.kernels.relaxations.activeset import ActiveSet
from facewalk.kernels.relaxations.simplex import Outcome, Place
from facewalk.linear.float_region import FloatRegion, Floats, near
from facewalk.linear.points import points_near
from facewalk.tree.local.face_point import face_point
from facewalk.tree.local.steep_bounds import SteepBounds
from facewalk.tree.task import Task

_LARGEST = 1500
_ITERATIONS = 60
_FARTHEST = 1e9
_SHARES = (0.98, 0.5, 0.2, 0.05, 0.01)


class Minimum(NamedTuple):
    value: float
    x: Floats
    has_converged: bool = True


class NewtonSearch:
    def __init__(self, task: Task, tape: Tape, region: FloatRegion, steep: SteepBounds) -> None:
        if region.size > _LARGEST or tape.code.size * region.size > 20_000_000:
            raise Unsuited
        self.task, self.tape, self.region, self.steep = task, tape, region, steep
        self.kernel = ActiveSet(region.simplex)
        self._metric = np.diag(region.scale**-2.0)

    def improve(self, starts: Iterable[Floats]) -> None:
        """Descend from each start, and offer the best end point if it beats the record."""
        upper = self.task.record.upper
        best = min(map(self.descend, starts), key=lambda minimum: minimum.value, default=None)
        if best is not None and best.value < (upper - 1e-15 * abs(upper) if upper < math.inf else upper):
            self.offer(best.x)

    def polish(self) -> None:
        """A search ends once the gap is closed, when the best point may still be one that no descent has seen."""
        record = self.task.record
        if record.best is not None and record.best is not record.polished and not record.closed:
            self.improve([near(record.best.x)])
            record.polished = record.best

    def descend(self, start: Floats, iterations: int = _ITERATIONS) -> Minimum:
        x = self.feasible(start)
        damping = 0.0
        value, gradient, hessian = self._model(x)
        for _ in range(iterations if value < math.inf else 0):
            target = self._target(x, gradient, hessian + damping * self._metric)
            step = x * math.nan if target is None else target - x
            gain = -float((gradient + hessian @ step / 2) @ step)
            if abs(gain) <= 1e-17 * abs(value) + 1e-200 or np.all(np.abs(step) <= 1e-15 * np.abs(x)):
                return (
                    Minimum(value, x + step)
                    if self.tape.at(x + step)[0] <= value + 1e-15 * abs(value)
                    else Minimum(value, x)
                )
            share = self._share(x, step, value, gain) if gain > 0 else 0.0
            typical = float(np.abs(gradient * self.region.scale).max(initial=0))
            damping = damping / 8 * (damping > 1e-9 * typical) if share > 0.9 else max(8 * damping, 0.01 * typical)
            if share:
                x, before = self._clipped(x + share * step), value
                value, gradient, hessian = self._model(x)
                if np.abs(x).max() > _FARTHEST * (1 + np.abs(start).max()):
                    break
                if before - value <= 1e-16 * abs(value) and gain < 1e-13 * abs(value):
                    break
            elif not 0 < damping < 1e9 * typical:
                break
        else:
            return Minimum(value, x, value == math.inf)
        return Minimum(value, x)

    def feasible(self, x: Floats) -> Floats:
        """x itself if it is feasible, and otherwise the nearest point that is."""
        if self.kernel.move_to(x) and self._rows_hold(x):
            return self._clipped(x)
        nearest = self._least_of_model(x, np.zeros(len(x)), self._metric)
        return self._clipped(x if nearest is None else nearest)

    def offer(self, x: Floats) -> None:
        """Offer the exact point of the face that x lies on."""
        system, simplex, before = self.task.system, self.region.simplex, self.task.record.best
        # Projecting x on the region changes nothing, but leaves a basis in which its tight columns are nonbasic.
        self._least_of_model(x, np.zeros(len(x)), self._metric)
        self.kernel.move_to(x)
        point = face_point(system, simplex, self.task.budget)
        at_vertex = point is not None and Place.BETWEEN not in simplex.places()
        if point is None or not self.task.record.offer(point, at_vertex):
            for point in points_near(system, x.tolist(), (1e-14, 1e-11, 1e-8)):
                self.task.record.offer(point, exact=False)
            if self.task.record.best is None:
                # The face lies outside the domain, and so does whatever x rounds to.
                inside = x + 1e-9 * (self.region.inner_point() - x)
                for point in points_near(system, inside.tolist(), (1e-14,)):
                    self.task.record.offer(point, exact=False)
        if self.task.record.best is not before:
            self.task.record.polished = self.task.record.best

    def _rows_hold(self, x: Floats) -> bool:
        columns = np.concatenate([x, self.region.matrix @ x])
        return bool(np.allclose(columns, self.region.simplex.values(), rtol=1e-12, atol=1e-14))

    def _clipped(self, x: Floats) -> Floats:
        size = self.region.size
        return np.minimum(np.maximum(x, self.region.lower[:size]), self.region.upper[:size])

    def _model(self, x: Floats) -> tuple[float, Floats, Floats]:
        """An infinite slope becomes a steep one, and an infinite curvature is left out."""
        value, slopes, bends = self.tape.at(x, 2)
        gradient, hessian = np.frombuffer(slopes), np.frombuffer(bends)
        if value < math.inf and not np.abs(hessian).sum() + np.abs(gradient).sum() < 1e100:
            scale, finite = self.region.scale, np.abs(gradient) < 1e100
            steep = 1e4 * (np.abs(gradient * scale)[finite].max(initial=0) + abs(value) + 1e-100) / scale
            gradient = np.where(finite, gradient, np.nan_to_num(np.sign(gradient)) * steep)
            hessian = np.where(np.abs(hessian) < 1e100, hessian, 0)
        return value, gradient, hessian.reshape(len(gradient), len(gradient))

    def _target(self, x: Floats, gradient: Floats, hessian: Floats) -> Floats | None:
        if not len(self.steep.columns):
            return self._least_of_model(x, gradient, hessian)
        room = self.steep.room(self.region, x)
        with self.region.within(room):
            target = self._least_of_model(x, gradient, hessian)
        return None if target is None else np.clip(target, *room[: len(x)].T)

    def _least_of_model(self, x: Floats, gradient: Floats, hessian: Floats) -> Floats | None:
        self.kernel.set_objective(hessian, gradient, x)
        self.kernel.move_to(x)
        outcome = self.region.run(self.kernel.minimize, 3 * len(self.region.lower))
        return np.array(self.region.simplex.values()[: len(x)]) if outcome == Outcome.OPTIMAL else None

    def _longer(self, x: Floats, step: Floats, value: float) -> float:
        """Where f falls further than the model said, as an exponential does, a multiple of the step may be better."""
        region, share = self.region, 1.0
        start, rate = (np.concatenate([v, region.matrix @ v]) for v in (x, step))
        moving = np.abs(rate) > 1e-13 * np.abs(rate).max()
        room = (np.where(rate > 0, region.upper, region.lower) - start)[moving] / rate[moving]
        while 2 * share <= min(room.min(), 64) and (further := self.tape.at(x + 2 * share * step)[0]) < value:
            share, value = 2 * share, further
        return share

    def _share(self, x: Floats, step: Floats, value: float, gain: float) -> float:
        """How much of the step to take, or 0. Stopping just short of a bound is preferred where that is better."""
        ceiling = value + 2e-16 * abs(value)
        whole = self.tape.at(self._clipped(x + step))[0]
        if value - whole > 1.1 * gain > 1e-13 * abs(value):
            return self._longer(x, step, whole)
        for share in _SHARES:
            part = self.tape.at(x + share * step)[0]
            if min(whole, part) <= ceiling:
                return 1.0 if whole <= min(part + 1e-15 * abs(value), ceiling) else share
        return 0.0
