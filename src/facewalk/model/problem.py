"""An objective and linear constraints, and their translation into a numbered system."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, cast

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE
from facewalk.linear.system import Row, System
from facewalk.model.constraint import Constraint
from facewalk.model.expression import Expression, as_expression, variable_names
from facewalk.model.settings import Settings
from facewalk.model.symbolic import BySymbol, Symbols, Translated, is_sympy

if TYPE_CHECKING:
    from facewalk.api.polyhedron import Polyhedron
    from facewalk.model.optima import StationaryPoint
    from facewalk.model.result import Progress, Result, Sense

_DIGITS = re.compile(r"([0-9]+)")
_FALSE = Constraint({}, ONE, None, "False")


class Objective:
    """An expression and a direction."""

    _sense: ClassVar[Sense]

    def __init__(self, expression: Any) -> None:
        if getattr(expression, "is_Matrix", False) and expression.shape == (1, 1):
            expression = expression[0, 0]
        if isinstance(expression, Iterable) and not isinstance(expression, str):
            if getattr(expression, "size", None) != 1:
                raise TypeError("an objective is one expression, not several: add them up, as in x.sum()")
            expression = cast(Any, expression).sum()
        try:
            self.expression = Translated(expression) if is_sympy(expression) else as_expression(expression)
        except TypeError:
            raise TypeError(f"an objective must be an expression, not a {type(expression).__name__}") from None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.expression!r})"


class Minimize(Objective):
    """Ask for the least value of an expression."""

    _sense = "minimize"


class Maximize(Objective):
    """Ask for the greatest value of an expression."""

    _sense = "maximize"


class Problem:
    """An objective to optimise under linear constraints. Variables are free unless a constraint bounds them.

    ``constraints`` may nest lists and arrays, and a dictionary gives them names. ``variables`` sets the order of the
    coordinates, which is otherwise that of the names, with x2 before x10.
    """

    def __init__(self, objective: Minimize | Maximize, constraints: Any = (), variables: Any = None) -> None:
        if not isinstance(objective, Objective):
            raise TypeError("the objective must be wrapped in Minimize(...) or Maximize(...)")
        self._objective = objective
        self._sense = objective._sense
        self._expression = objective.expression
        symbols = Symbols(self._expression)
        listed = None if variables is None else tuple(_names(variables, symbols))
        rows = () if constraints is None else tuple(_flatten(constraints, symbols))
        if symbols.met and any(row is _FALSE for row in rows):
            raise ModelError("a constraint is Python's False: in SymPy an equation is Eq(left, right), not ==")
        self._constraints = (*rows, *symbols.bounds())
        self._symbolic = bool(symbols.met)
        used = variable_names(self._expression).union(*[row._terms for row in self._constraints])
        self._variables = tuple(sorted(used, key=_natural)) if listed is None else _ordered(listed, used)
        self._warnings = rounding_warnings(self._constraints) + symbols.warnings()
        # Variables that a reader substituted out, and what they stand for. Results report them too.
        self._derived: dict[str, Expression] = {}

    @staticmethod
    def _on(polyhedron: Polyhedron, objective: Minimize | Maximize) -> Problem:
        """A problem that shares the polyhedron's numbering and what has been enumerated of it."""
        system, names = polyhedron._system, polyhedron.variables
        forms = [{name: ONE} for name in names] + [{names[j]: a for j, a in row.terms} for row in system.rows]
        columns = [Constraint(form, *bounds) for form, bounds in zip(forms, system.column_bounds(), strict=True)]
        rows = [row for row in columns if (row._lower, row._upper) != (None, None)]
        problem = Problem(objective, rows, names)
        if len(problem._constraints) > len(rows):  # The signs that SymPy assumes may cut the region.
            return problem
        problem._numbered = system, [row for row in columns for _ in range(2)]
        problem.region = polyhedron
        return problem

    def _with_objective(self, expression: Expression) -> Problem:
        """The same sense, constraints and region, for an expression in the same variables."""
        problem = copy(self)
        problem._objective, problem._expression = type(self._objective)(expression), expression
        return problem

    @property
    def objective(self) -> Minimize | Maximize:
        return self._objective

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self._constraints

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, in the order of the region's coordinates."""
        return self._variables

    @cached_property
    def region(self) -> Polyhedron:
        """The points that satisfy the constraints."""
        from facewalk.api.polyhedron import Polyhedron

        return Polyhedron._of(self._system, self._variables)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float = 1e-6,
        method: str = "auto",
        feasibility_tol: float = 1e-9,
        memory_limit: float | None = None,
        callback: Callable[[Progress], object] | None = None,
        certificate: bool = False,
        all_optima: bool = False,
        workers: int = 1,
        scheduler: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> Result:
        """Find the global optimum, and prove it to within ``gap * max(1, abs(objective))``.

        After ``time_limit`` seconds or Ctrl-C the result has the status "limit", the best point so far and a valid
        bound. ``method`` is "auto", "faces" or "search". Rows that disagree by no more than ``feasibility_tol``,
        relatively, are taken to have been rounded; 0 takes them as written.

        The search also ends with "limit" when the process holds more than ``memory_limit`` megabytes, by default 80% of
        what it can have. ``callback`` is given a ``Progress`` at each better point and several times a second, and
        stops the search by returning True or raising StopIteration.

        With ``certificate``, the result holds a proof that ``facewalk.verify`` can check. With ``all_optima``, its
        ``optima`` lists every global optimum, and the status is "limit" if that list could not be completed.

        A long search is shared by ``workers`` local processes, or by the Dask cluster that ``scheduler`` is the address
        or a client of. Its state is kept in the file ``checkpoint``, from which a later solve resumes.
        """
        options = time_limit, gap, method, feasibility_tol, memory_limit, callback
        settings = Settings(*options, bool(certificate), bool(all_optima), workers, scheduler)
        result = self._solve(settings, checkpoint)
        return _by_symbol(result) if self._symbolic else result

    def _solve(
        self, settings: Settings, checkpoint: str | os.PathLike[str] | None, budget: Budget | None = None
    ) -> Result:
        """The solver, with the files and the checker that lie above it."""
        from facewalk.solver.solve import solve

        if checkpoint is not None:
            from facewalk.formats.checkpoint import CheckpointFile

            settings = replace(settings, checkpoint=CheckpointFile(checkpoint, self))
        budget = budget or Budget(settings.time_limit)
        result = solve(self, settings, budget)
        if not settings.certificate:
            return result
        from facewalk.proof.verify import vouched_for

        return vouched_for(self, result, budget)

    def stationary_points(self, time_limit: float | None = None) -> list[StationaryPoint]:
        """The vertices and the stationary points of all faces, each with what it is for the constrained problem.

        Raises TimeoutError after ``time_limit`` seconds.
        """
        from facewalk.analysis.stationary.classification import stationary_points

        return stationary_points(self, Settings(time_limit))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the problem as a .model file, with exact numbers. Names that the syntax can't hold are changed."""
        from facewalk.formats import write_problem

        write_problem(self, path)

    def __repr__(self) -> str:
        size = f"{len(self._variables)} variables, {len(self._constraints)} constraints"
        return f"<Problem: {self._sense} {self._expression!r}; {size}>"

    @cached_property
    def _numbered(self) -> tuple[System, list[Constraint | None]]:
        return _number(self._constraints, self._variables)

    @property
    def _system(self) -> System:
        return self._numbered[0]

    def _label(self, side: int) -> str:
        """The name of the constraint behind a side of the system, or else its text."""
        column, upper = divmod(side, 2)
        row = self._numbered[1][side]
        if row is None:
            raise LookupError(f"no constraint gives side {side}")
        if column < len(self._variables) and row._terms[self._variables[column]] < 0:
            upper = not upper
        return row.name or row._side_text(upper=bool(upper))

    def _labels(self, sides: Iterable[int]) -> dict[int, str]:
        """The labels of those sides that a constraint gives, rows before bounds."""
        sources, first_row = self._numbered[1], 2 * len(self._variables)
        given = [side for side in sides if side < len(sources) and sources[side] is not None]
        return {side: self._label(side) for side in sorted(given, key=first_row.__gt__)}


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


def _by_symbol(result: Result) -> Result:
    return replace(
        result,
        x=result.x and BySymbol(result.x),
        ray=result.ray and BySymbol(result.ray),
        exact=result.exact and replace(result.exact, x=BySymbol(result.exact.x)),
    )


def _flatten(item: Any, symbols: Symbols) -> Iterator[Constraint]:
    if isinstance(item, Constraint):
        yield item
    elif isinstance(item, bool):
        if not item:
            yield _FALSE
    elif isinstance(item, Mapping):
        for name, group in item.items():
            if isinstance(group, Constraint):
                yield group.named(name)
            else:
                rows = list(_flatten(group, symbols))
                several = isinstance(group, Iterable) or len(rows) > 1
                for k, row in enumerate(rows):
                    yield row if row is _FALSE and symbols.met else row.named(f"{name}[{k}]" if several else name)
    elif hasattr(item, "tolist"):
        yield from _flatten(item.tolist(), symbols)
    elif isinstance(item, Iterable) and not isinstance(item, str | bytes):
        for entry in item:
            yield from _flatten(entry, symbols)
    elif is_sympy(item):
        yield from symbols.rows(item)
    else:
        raise TypeError(f"{item!r} is not a constraint: compare expressions with <=, >= or ==")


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


def _names(item: Any, symbols: Symbols) -> Iterator[str]:
    if isinstance(item, str):
        yield item
    elif getattr(item, "is_Matrix", False):
        yield from _names(item.as_explicit().tolist() if hasattr(item, "as_explicit") else item.tolist(), symbols)
    elif isinstance(item, Iterable):
        for entry in item:
            yield from _names(entry, symbols)
    elif is_sympy(item):
        yield symbols.name(item)
    else:
        names = variable_names(item) if isinstance(item, Expression) else set()
        if len(names) != 1 or item._terms != {tuple(names): ONE}:
            raise ModelError(f"{item!r} is not a variable or the name of one")
        yield names.pop()


def rounding_warnings(constraints: Iterable[Constraint]) -> list[str]:
    rounded = [row for row in constraints if row._rounded]
    if not rounded:
        return []
    shown = "; ".join(row.name or str(row) for row in rounded[:3])
    more = f"; and {len(rounded) - 3} more" if len(rounded) > 3 else ""
    return [f"irrational constants in constraints were rounded to double precision: {shown}{more}"]
