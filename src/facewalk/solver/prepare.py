"""From a model to a task: mend rounded rows, check feasibility, and keep to the objective's domain."""

from __future__ import annotations

from facewalk.base.budget import Budget
from facewalk.base.numbers import rational
from facewalk.linear.conflict import irreducible_conflict
from facewalk.linear.points import points_near
from facewalk.model.algebra import Algebra
from facewalk.model.classify import objective_of
from facewalk.model.graph import Graph
from facewalk.model.origin import History
from facewalk.model.problem import Model
from facewalk.model.settings import Settings
from facewalk.presolve.domain import restrict_to_domain
from facewalk.presolve.rounded_data.mending import Mended, mend_dependent, mend_infeasible
from facewalk.tree.audit import known_optimum
from facewalk.tree.record import Record, Verdict
from facewalk.tree.task import Task
from facewalk.tree.trail import Trail


def new_task(problem: Model, settings: Settings, budget: Budget) -> Task:
    record = Record(settings.gap)
    record.history, record.known = History(budget.start), known_optimum(problem.variables)
    return Task(problem.region, record, budget, list(problem.warnings), trail=Trail(settings.log))


def prepare(task: Task, problem: Model, settings: Settings) -> None:
    """Leave the task with its objective, and a region that is not empty and that keeps to the affine domain."""
    settle_region(task, problem, settings.feasibility_tol)
    task.algebra = Algebra(task.system.lower, task.system.upper)
    objective = task.record.objective = objective_of(problem, task.algebra, task.budget)
    if isinstance(objective, Graph):
        restrict_to_domain(task, objective)
    task.record.offer(task.program.point)
    if isinstance(task.record.objective, Graph):
        offer_start(task, settings)


def offer_start(task: Task, settings: Settings) -> None:
    """A general objective's search sets out from it. An exact method has no use for it, and keeps its own tie."""
    if settings.start is not None and task.record.objective is not None:
        start, is_exact = tuple(map(rational, settings.start)), not isinstance(task.record.objective, Graph)
        # A start such as 1/7 seven times is feasible only up to rounding.
        for x in [start] if task.system.contains(start) else points_near(task.system, settings.start, (1e-12,)):
            task.record.offer(x, is_exact)


def settle_region(task: Task, problem: Model, tolerance: float) -> None:
    exact_tolerance = rational(tolerance)
    if tolerance and (mended := mend_dependent(task.system, exact_tolerance, task.budget)):
        _accept(task, problem, mended, "are dependent or consistent")
    conflict = task.program.conflict
    if conflict is None:
        return
    if tolerance and (mended := mend_infeasible(task.system, exact_tolerance, task.budget)):
        _accept(task, problem, mended, "are consistent")
        # Sides that now just meet are equalities, on which others may depend.
        if mended := mend_dependent(task.system, exact_tolerance, task.budget):
            _accept(task, problem, mended, "are dependent or consistent")
        return
    sides = irreducible_conflict(task.system, conflict, task.budget)
    raise Verdict("infeasible", "no point satisfies all the rows of the conflict", conflict=sides)


def _accept(task: Task, problem: Model, mended: Mended, relation: str) -> None:
    bounds = problem.system.column_bounds()
    labels = [problem.label(2 * column + (bounds[column][0] is None)) for column in mended.columns]
    shown = "; ".join(labels[:8]) + (f"; and {len(labels) - 8} more" if len(labels) > 8 else "")
    task.warnings.append(
        f"these rows {relation} up to a rounding error of {mended.relaxed_by:.1e}, and were taken to be so: {shown}"
    )
    task.relaxed_by = max(task.relaxed_by or 0.0, mended.relaxed_by)
    task.mended += tuple(labels)
    task.restrict(mended.system)
