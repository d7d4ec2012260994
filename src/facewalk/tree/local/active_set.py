"""Local search for a quadratic. It only proposes: each point that it keeps is finished exactly on its face."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.kernels.relaxations.activeset import ActiveSet
from facewalk.kernels.relaxations.simplex import Outcome
from facewalk.linear.float_region import FloatRegion, Floats, floats
from facewalk.linear.points import points_near
from facewalk.model.quadratic import Quadratic
from facewalk.tree.local.face_point import face_point
from facewalk.tree.task import Task

_LARGEST = 2500


def float_hessian(objective: Quadratic) -> Floats:
    n, products = len(objective.linear), objective.products
    if n > _LARGEST:
        raise Unsuited
    upper = np.zeros((n, n))
    upper[[i for i, _ in products], [j for _, j in products]] = floats(products.values())
    return upper + upper.T


class ActiveSetSearch:
    """In floats, f is ``constant + linear . x + x' hessian x / 2``."""

    def __init__(self, task: Task, objective: Quadratic, region: FloatRegion) -> None:
        self.task, self.objective, self.region = task, objective, region
        self.constant, self.linear = float(floats([objective.constant])[0]), floats(objective.linear)
        self.hessian = float_hessian(objective)
        self.kernel = ActiveSet(region.simplex)
        self.kernel.set_objective(self.hessian, self.linear)

    def value(self, x: Floats) -> float:
        return float(self.constant + (self.linear + self.hessian @ x / 2) @ x)

    def descend(self, start: Floats | None = None) -> Floats | None:
        """A local minimum, at which the kernel stays. None if f falls without limit or the method fails."""
        if start is not None:
            self.kernel.move_to(np.ascontiguousarray(start))
        outcome = self.region.run(self.kernel.minimize, 3 * len(self.region.lower))
        return np.array(self.region.simplex.values()[: self.region.size]) if outcome == Outcome.OPTIMAL else None

    def improve(self, starts: Iterable[Floats | None]) -> None:
        """Descend from each start, and offer the best end point if it beats the record."""
        upper = self.task.record.upper
        best, least = None, upper - 1e-13 * abs(upper) if upper < np.inf else upper
        for start in starts:
            x = self.descend(start)
            if x is not None and (value := self.value(x)) < least:
                best, least = x, value
        if best is not None and (best is x or self.descend(best) is not None):
            self.offer()

    def offer(self) -> None:
        """Offer the kernel's point. Where rounding has misjudged the face, a feasible point nearby has to do."""
        system, simplex, budget = self.task.system, self.region.simplex, self.task.budget
        x = face_point(system, simplex, budget, self.objective, set(self.kernel.loose_columns()))
        x = x or face_point(system, simplex, budget)
        x = x or next(points_near(system, simplex.values()[: system.size], (1e-12, 1e-9, 1e-7)), None)
        if x is not None:
            self.task.record.offer(x)
