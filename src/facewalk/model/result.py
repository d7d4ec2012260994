"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from flint import fmpz

from facewalk.model.origin import Origin
from facewalk.model.printing import float_text
from facewalk.model.problem import Sense
from facewalk.model.step import Step

if TYPE_CHECKING:
    from facewalk.model.optima import Optimum

Status: TypeAlias = Literal["optimal", "infeasible", "unbounded", "not_attained", "limit", "unproved"]

_SHOWN = 8


def fraction_text(value: Fraction) -> str:
    """As ``str``, but without Python's limit on the number of digits."""
    top = str(fmpz(value.numerator))
    return top if value.denominator == 1 else f"{top}/{fmpz(value.denominator)}"


@dataclass(frozen=True)
class Exact:
    """The point and the objective there, as fractions."""

    objective: Fraction
    x: dict[str, Fraction]

    def __getitem__(self, key: Literal["objective", "x"]) -> Any:
        return {"objective": self.objective, "x": self.x}[key]

    def __repr__(self) -> str:
        point = ", ".join(f"{name!r}: {fraction_text(value)}" for name, value in self.x.items())
        return f"Exact(objective={fraction_text(self.objective)}, x={{{point}}})"


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A solve that is under way. The fields mean what they do in a ``Result``, and are None until they are known."""

    objective: float | None
    bound: float | None
    gap: float | None
    nodes: int
    seconds: float
    x: dict[str, float] | None = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The fields of a ``Result``."""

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
    multipliers: dict[str, float] | None = None
    multiplier_note: str | None = None
    method: str
    nodes: int = 0
    seconds: float
    message: str
    warnings: list[str] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list, repr=False, compare=False)
    optima: list[Optimum] | None = field(default=None, metadata={"only_if_asked": True})
    certificate: dict[str, Any] | None = field(default=None, repr=False, metadata={"in_json": False})
    _origin: Origin | None = field(default=None, repr=False, compare=False, metadata={"in_json": False})

    def __str__(self) -> str:
        text = str(self.status)
        if self.objective is not None:
            text += f": objective {float_text(self.objective)}"
        if self.x:
            shown = [f"{name} = {float_text(number)}" for name, number in list(self.x.items())[:_SHOWN]]
            text += " at " + ", ".join(shown) + (f", ... ({len(self.x)} variables)" if len(self.x) > _SHOWN else "")
        if self.status != "optimal" and self.bound is not None:
            text += f"; bound {float_text(self.bound)}"
        return text if self.status == "optimal" or not self.message else f"{text}\n{self.message}"


def origin_of(outcome: Outcome) -> Origin | None:
    """The field is private only because users hold outcomes too."""
    return outcome._origin  # noqa: SLF001
