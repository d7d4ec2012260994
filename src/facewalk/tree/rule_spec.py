"""What it takes to make the same rule again: in a worker, or in a later run."""

from __future__ import annotations

import copyreg
import hashlib
import io
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq_mat

from facewalk.base.budget import Budget
from facewalk.model.digest import objective_lines, system_lines
from facewalk.polyhedra.region import Region
from facewalk.tree.loop import Rule
from facewalk.tree.record import Record
from facewalk.tree.task import Task


@dataclass(frozen=True)
class RuleSpec:
    """``build(task, *args)`` makes the rule. ``name`` and what ``coordinates`` returns fix the meaning of a node."""

    name: str
    task: Task
    build: Callable[..., Rule]
    args: tuple[Any, ...] = ()
    coordinates: Callable[[], bytes] = bytes

    @cached_property
    def signature(self) -> str:
        """Nodes pass only between rules with the same signature."""
        objective = self.task.record.objective
        assert objective is not None
        lines = [self.name, *system_lines(self.task.system), *objective_lines(objective)]
        return hashlib.sha256("\n".join(lines).encode() + self.coordinates()).hexdigest()

    @cached_property
    def key(self) -> bytes:
        """A worker keeps its rule while this stays the same. Unlike the signature, it covers the arguments."""
        return hashlib.sha256(self.packed).digest()

    @cached_property
    def packed(self) -> bytes:
        """For workers, which are trusted. A checkpoint never holds this."""
        task, file = self.task, io.BytesIO()
        pickler = pickle.Pickler(file)
        pickler.dispatch_table = {**copyreg.dispatch_table, fmpq_mat: _reduce_matrix}
        region = task.system, task.names, task.region.enumerated
        # The nodes go first and in order, so that pickling them doesn't recurse.
        pickler.dump((task.algebra.nodes, task.algebra, task.record.objective, region, self.build, self.args))
        return file.getvalue()


def _reduce_matrix(matrix: fmpq_mat) -> tuple[Any, ...]:
    return fmpq_mat, (matrix.nrows(), matrix.ncols(), matrix.entries())


def unpacked(packed: bytes, record: Record, budget: Budget) -> Rule:
    _, algebra, record.objective, region, build, args = pickle.loads(packed)
    return build(Task(Region(*region), record, budget, [], algebra=algebra), *args)
