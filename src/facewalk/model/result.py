"""What a solve returns."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from flint import fmpq, fmpz

from facewalk.base.errors import ModelError
from facewalk.base.numbers import as_double, rational
from facewalk.model.expression import as_expression, variable_names
from facewalk.model.origin import Origin
from facewalk.model.printing import float_text
from facewalk.model.step import Step
from facewalk.model.symbolic import Translated, is_sympy

if TYPE_CHECKING:
    from facewalk.model.optima import Optimum

Status: TypeAlias = Literal["optimal", "infeasible", "unbounded", "not_attained", "limit", "unproved"]
Sense: TypeAlias = Literal["minimize", "maximize"]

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

    def value(self, expression: Any) -> Any:
        """The value at x of an expression as a float, or of a vector or list of them as a NumPy array."""
        if self.x is None:
            raise ModelError(f"this result has no point: its status is {self.status}")
        coordinates = self.x if self.exact is None else self.exact.x
        return _value(expression, {name: rational(number) for name, number in coordinates.items()})

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the answer and a picture of it as one HTML page that works offline."""
        from facewalk.formats.saving import save_text
        from facewalk.report.picture.page import document

        save_text(os.fspath(path), document(self))

    def _repr_html_(self) -> str | None:
        """With None, a notebook shows the text instead."""
        try:
            from facewalk.report.picture.page import fragment

            return fragment(self)
        except Exception:
            return None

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


def _value(item: Any, point: dict[str, fmpq]) -> Any:
    from facewalk.model.evaluate import value_of

    if getattr(item, "is_Matrix", False):
        item = item.tolist()
    elif hasattr(item, "to_numpy"):  # Going through a data frame gives its labels.
        item = item.to_numpy()
    if isinstance(item, Iterable) and not isinstance(item, str):
        import numpy as np

        return np.array([_value(entry, point) for entry in item])
    expression = Translated(item) if is_sympy(item) else as_expression(item)
    if unknown := [name for name in variable_names(expression) if name not in point]:
        raise ModelError(f"{min(unknown)} is not a variable of the problem that was solved")
    value = value_of(expression, point)
    if value is None:
        raise ModelError(f"{expression!r} is undefined at this result's point")
    return as_double(value)
