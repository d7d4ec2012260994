"""List all optima of a task whose optimal value has been proved, in the user's terms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from facewalk.analysis.optima.components import Component, Components
from facewalk.analysis.optima.cover import Cover
from facewalk.analysis.optima.pieces import Piece, pieces_of_ratio
from facewalk.analysis.optima.ties import Ties
from facewalk.analysis.optima.unique import sole_minimum
from facewalk.base.budget import Budget, LimitReached
from facewalk.base.numbers import Vector, as_double, fraction, nearest
from facewalk.model.evaluate import value_of
from facewalk.model.graph import Graph
from facewalk.model.optima import Optimum
from facewalk.model.problem import Model
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.model.result import Exact, Outcome
from facewalk.tree.record import Point
from facewalk.tree.structure.rewrite import rewritten
from facewalk.tree.task import Task

# The seconds allowed for sorting what was found before a limit.
_GRACE = 0.3


@dataclass(frozen=True)
class Listing:
    """``cut_short`` says why the list is incomplete, if it is."""

    optima: list[Optimum]
    cut_short: str | None = None

    def added_to(self, result: Outcome) -> Outcome:
        if result.status == "optimal" and self.cut_short is not None:
            message = f"the value is proved, but the list of optima is incomplete: {self.cut_short}"
            return replace(result, optima=self.optima, status="limit", message=message)
        return replace(result, optima=self.optima if result.status == "optimal" else [])


def list_optima(problem: Model, task: Task) -> Listing:
    """A better point within the gap goes into the record."""
    objective, optima, reason = task.record.objective, list[Optimum](), None
    try:
        with np.errstate(all="ignore"):
            if isinstance(objective, Graph):
                _list_general(problem, task, objective, optima)
            elif objective is not None:
                _list_exact(problem, task, objective, optima)
    except LimitReached as error:
        reason = str(error)
    except KeyboardInterrupt:
        reason = "the search was interrupted"
    except MemoryError:
        reason = "memory ran out"
    if not optima:
        x, value, exact = described(problem, task.record.best)
        optima.append(Optimum(kind="unresolved", dimension=None, x=x, objective=value, exact=exact))
    return Listing(sorted(optima, key=lambda entry: (entry.dimension is None, list((entry.x or {}).values()))), reason)


def _list_exact(problem: Model, task: Task, objective: Quadratic | Ratio, optima: list[Optimum]) -> None:
    if isinstance(objective, Ratio):
        assert task.record.best is not None
        pieces = pieces_of_ratio(task.system, objective, task.record.best.x, task.budget)
        optima += (_of_piece(problem, task, piece) for piece in pieces)
        return
    ties = Ties(task, objective)
    try:
        ties.run()
        task.record.close()
    finally:
        optima += (_of_piece(problem, task, piece) for piece in ties.pieces())


def _list_general(problem: Model, task: Task, graph: Graph, optima: list[Optimum]) -> None:
    cover = Cover(task, rewritten(graph, task.algebra))
    if (ranges := sole_minimum(cover)) is not None:
        optima.append(_of_component(problem, Component("unique", task.record.best, ranges)))
        return
    search = Components(cover)
    try:
        search.run()
    except (LimitReached, KeyboardInterrupt):
        # Faces that were not reached may hold more, so nothing is known to be unique.
        parts = [
            replace(part, kind="enclosed") if part.kind == "unique" else part for part in search.parts(Budget(_GRACE))
        ]
        optima += (_of_component(problem, part) for part in parts)
        raise
    optima += (_of_component(problem, part) for part in search.parts(task.budget))


def _of_piece(problem: Model, task: Task, piece: Piece) -> Optimum:
    x, value, exact = described(problem, task.record.measure(piece.x))
    optimum = Optimum(kind="exact", dimension=piece.dimension, x=x, objective=value, exact=exact)
    if not piece.dimension:
        return optimum
    vertices, rays, lines = (
        [_fractions(problem, vector) for vector in vectors] for vectors in (piece.vertices, piece.rays, piece.lines)
    )
    return replace(optimum, vertices=vertices, rays=rays, lines=lines)


def _of_component(problem: Model, part: Component) -> Optimum:
    x, value, exact = described(problem, part.point)
    ranges = problem.named([(low, high) for low, high in part.ranges.tolist()])
    dimension = None if part.kind == "unresolved" else 0
    return Optimum(kind=part.kind, dimension=dimension, x=x, objective=value, exact=exact, ranges=ranges)


def described(problem: Model, point: Point | None) -> tuple[dict[str, float] | None, float | None, Exact | None]:
    """The coordinates, with the variables that were substituted out, the value, and both as fractions."""
    if point is None:
        return None, None, None
    value = point.value if problem.sense == "minimize" else -point.value
    x, fractions = problem.named(map(nearest, point.x)), _fractions(problem, point.x)
    for name, expression in problem.derived.items():
        derived = value_of(expression, dict(zip(problem.variables, point.x, strict=True)))
        if derived is not None:
            x[name] = _near(derived)
        if isinstance(derived, fmpq):
            fractions[name] = fraction(derived)
    return x, _near(value), Exact(fraction(value), fractions) if point.exact and isinstance(value, fmpq) else None


def _fractions(problem: Model, vector: Vector) -> dict[str, Fraction]:
    return problem.named(map(fraction, vector))


def _near(value: Any) -> float:
    return as_double(value) + 0.0
