"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias

Status: TypeAlias = Literal["optimal", "infeasible", "unbounded", "not_attained", "limit", "unproved"]
Sense: TypeAlias = Literal["minimize", "maximize"]


@dataclass(frozen=True)
class Exact:
    """The point and the objective there, as fractions."""

    objective: Fraction
    x: dict[str, Fraction]


@dataclass(frozen=True, kw_only=True)
class Result:
    """An answer, and what has been proved about it. A field that doesn't apply is None."""

    status: Status
    sense: Sense
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    x: dict[str, float] | None = None
    exact: Exact | None = None
    ray: dict[str, float] | None = None
    conflict: list[str] | None = None
    relaxed_by: float | None = None
    active: list[str] = field(default_factory=list)
    method: str
    seconds: float
    message: str
    warnings: list[str] = field(default_factory=list)
