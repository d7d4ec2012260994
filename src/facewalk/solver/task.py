"""What a method is handed: a region that is not empty, and where to write what it finds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import ZERO, Vector
from facewalk.geometry.polyhedron import Polyhedron
from facewalk.geometry.program import Program, program_for
from facewalk.geometry.skeleton import Skeleton
from facewalk.geometry.system import System
from facewalk.model.algebra import Algebra
from facewalk.model.graph import Node
from facewalk.solver.record import Record
from facewalk.solver.search.region import FloatRegion
from facewalk.solver.sharing.team import Team


@dataclass
class Task:
    region: Polyhedron
    record: Record
    budget: Budget
    warnings: list[str]
    method: str = "faces"
    relaxed_by: float | None = None
    algebra: Algebra = field(default_factory=lambda: Algebra((), ()))
    # The affine nodes that limit the domain and keep one sign on the region, with that sign.
    signs: dict[Node, int] = field(default_factory=dict)
    # The labels of the rows that were taken to be rounded.
    mended: tuple[str, ...] = ()
    # The multipliers by column, if one linear program was the whole solve.
    duals: Mapping[int, fmpq] | None = None
    team: Team | None = None
    is_worker: bool = False

    @property
    def system(self) -> System:
        return self.region._system

    @property
    def names(self) -> tuple[str, ...]:
        return self.region.variables

    @cached_property
    def program(self) -> Program:
        return program_for(self.system, self.budget)

    @cached_property
    def floats(self) -> FloatRegion:
        """Raises ``Unsuited`` if floats can't hold the region."""
        return FloatRegion(self.system, self.budget)

    def on(self, system: System) -> Task:
        """A task on another region in the same variables, with a record of its own."""
        record = Record(self.record.gap)
        record.objective, known = self.record.objective, self.record.known
        record.known = known if known is not None and system.contains(known) else None
        return replace(self, region=Polyhedron._of(system, self.names), record=record, warnings=[])

    def restrict(self, system: System) -> None:
        """Go on with another region."""
        self.region = Polyhedron._of(system, self.names)
        self.__dict__.pop("program", None)
        self.__dict__.pop("floats", None)

    def skeleton(self, on_vertex: Callable[[Vector], object] | None = None) -> Skeleton:
        """Phase 1. Each new vertex is offered as it is found, so that stopping early leaves a good point."""
        return self.region._skeleton(self.budget, on_vertex or self.record.offer)

    def least(self, form: Node, sign: int = 1) -> fmpq | None:
        """The least value of ``sign`` times an affine node on the region, or None if it has none."""
        value = self.program.minimize(coefficients(form, self.system.size, sign)).value
        return None if value is None else value + sign * form.data[1]


def coefficients(form: Node, size: int, sign: int = 1) -> list[fmpq]:
    dense = [ZERO] * size
    for j, a in form.data[0]:
        dense[j] = a * sign
    return dense
