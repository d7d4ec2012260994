"""A problem as plain data: an objective, linear constraints, and their translation into a numbered system."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, TypeVar

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE
from facewalk.linear.system import Row, System
from facewalk.model.constraint import Constraint, side_text
from facewalk.model.expression import Expression
from facewalk.model.formula import variable_names
from facewalk.model.symbolic import BySymbol
from facewalk.polyhedra.region import Region

Sense: TypeAlias = Literal["minimize", "maximize"]

_Entry = TypeVar("_Entry")
_DIGITS = re.compile(r"([0-9]+)")


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """What a reader or a ``Problem`` hands down. Models on one region share what has been enumerated of it."""

    sense: Sense
    objective: Expression
    constraints: tuple[Constraint, ...]
    region: Region
    # The constraint behind each side of the system.
    sources: tuple[Constraint | None, ...]
    warnings: tuple[str, ...] = ()
    # Variables that a reader substituted out, and what they stand for. Results report them too.
    derived: Mapping[str, Expression] = field(default_factory=dict)
    # Whether it was written in SymPy, so that results can be looked up by symbol.
    symbolic: bool = False
    # The file that it was read from, with "-" for standard input.
    path: str | None = None

    @property
    def variables(self) -> tuple[str, ...]:
        return self.region.names

    @property
    def system(self) -> System:
        return self.region.system

    @property
    def sign(self) -> int:
        """The objective times this is the function to minimise."""
        return 1 if self.sense == "minimize" else -1

    def named(self, entries: Iterable[_Entry]) -> dict[str, _Entry]:
        """One entry for each variable, by its name."""
        by_name = dict(zip(self.variables, entries, strict=True))
        return BySymbol(by_name) if self.symbolic else by_name

    def label(self, side: int) -> str:
        """The name of the constraint behind a side of the system, or else its text."""
        column, upper = divmod(side, 2)
        row, names = self.sources[side], self.region.names
        if row is None:
            raise LookupError(f"no constraint gives side {side}")
        if column < len(names) and row._terms[names[column]] < 0:
            upper = not upper
        return row.name or side_text(row, upper=bool(upper))

    def labels(self, sides: Iterable[int]) -> dict[int, str]:
        """The labels of those sides that a constraint gives, rows before bounds."""
        sources, first_row = self.sources, 2 * len(self.variables)
        given = [side for side in sides if side < len(sources) and sources[side] is not None]
        return {side: self.label(side) for side in sorted(given, key=first_row.__gt__)}


def build_model(
    sense: Sense,
    objective: Expression,
    constraints: Iterable[Constraint],
    variables: Sequence[str] | None = None,
    warnings: Iterable[str] = (),
    derived: Mapping[str, Expression] | None = None,
) -> Model:
    """Without ``variables`` the coordinates are in the order of their names, with x2 before x10."""
    rows = tuple(constraints)
    used = variable_names(objective).union(*[row._terms for row in rows])
    names = tuple(sorted(used, key=_natural)) if variables is None else _ordered(tuple(variables), used)
    system, sources = _number(rows, names)
    doubts = (*rounding_warnings(rows), *warnings)
    return Model(sense, objective, rows, Region(system, names), tuple(sources), doubts, derived or {})


def model_on(region: Region, sense: Sense, objective: Expression) -> Model:
    """A model with the region's own numbering. The objective must be in the region's variables."""
    system, names = region.system, region.names
    forms = [{name: ONE} for name in names] + [{names[j]: a for j, a in row.terms} for row in system.rows]
    columns = [Constraint(form, *bounds) for form, bounds in zip(forms, system.column_bounds(), strict=True)]
    rows = tuple([row for row in columns if (row._lower, row._upper) != (None, None)])
    return Model(sense, objective, rows, region, tuple([row for row in columns for _ in range(2)]))


def _number(constraints: tuple[Constraint, ...], names: tuple[str, ...]) -> tuple[System, list[Constraint | None]]:
    """The system, and the constraint behind each of its sides. Of several bounds on a variable the tightest counts."""
    index = {name: j for j, name in enumerate(names)}
    bounds: list[fmpq | None] = [None] * (2 * len(names))
    sources: list[Constraint | None] = [None] * len(bounds)
    rows = []
    for row in constraints:
        terms = sorted([(index[name], a) for name, a in row._terms.items() if a])
        if len(terms) != 1:
            rows.append(Row(tuple(terms), row._lower, row._upper))
            sources += [row, row]
            continue
        ((j, a),) = terms
        for upper, limit in enumerate((row._lower, row._upper) if a > 0 else (row._upper, row._lower)):
            if limit is not None:
                new, old = limit / a, bounds[2 * j + upper]
                if old is None or (new < old if upper else new > old):
                    bounds[2 * j + upper], sources[2 * j + upper] = new, row
    return System(tuple(bounds[::2]), tuple(bounds[1::2]), tuple(rows)), sources


def _natural(name: str) -> tuple[list[Any], str]:
    """A key that orders the runs of digits in a name by their value."""
    parts: list[Any] = _DIGITS.split(name)
    parts[1::2] = [(len(digits.lstrip("0")), digits.lstrip("0")) for digits in parts[1::2]]
    return parts, name


def _ordered(names: tuple[str, ...], used: set[str]) -> tuple[str, ...]:
    if len(set(names)) < len(names):
        raise ModelError(f"{Counter(names).most_common(1)[0][0]} is listed twice among the variables")
    if missing := used.difference(names):
        shown = ", ".join(sorted(missing, key=_natural)[:5])
        raise ModelError(
            f"the problem uses {shown}, but its variables are {', '.join(names[:10]) or 'none'}"
            + (", ..." if len(names) > 10 else "")
        )
    return names


def rounding_warnings(constraints: Iterable[Constraint]) -> list[str]:
    rounded = [row for row in constraints if row._rounded]
    if not rounded:
        return []
    shown = "; ".join(row.name or str(row) for row in rounded[:3])
    more = f"; and {len(rounded) - 3} more" if len(rounded) > 3 else ""
    return [f"irrational constants in constraints were rounded to double precision: {shown}{more}"]
