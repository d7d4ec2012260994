"""Linear constraints: ``lower <= sum(a * x) <= upper``."""

from __future__ import annotations

import sys
from typing import Any, NoReturn

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.model.printing import number_text, terms_text

_TRUTH_MESSAGE = (
    "a constraint is neither true nor false. Python can't chain comparisons of expressions: "
    "write 0 <= x <= 5 as the two constraints x >= 0 and x <= 5. "
    "Nor can a plain NumPy array or a pandas object that holds expressions be compared: "
    "use fw.vector, A @ x for A.dot(x), and to_numpy() on a Series or DataFrame before it meets x"
)


class Constraint:
    """A linear constraint, made by comparing expressions with ``<=``, ``>=`` or ``==``."""

    __slots__ = ("_lower", "_rounded", "_terms", "_upper", "name")

    def __init__(
        self,
        terms: dict[str, fmpq],
        lower: fmpq | None,
        upper: fmpq | None,
        name: str | None = None,
        rounded: bool = False,
    ) -> None:
        self._terms = terms  # A coefficient may be zero: its variable still belongs to the problem.
        self._lower = lower
        self._upper = upper
        self._rounded = rounded
        self.name = name

    def named(self, name: str) -> Constraint:
        """The same constraint, under the name by which results refer to it."""
        if not isinstance(name, str) or not name:
            raise ModelError(f"the name of a constraint must be a string that is not empty, not {name!r}")
        return Constraint(self._terms, self._lower, self._upper, name, self._rounded)

    def __bool__(self) -> NoReturn:
        raise refusal(_TRUTH_MESSAGE)

    def __eq__(self, other: Any) -> Any:
        return _sameness(self is other, other)

    def __ne__(self, other: Any) -> Any:
        return _sameness(self is not other, other)

    __hash__ = object.__hash__

    def __repr__(self) -> str:
        if self._lower is not None and self._upper is not None and self._lower != self._upper:
            text = f"{number_text(self._lower)} <= {side_text(self, upper=True)}"
        else:
            text = side_text(self, upper=self._lower is None)
        return text if self.name is None else f"{self.name}: {text}"


class Constraints(tuple[Constraint, ...]):
    """The constraints that a comparison of arrays makes, one for each entry."""

    def named(self, name: str) -> Constraints:
        """The same constraints, as ``name[0]``, ``name[1]`` and so on."""
        return Constraints(row.named(f"{name}[{k}]") for k, row in enumerate(self))

    def __bool__(self) -> NoReturn:
        raise TypeError(_TRUTH_MESSAGE)

    def __eq__(self, other: Any) -> Any:
        return _sameness(isinstance(other, tuple) and tuple(self) == tuple(other), other)

    def __ne__(self, other: Any) -> Any:
        return 1 - (self == other)

    __hash__ = tuple.__hash__


def _sameness(answer: bool, other: Any) -> int:
    """Lists can find a constraint by ``==``. The answer is no bool, which would pass for a constraint itself."""
    if hasattr(other, "__neg__"):
        raise TypeError("a constraint has no value to compare with a number, a truth value or an expression")
    return int(answer)


def refusal(message: str) -> Exception:
    """The error for a special method to raise. pandas would take a TypeError to mean "not equal", and go on."""
    caller = sys._getframe(1).f_back
    is_pandas = caller is not None and str(caller.f_globals.get("__name__")).startswith("pandas.")
    return ModelError(message) if is_pandas else TypeError(message)


def coefficients_of(row: Constraint) -> dict[str, fmpq]:
    return row._terms


def limits_of(row: Constraint) -> tuple[fmpq | None, fmpq | None]:
    return row._lower, row._upper


def with_coefficients(row: Constraint, terms: dict[str, fmpq]) -> Constraint:
    return Constraint(terms, row._lower, row._upper, row.name, row._rounded)


def side_text(row: Constraint, upper: bool) -> str:
    side = row._upper if upper else row._lower
    relation = "=" if side is not None and row._lower == row._upper else "<=" if upper else ">="
    form = terms_text({(name,): a for name, a in row._terms.items()})
    return f"{form} {relation} {number_text(side) if side is not None else 'inf' if upper else '-inf'}"
