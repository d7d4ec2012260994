"""Solve independent blocks one by one.

Their least values add up, and so do their gaps. Each block is first solved to a share of the relative gap. Where the
values cancel that is not enough, and the blocks that are left too open are solved again to a share of the absolute one.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

from flint import fmpq

from facewalk.base.numbers import ZERO, Vector, enclose, from_binary
from facewalk.presolve.reduction import close_at, pass_on_warnings
from facewalk.presolve.splitting import Part
from facewalk.tree.record import Record, Verdict
from facewalk.tree.stalls import Undecidable
from facewalk.tree.task import Solver, Task

# Blocks of this size may use up all the time, so each is solved roughly before any is solved well.
_LARGE = 20
_ROUGH_GAP = 0.5
_SECONDS_BETWEEN_SUMS = 0.05


@dataclass
class _Block:
    variables: list[int]
    task: Task
    verdict: Verdict | None = None

    @property
    def best(self) -> Vector | None:
        return None if self.task.record.best is None else self.task.record.best.x

    @property
    def point(self) -> Vector | None:
        return self.best if self.verdict is None else self.verdict.x

    @property
    def least(self) -> fmpq | None:
        """The infimum, if it is known exactly."""
        record = self.task.record
        if self.verdict is not None:
            return self.verdict.bound
        return record.best.value if record.closed and record.best and isinstance(record.best.value, fmpq) else None

    @property
    def bound(self) -> fmpq | None:
        record = self.task.record
        if (least := self.least) is not None:
            return least
        bound = record.best.lower if record.closed and record.best else record.bound
        return from_binary(bound) if math.isfinite(bound) else None


def solve_blocks(task: Task, parts: list[Part], solve: Solver) -> bool:
    """False if what has been proved of the blocks says too little about their sum."""
    blocks = [_Block(variables, reduced.task(task, Record(0.0))) for variables, reduced in parts]
    total = _Sum(task, blocks, solve)
    try:
        large = [block for block in blocks if len(block.variables) >= _LARGE]
        share = task.record.gap / min(2 * len(blocks), 20)
        rough = [(block, max(share, _ROUGH_GAP)) for block in large[1:]]
        total.work([(block, share) for block in blocks if len(block.variables) < _LARGE])
        total.work([*rough, *((block, share) for block in large)])
        total.write()
        total.work(total.too_open())
    finally:
        total.write()
        task.method = blocks[-1].task.method
    return total.conclude()


class _Sum:
    """Keeps the whole problem's record up with those of its blocks."""

    def __init__(self, task: Task, blocks: list[_Block], solve: Solver) -> None:
        self.task, self.blocks, self.solve = task, blocks, solve
        self.written = task.budget.elapsed

    def work(self, plan: Iterable[tuple[_Block, float]]) -> None:
        for block, gap in plan:
            record = block.task.record
            if block.verdict is not None or record.closed:
                continue
            record.gap, record.on_better = gap, self._write_if_due
            try:
                self.solve(block.task)
            except Verdict as verdict:
                block.verdict = verdict
            except Undecidable as error:
                block.verdict = Verdict("limit", str(error), needs_advice=True)
            pass_on_warnings(block.task, self.task)
            if block.verdict is not None and block.verdict.status == "unbounded":
                self._raise_unbounded(block)
            self._write_if_due()

    def too_open(self) -> list[tuple[_Block, float]]:
        """If the sum is not yet within the gap: the blocks with more than their share of it, and the gap each needs."""
        record = self.task.record
        if record.closed or record.bound >= record.cutoff or not math.isfinite(record.upper - record.bound):
            return []
        unclosed = [(block, block.task.record) for block in self.blocks if block.least is None]
        share = 0.9 * record.gap * max(1.0, record.bound, -record.upper) / max(1, len(unclosed))
        return [
            (block, share / max(1.0, abs(own.upper), abs(own.bound)))
            for block, own in unclosed
            if own.upper - own.bound > share
        ]

    def write(self) -> None:
        record, bests = self.task.record, [block.task.record.best for block in self.blocks]
        if all(bests):
            x = self._joined([best.x for best in bests if best])
            record.offer(x, all(best.exact for best in bests if best))
        if (bound := _total(block.bound for block in self.blocks)) is not None:
            record.raise_bound(enclose(bound)[0])
        close_at(record, _total(block.least for block in self.blocks))
        self.written = self.task.budget.elapsed

    def conclude(self) -> bool:
        verdicts = [block.verdict for block in self.blocks if block.verdict is not None]
        for block in self.blocks:
            if block.verdict is not None and block.verdict.status == "unbounded":
                self._raise_unbounded(block)
                return False
        for verdict in verdicts:
            if verdict.status == "limit":
                raise verdict
        if not verdicts:
            return True
        least = _total(block.least for block in self.blocks)
        if least is None or (x := self._point()) is None:
            return False
        raise replace(verdicts[0], x=x, ray=self._ray(self.blocks), bound=least)

    def _raise_unbounded(self, block: _Block) -> None:
        """It takes a point of every other block at which that is defined."""
        assert block.verdict is not None
        points = [block.point if other is block else other.best for other in self.blocks]
        if all(points):
            ray = None if block.verdict.ray is None else self._ray([block])
            raise replace(block.verdict, x=self._joined([x for x in points if x]), ray=ray)

    def _write_if_due(self) -> None:
        if self.task.budget.elapsed > self.written + _SECONDS_BETWEEN_SUMS:
            self.write()

    def _point(self) -> Vector | None:
        points = [block.point for block in self.blocks]
        return self._joined([x for x in points if x]) if all(points) else None

    def _ray(self, moving: list[_Block]) -> Vector:
        ray = [ZERO] * self.task.system.size
        for block in moving:
            if block.verdict is not None and block.verdict.ray is not None:
                for j, a in zip(block.variables, block.verdict.ray, strict=True):
                    ray[j] = a
        return tuple(ray)

    def _joined(self, parts: list[Vector]) -> Vector:
        values = dict(zip(chain.from_iterable(b.variables for b in self.blocks), chain(*parts), strict=True))
        return tuple([values[j] for j in range(len(values))])


def _total(values: Iterable[fmpq | None]) -> fmpq | None:
    total = ZERO
    for value in values:
        if value is None:
            return None
        total += value
    return total
