"""What a method is handed: a region that is not empty, and where to write what it finds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.numbers import ZERO, Vector
from facewalk.linear.float_region import FloatRegion
from facewalk.linear.program import Program, program_for
from facewalk.linear.system import System
from facewalk.model.algebra import Algebra
from facewalk.model.checkpoint import EDITION
from facewalk.model.graph import Graph, Node
from facewalk.polyhedra.enumeration import skeleton_of
from facewalk.polyhedra.region import Region
from facewalk.polyhedra.skeleton import Skeleton
from facewalk.tree.record import Record
from facewalk.tree.resources import Resources
from facewalk.tree.trail import Trail


@dataclass
class Task:
    region: Region
    record: Record
    budget: Budget
    warnings: list[str]
    method: str = "faces"
    relaxed_by: float | None = None
    algebra: Algebra = field(default_factory=lambda: Algebra((), ()))
    # The labels of the rows that were taken to be rounded.
    mended: tuple[str, ...] = ()
    # The multipliers by column, if one linear program was the whole solve.
    duals: Mapping[int, fmpq] | None = None
    resources: Resources | None = None
    trail: Trail = field(default_factory=Trail)
    # A tree calls this between its nodes, to look for better points.
    improve: Callable[[], None] | None = None
    # The objective as the methods take it, in a subproblem that needs no presolve of its own.
    presolved: Graph | None = None
    # The region before any rows were added that only the best points satisfy, where f is known to be defined on it.
    stated: System | None = None

    @property
    def system(self) -> System:
        return self.region.system

    @property
    def names(self) -> tuple[str, ...]:
        return self.region.names

    @property
    def edition(self) -> int:
        """That of the provers and rewritings to use, which is older only for the sake of a checkpoint's open nodes."""
        checkpointer = self.resources and self.resources.checkpointer
        return checkpointer.edition if checkpointer else EDITION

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
        return replace(
            self,
            region=Region(system, self.names),
            record=record,
            warnings=[],
            improve=None,
            presolved=None,
            stated=None,
        )

    def restrict(self, system: System) -> None:
        """Go on with another region."""
        self.region = Region(system, self.names)
        self.__dict__.pop("program", None)
        self.__dict__.pop("floats", None)

    def skeleton(self, on_vertex: Callable[[Vector], object] | None = None) -> Skeleton:
        """Phase 1. Each new vertex is offered as it is found, so that stopping early leaves a good point."""
        return skeleton_of(self.region, self.budget, on_vertex or self.record.offer)

    def least(self, form: Node, sign: int = 1) -> fmpq | None:
        """The least value of ``sign`` times an affine node on the region, or None if it has none."""
        value = self.program.minimize(coefficients(form, self.system.size, sign)).value
        return None if value is None else value + sign * form.data[1]


# Minimise a task. A method hands its subproblems back through this, so each gets the method that suits it.
Solver: TypeAlias = Callable[[Task], None]


def coefficients(form: Node, size: int, sign: int = 1) -> list[fmpq]:
    dense = [ZERO] * size
    for j, a in form.data[0]:
        dense[j] = a * sign
    return dense
