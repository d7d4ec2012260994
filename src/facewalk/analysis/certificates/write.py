"""The certificate for the outcome of a solve, as plain JSON data."""

from __future__ import annotations

from collections.abc import Iterable

from flint import fmpq

from facewalk.analysis.certificates.linear import Json, NoCertificate, at_least, contradiction, least
from facewalk.analysis.certificates.quadratic import prove_bound
from facewalk.base.budget import LimitReached
from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ONE, Vector
from facewalk.linear.program import program_for
from facewalk.model.certificate import FORMAT, VERSION
from facewalk.model.problem import Model
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.tree.record import Verdict
from facewalk.tree.task import Task


def certificate_for(problem: Model, task: Task, verdict: Verdict | None) -> Json:
    """With no verdict, the record proves an optimum."""
    if task.relaxed_by is not None:
        raise NoCertificate("rounded rows were mended, and a certificate is for the rows as written")
    status = "optimal" if verdict is None else verdict.status
    head = {"format": FORMAT, "version": VERSION, "status": status, "sense": problem.sense}
    try:
        body = _optimal(task, problem.sign) if verdict is None else _other(task, verdict)
    except (Unsuited, OverflowError):
        raise NoCertificate(
            "the problem is too large, or its numbers too extreme, for the semidefinite bound"
        ) from None
    except (NoCertificate, LimitReached, MemoryError):
        raise
    except Exception as error:  # The answer has been proved, and must not be lost.
        raise NoCertificate(f"the work on it failed with {error!r}") from error
    return head | {"variables": list(problem.variables)} | body


def _optimal(task: Task, sign: int) -> Json:
    f, best = task.record.objective, task.record.best
    assert best is not None and isinstance(f, Quadratic | Ratio)
    if isinstance(f, Ratio):
        bound, proof = best.value, {"sides": _sides(task, f, best.value)[0]}
    else:
        bound, tree = prove_bound(task, f)
        # The tree may have come upon a better point.
        best, proof = task.record.best or best, {"tree": tree}
    return {"x": _texts(best.x), "objective": str(sign * best.value), "bound": str(sign * bound)} | proof


def _other(task: Task, verdict: Verdict) -> Json:
    f, x = task.record.objective, verdict.x
    if verdict.conflict is not None:
        return {"tree": [contradiction(task.system, verdict.conflict, task.budget)]}
    assert x is not None
    if verdict.ray is None:
        assert isinstance(f, Ratio)
        return {"x": _texts(x), "from": _texts(_point_with(task, _times(f.denominator, -f.numerator.value(x))))}
    body: Json = {"x": _texts(x), "ray": _texts(verdict.ray)}
    if isinstance(f, Ratio) and verdict.bound is not None:
        sides, margin = _sides(task, f, verdict.bound)
        body |= {"margin": str(margin), "sides": sides}
    return body


def _sides(task: Task, f: Ratio, bound: fmpq) -> tuple[list[Json], fmpq]:
    """The proof for each sign of the denominator, and the least amount by which sign * (N - bound * D) is positive."""
    sides, margins, given = [], [], [1 + len(task.system.limits)]
    for sign in (ONE, -ONE):
        denominator = _times(f.denominator, sign)
        if _point_with(task, denominator) is None:
            sides.append({"void": True, "tree": [least(task.system, _times(denominator, -ONE), task.budget)[1]]})
            continue
        top = _times(f.numerator, sign)
        linear = tuple(a - bound * b for a, b in zip(top.linear, denominator.linear, strict=True))
        excess = Quadratic(top.constant - bound * denominator.constant, linear, {})
        margin, leaf = least(task.system.with_rows([at_least(denominator)]), excess, task.budget, given)
        sides.append({"tree": [leaf]})
        margins.append(margin)
    return sides, min(margins)


def _point_with(task: Task, positive: Quadratic) -> Vector | None:
    """A feasible point at which an affine function is positive."""
    optimum = task.program.minimize([-a for a in positive.linear])
    if optimum.ray is None:
        return optimum.x if positive.value(optimum.x) > 0 else None
    return program_for(
        task.system.with_rows([at_least(Quadratic(positive.constant - 1, positive.linear, {}))]), task.budget
    ).point


def _times(f: Quadratic, factor: fmpq) -> Quadratic:
    return Quadratic(factor * f.constant, tuple(factor * a for a in f.linear), {})


def _texts(values: Iterable[fmpq] | None) -> list[str]:
    return [str(value) for value in values or ()]
