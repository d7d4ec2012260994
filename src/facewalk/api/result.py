"""``Result``: the outcome of a solve, with the methods that evaluate and draw it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import as_double, rational
from facewalk.model.expression import as_expression
from facewalk.model.formula import variable_names
from facewalk.model.result import Outcome
from facewalk.model.symbolic import Translated, is_sympy


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Result(Outcome):
    """An answer, and what has been proved about it. A field that doesn't apply is None."""

    def value(self, expression: Any) -> Any:
        """The value at x of an expression as a float, or of a vector or list of them as a NumPy array."""
        if self.x is None:
            raise ModelError(f"this result has no point: its status is {self.status}")
        coordinates = self.x if self.exact is None else self.exact.x
        return _value(expression, {name: rational(number) for name, number in coordinates.items()})

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the answer and a picture of it as one HTML page that works offline, never over the problem's file."""
        from facewalk.formats.clashes import check_output
        from facewalk.formats.saving import save_text
        from facewalk.report.picture.page import document

        if self._origin is not None and self._origin.path is not None:
            check_output(self._origin.path, "the report", os.fsdecode(path))
        save_text(os.fspath(path), document(self))

    def _repr_html_(self) -> str | None:
        """With None, a notebook shows the text instead."""
        try:
            from facewalk.report.picture.page import fragment

            return fragment(self)
        except Exception:
            return None


def result_of(outcome: Outcome) -> Result:
    return Result(**vars(outcome))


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
