"""What all reductions share: a simpler task whose record writes through to that of the task it came from.

A reduction is a function that returns a ``Reduced``, or None if it doesn't apply. The two problems have the same least
value, so bounds carry over as they are. Points and rays go back through an ``Inverse``.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from flint import fmpq

from facewalk.base.numbers import Vector
from facewalk.linear.system import System
from facewalk.model.algebra import Algebra
from facewalk.polyhedra.region import Region
from facewalk.presolve.domain import LEFT_OUT, keep_to_domain
from facewalk.tree.audit import audit_reduction
from facewalk.tree.record import Objective, Point, Record, Verdict
from facewalk.tree.task import Solver, Task


class Inverse:
    """From the simpler problem to the given one. This one is the identity, for a region that has only been cut."""

    def point(self, y: Vector) -> Vector:
        """A feasible point with the same value."""
        return y

    def ray(self, direction: Vector) -> Vector:
        return direction

    def image(self, x: Vector) -> Vector:
        """The other way. The result need not be feasible."""
        return x


@dataclass(frozen=True)
class Reduced:
    system: System
    names: tuple[str, ...]
    objective: Objective
    inverse: Inverse = field(default_factory=Inverse)
    algebra: Algebra = field(default_factory=lambda: Algebra((), ()))
    # Whether it keeps only some of the optima, or only their limits.
    may_drop_optima: bool = False

    def task(self, parent: Task, record: Record) -> Task:
        """A task that writes to this record, and starts from the parent's best point."""
        record.objective = self.objective
        region = Region(self.system, self.names)
        child = Task(region, record, parent.budget, [], "search", algebra=self.algebra, trail=parent.trail)
        child.resources, best = parent.resources, parent.record.best
        keep_to_domain(child)
        if best is not None and child.system.contains(y := self.inverse.image(best.x)):
            record.offer(y, best.exact)
        else:
            record.offer(child.program.point)
        if parent.record.known is not None and child.system.contains(y := self.inverse.image(parent.record.known)):
            record.known = y
        return child


class _LinkedRecord(Record):
    def __init__(self, parent: Record, inverse: Inverse) -> None:
        super().__init__(0.0)
        self.parent, self.inverse = parent, inverse
        self.gap, self.bound = parent.gap, parent.bound

    @property
    def cutoff(self) -> float:
        return min(super().cutoff, self.parent.cutoff)

    def offer(self, x: Vector, exact: bool = True) -> Point | None:
        point = super().offer(x, exact)
        if point is not None and point is self.best and (self.parent.best is None or point.lower < self.parent.upper):
            self.parent.offer(self.inverse.point(x), exact)
        return point

    def raise_bound(self, bound: float) -> None:
        super().raise_bound(bound)
        self.parent.raise_bound(bound)

    def close(self) -> None:
        super().close()
        assert self.best is not None
        close_at(self.parent, self.best.value if isinstance(self.best.value, fmpq) else None)


def close_at(record: Record, least: fmpq | None) -> None:
    """Close the record if its best point has exactly the value that is known to be least."""
    if least is not None and record.best is not None and record.best.value == least:
        record.close()


def solve_reduced(task: Task, reduced: Reduced, solve: Solver) -> None:
    child = reduced.task(task, _LinkedRecord(task.record, reduced.inverse))
    audit_reduction(task.record, child.record, reduced.may_drop_optima)
    try:
        solve(child)
    except Verdict as verdict:
        x = None if verdict.x is None else reduced.inverse.point(verdict.x)
        ray = None if verdict.ray is None else reduced.inverse.ray(verdict.ray)
        raise replace(verdict, x=x, ray=ray) from None
    finally:
        task.method = child.method
        pass_on_warnings(child, task)


def pass_on_warnings(child: Task, parent: Task) -> None:
    """The parent has already said all there is to say about the domain."""
    parent.warnings += [
        text for text in child.warnings if not text.startswith(LEFT_OUT) and text not in parent.warnings
    ]
