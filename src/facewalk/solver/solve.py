"""One solve, from a problem to its result: mend rounded rows, check feasibility and the domain, run a method."""

from __future__ import annotations

import traceback
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from facewalk.base.budget import Budget, LimitReached
from facewalk.base.errors import ModelError
from facewalk.base.numbers import rational
from facewalk.linear.conflict import irreducible_conflict
from facewalk.linear.points import points_near
from facewalk.model.algebra import Algebra
from facewalk.model.certificate import certifiable_objective
from facewalk.model.classify import objective_of
from facewalk.model.graph import Graph
from facewalk.model.origin import History
from facewalk.model.problem import Problem
from facewalk.model.result import Result
from facewalk.model.settings import Settings
from facewalk.presolve.domain import restrict_to_domain
from facewalk.presolve.rounded_data.mending import Mended, mend_dependent, mend_infeasible
from facewalk.solver.conclude import conclude, rough_bound
from facewalk.solver.monitor import STOPPED_BY_CALLBACK, monitored
from facewalk.solver.optimise import optimise
from facewalk.solver.scaling import solve_to_scale
from facewalk.solver.selfcheck import contradiction, withdrawn
from facewalk.tree.audit import known_optimum
from facewalk.tree.record import Discarded, Record, Verdict
from facewalk.tree.resources import resources_for
from facewalk.tree.task import Task
from facewalk.tree.trail import Trail

if TYPE_CHECKING:
    from facewalk.analysis.optima.listing import Listing


def solve(problem: Problem, settings: Settings, budget: Budget) -> Result:
    if settings.certificate and certifiable_objective(problem) is None:
        raise ModelError(
            "there is no certificate yet for an objective that is not linear, linear-fractional or quadratic"
        )
    task = new_task(problem, settings, budget)
    with monitored(problem, settings, task), resources_for(task, settings):
        verdict = _run(task, problem, settings)
        certificate = _certify(task, problem, settings, verdict) if settings.certificate else None
        listing = _list_optima(task, problem, settings, verdict) if settings.all_optima else None
    if listing is not None and (fault := contradiction(task, verdict)):
        verdict = withdrawn(task, fault)
    result = conclude(problem, settings, task, verdict)
    if listing is not None:
        result = listing.added_to(result)
    return result if certificate is None else replace(result, certificate=certificate)


def _list_optima(task: Task, problem: Problem, settings: Settings, verdict: Verdict | None) -> Listing:
    from facewalk.analysis.optima.listing import Listing, list_optima

    is_proved = (verdict is None or verdict.status == "limit") and task.record.proves(settings.gap)
    return list_optima(problem, task) if is_proved else Listing([], "it was not begun")


def _certify(task: Task, problem: Problem, settings: Settings, verdict: Verdict | None) -> dict[str, Any] | None:
    """The answer is already known, so whatever cuts this short only earns a warning."""
    from facewalk.analysis.certificates.linear import NoCertificate
    from facewalk.analysis.certificates.write import certificate_for

    try:
        if verdict is None or verdict.status == "limit":
            if not task.record.proves(settings.gap):
                raise NoCertificate("the optimum was not proved")
            verdict = None
        with np.errstate(all="ignore"):
            return certificate_for(problem, task, verdict)
    except (NoCertificate, LimitReached, KeyboardInterrupt, MemoryError) as error:
        task.warnings.append(f"there is no certificate: {str(error) or 'the work on it was cut short'}")
        return None


def _run(task: Task, problem: Problem, settings: Settings) -> Verdict | None:
    verdict, fault = None, None
    try:
        with np.errstate(all="ignore"):
            with task.trail.step("feasibility and domain", "reduction", task.system.size):
                prepare(task, problem, settings)
            optimise(task, settings.method)
            if task.record.proves(settings.gap):
                solve_to_scale(task, partial(optimise, method=settings.method))
    except Verdict as proved:
        verdict = proved
    except LimitReached as error:
        verdict = Verdict("limit", str(error), needs_advice=str(error) != STOPPED_BY_CALLBACK)
    except KeyboardInterrupt:
        verdict = Verdict("limit", "the search was interrupted")
    except MemoryError:
        verdict = Verdict("limit", "memory ran out", needs_advice=True)
    except (ModelError, Discarded):
        raise
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        fault = f"the search failed with {error!r} in {place.name}"
    if verdict is not None and verdict.status == "limit":
        with suppress(KeyboardInterrupt):
            task.record.raise_bound(rough_bound(task))
    with suppress(LimitReached):
        _offer_start(task, settings)
    if task.resources is not None and task.resources.checkpointer is not None:
        task.resources.checkpointer.recall()
    fault = fault or contradiction(task, verdict)
    return verdict if fault is None else withdrawn(task, fault)


def new_task(problem: Problem, settings: Settings, budget: Budget) -> Task:
    record = Record(settings.gap)
    record.history, record.known = History(budget.start), known_optimum(problem.variables)
    return Task(problem.region._region, record, budget, list(problem._warnings), trail=Trail(settings.log))


def prepare(task: Task, problem: Problem, settings: Settings) -> None:
    """Leave the task with its objective, and a region that is not empty and that keeps to the affine domain."""
    settle_region(task, problem, settings.feasibility_tol)
    task.algebra = Algebra(task.system.lower, task.system.upper)
    objective = task.record.objective = objective_of(problem, task.algebra, task.budget)
    if isinstance(objective, Graph):
        restrict_to_domain(task, objective)
    task.record.offer(task.program.point)
    if isinstance(task.record.objective, Graph):
        _offer_start(task, settings)


def _offer_start(task: Task, settings: Settings) -> None:
    """A general objective's search sets out from it. An exact method has no use for it, and keeps its own tie."""
    if settings.start is not None and task.record.objective is not None:
        start, is_exact = tuple(map(rational, settings.start)), not isinstance(task.record.objective, Graph)
        # A start such as 1/7 seven times is feasible only up to rounding.
        for x in [start] if task.system.contains(start) else points_near(task.system, settings.start, (1e-12,)):
            task.record.offer(x, is_exact)


def settle_region(task: Task, problem: Problem, tolerance: float) -> None:
    exact_tolerance = rational(tolerance)
    if tolerance and (mended := mend_dependent(task.system, exact_tolerance, task.budget)):
        _accept(task, problem, mended, "are dependent or consistent")
    conflict = task.program.conflict
    if conflict is None:
        return
    if tolerance and (mended := mend_infeasible(task.system, exact_tolerance, task.budget)):
        _accept(task, problem, mended, "are consistent")
        return
    sides = irreducible_conflict(task.system, conflict, task.budget)
    raise Verdict("infeasible", "no point satisfies all the rows of the conflict", conflict=sides)


def _accept(task: Task, problem: Problem, mended: Mended, relation: str) -> None:
    bounds = problem._system.column_bounds()
    labels = [problem._label(2 * column + (bounds[column][0] is None)) for column in mended.columns]
    shown = "; ".join(labels[:8]) + (f"; and {len(labels) - 8} more" if len(labels) > 8 else "")
    task.warnings.append(
        f"these rows {relation} up to a rounding error of {mended.relaxed_by:.1e}, and were taken to be so: {shown}"
    )
    task.relaxed_by = max(task.relaxed_by or 0.0, mended.relaxed_by)
    task.mended += tuple(labels)
    task.restrict(mended.system)
