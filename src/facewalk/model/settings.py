"""The options of a solve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from facewalk.base.errors import ModelError

METHODS = ("auto", "faces", "search")


@dataclass(frozen=True)
class Settings:
    """Checked options. Every number is a float, and no time limit is None."""

    time_limit: float | None = None
    gap: float = 1e-6
    method: str = "auto"
    feasibility_tol: float = 1e-9

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ModelError(f"the method must be auto, faces or search, not {self.method!r}")
        if self.time_limit is not None:
            seconds = _number("the time limit", self.time_limit)
            object.__setattr__(self, "time_limit", None if seconds == math.inf else seconds)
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
        raise ModelError(f"{what} must be a number that is zero or more, not {value!r}")
    return number
