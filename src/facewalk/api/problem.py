"""``Problem``: what a user writes, taken down to a ``Model``, and what can be asked of it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from facewalk.api.objective import Maximize, Minimize, Objective
from facewalk.api.result import Result, result_of
from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE
from facewalk.model.constraint import Constraint
from facewalk.model.expression import Expression
from facewalk.model.formula import terms_of, variable_names
from facewalk.model.problem import Model, Sense, build_model
from facewalk.model.settings import Settings
from facewalk.model.symbolic import Symbols, is_sympy

if TYPE_CHECKING:
    from facewalk.api.polyhedron import Polyhedron
    from facewalk.model.optima import StationaryPoint
    from facewalk.model.result import Progress

_FALSE = Constraint({}, ONE, None, "False")


class Problem:
    """An objective to optimise under linear constraints. Variables are free unless a constraint bounds them.

    ``constraints`` may nest lists and arrays, and a dictionary gives them names. ``variables`` sets the order of the
    coordinates, which is otherwise that of the names, with x2 before x10.
    """

    def __init__(self, objective: Minimize | Maximize, constraints: Any = (), variables: Any = None) -> None:
        if not isinstance(objective, Objective):
            raise TypeError("the objective must be wrapped in Minimize(...) or Maximize(...)")
        symbols = Symbols(objective.expression)
        listed = None if variables is None else tuple(_names(variables, symbols))
        rows = () if constraints is None else tuple(_flatten(constraints, symbols))
        if symbols.met and any(row is _FALSE for row in rows):
            raise ModelError("a constraint is Python's False: in SymPy an equation is Eq(left, right), not ==")
        sense: Sense = "maximize" if isinstance(objective, Maximize) else "minimize"
        model = build_model(sense, objective.expression, (*rows, *symbols.bounds()), listed, symbols.warnings())
        self._objective, self._model = objective, replace(model, symbolic=bool(symbols.met))

    @property
    def objective(self) -> Minimize | Maximize:
        return self._objective

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self._model.constraints

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, in the order of the region's coordinates."""
        return self._model.variables

    @cached_property
    def region(self) -> Polyhedron:
        """The points that satisfy the constraints."""
        from facewalk.api.polyhedron import polyhedron_of

        return polyhedron_of(self._model.region, self._model.path)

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
        return solve_model(self._model, settings, checkpoint, Budget(settings.time_limit))

    def stationary_points(self, time_limit: float | None = None) -> list[StationaryPoint]:
        """The vertices and the stationary points of all faces, each with what it is for the constrained problem.

        Raises TimeoutError after ``time_limit`` seconds.
        """
        from facewalk.analysis.stationary.classification import stationary_points

        return stationary_points(self._model, Settings(time_limit))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Save the problem as a .model file, with exact numbers. Names that the syntax can't hold are changed."""
        from facewalk.formats import write_problem

        write_problem(self._model, path)

    def __repr__(self) -> str:
        size = f"{len(self.variables)} variables, {len(self.constraints)} constraints"
        return f"<Problem: {self._model.sense} {self._model.objective!r}; {size}>"


def problem_of(model: Model) -> Problem:
    problem, goal = Problem.__new__(Problem), Minimize if model.sense == "minimize" else Maximize
    problem._objective, problem._model = goal(model.objective), model  # noqa: SLF001
    return problem


def model_of(problem: Problem) -> Model:
    return problem._model  # noqa: SLF001


def solve_model(model: Model, settings: Settings, checkpoint: str | os.PathLike[str] | None, budget: Budget) -> Result:
    from facewalk.analysis.answer import answer

    if checkpoint is not None:
        from facewalk.formats.checkpoint import CheckpointFile

        settings = replace(settings, checkpoint=CheckpointFile(checkpoint, model))
    return result_of(answer(model, settings, budget))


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
        if len(names) != 1 or terms_of(item) != {tuple(names): ONE}:
            raise ModelError(f"{item!r} is not a variable or the name of one")
        yield names.pop()
