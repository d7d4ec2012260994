"""What to do about boxes that can be neither discarded nor split: look for a proof there, or give up and say why."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from facewalk.base.budget import LimitReached
from facewalk.linear.forms import Interval
from facewalk.model.printing import float_text
from facewalk.tree.loop import Stalled
from facewalk.tree.task import Task

_PATIENCE = 300
_FAR = 1e30


class Undecidable(LimitReached):
    """More time would not help this method. It is final once the others have had their turn."""

    is_final = False


class Stalls:
    """``examine`` is handed a point of such a box, and whether it is far away. A worker has none, and gives up."""

    def __init__(self, task: Task, examine: Callable[[list[float], bool], None] | None = None) -> None:
        self.task, self._examine = task, examine
        self.count = 0
        self.reason: str | None = None
        self._cutoff = math.inf

    def watch(self, search: Callable[[], None]) -> None:
        """Run a search that reports here. A box may have stalled only for want of a good point, so if a much better
        one has turned up since, the search runs again."""
        record = self.task.record
        for last in (False, True):
            self.count, self.reason, self._cutoff = 0, None, math.inf
            try:
                search()
            except Undecidable:
                if self.reason is None or self.count <= _PATIENCE:
                    raise
            if self.reason is None or record.bound >= record.cutoff:
                return
            if last or not record.upper < self._cutoff:
                raise Undecidable(self.reason)

    def note(self, bound: float, ranges: Sequence[Interval]) -> None:
        """Take in a box, given by the ranges of the variables, whose bound is below the cutoff."""
        if self._examine is None:
            raise Stalled
        self.count += 1
        self._cutoff = self.task.record.cutoff if self.count == 1 else self._cutoff
        far = [name for name, (low, high) in zip(self.task.names, ranges, strict=True) if max(-low, high) > _FAR]
        x = [(low + high) / 2 if high - low < math.inf else _finite_end(low, high) for low, high in ranges]
        if far:
            self.reason = f"the objective can't be bounded as {', '.join(far[:3])} goes to infinity: add a bound on it"
        else:
            place = ", ".join(f"{name} = {float_text(a)}" for name, a in list(zip(self.task.names, x, strict=True))[:8])
            trouble = "can't be bounded" if bound == -math.inf else "can't be bounded to within the gap"
            self.reason = f"the objective {trouble} near {place}"
        if self.count & (self.count - 1) == 0:
            self._examine(x, bool(far))
        if self.count > _PATIENCE and bound < self.task.record.cutoff:
            raise Undecidable(self.reason)


def _finite_end(low: float, high: float) -> float:
    return low if low > -math.inf else high if high < math.inf else 0.0
