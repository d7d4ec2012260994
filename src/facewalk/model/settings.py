"""The options of a solve."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from facewalk.base.errors import ModelError

if TYPE_CHECKING:
    from facewalk.model.checkpoint import Store
    from facewalk.model.result import Progress

METHODS = ("auto", "faces", "search")


@dataclass(frozen=True)
class Settings:
    """Checked options. Every number is a float, no time limit is None, and so is the default memory limit."""

    time_limit: float | None = None
    gap: float = 1e-6
    method: str = "auto"
    feasibility_tol: float = 1e-9
    memory_limit: float | None = None
    callback: Callable[[Progress], object] | None = None
    certificate: bool = False
    all_optima: bool = False
    workers: int = 1
    # The address of a Dask scheduler, or a client.
    scheduler: Any = None
    checkpoint: Store | None = None
    # A point that the answer is no worse than, if it is feasible.
    start: tuple[float, ...] | None = None
    # It is told of each step as that begins.
    log: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ModelError(f"the method must be auto, faces or search, not {self.method!r}")
        if isinstance(self.workers, bool) or not hasattr(self.workers, "__index__") or self.workers < 1:
            raise ModelError(f"the number of workers must be a whole number, 1 or more, not {self.workers!r}")
        if self.scheduler is not None and not (isinstance(self.scheduler, str) or hasattr(self.scheduler, "nthreads")):
            raise TypeError(f"the scheduler must be an address or a Dask Client, not {self.scheduler!r}")
        if self.scheduler is not None and self.workers > 1:
            raise ModelError("give either a number of workers or a scheduler, which has workers of its own")
        if self.time_limit is not None:
            seconds = _number("the time limit", self.time_limit)
            object.__setattr__(self, "time_limit", None if seconds == math.inf else seconds)
        if self.memory_limit is not None:
            object.__setattr__(self, "memory_limit", _number("the memory limit", self.memory_limit))
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"the callback must be a function of one argument, not {self.callback!r}")
        object.__setattr__(self, "gap", _number("the gap", self.gap))
        object.__setattr__(self, "feasibility_tol", _number("the feasibility tolerance", self.feasibility_tol))
        if self.gap == math.inf:
            raise ModelError("the gap must be finite")
        if self.feasibility_tol >= 1:
            raise ModelError(f"the feasibility tolerance is relative and must be below 1, not {self.feasibility_tol}")


def _number(what: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not number >= 0:
        value = "a number beyond the range of doubles" if isinstance(value, int) and abs(value) > 1e308 else repr(value)
        raise ModelError(f"{what} must be a number that is zero or more, not {value}")
    return number
