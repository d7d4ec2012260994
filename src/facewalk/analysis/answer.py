"""A solve, and then what else was asked for: a certificate, all optima, and the multipliers."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from facewalk.analysis.sensitivity.multipliers import sensitivity
from facewalk.base.budget import Budget, LimitReached
from facewalk.base.errors import ModelError
from facewalk.model.certificate import certifiable_objective
from facewalk.model.problem import Model
from facewalk.model.result import Outcome, origin_of
from facewalk.model.settings import Settings
from facewalk.solver.conclude import conclude
from facewalk.solver.selfcheck import contradiction, withdrawn
from facewalk.solver.solve import prove, solving
from facewalk.tree.record import Verdict
from facewalk.tree.task import Task

if TYPE_CHECKING:
    from facewalk.analysis.optima.listing import Listing


def answer(problem: Model, settings: Settings, budget: Budget) -> Outcome:
    if settings.certificate and certifiable_objective(problem) is None:
        raise ModelError(
            "there is no certificate yet for an objective that is not linear, linear-fractional or quadratic"
        )
    with solving(problem, settings, budget) as task:
        verdict = prove(task, problem, settings)
        certificate = _certify(task, problem, settings, verdict) if settings.certificate else None
        listing = _list_optima(task, problem, settings, verdict) if settings.all_optima else None
    if listing is not None and (fault := contradiction(task, verdict)):
        verdict = withdrawn(task, fault)
    outcome = _with_multipliers(conclude(problem, settings, task, verdict), task)
    if listing is not None:
        outcome = listing.added_to(outcome)
    if certificate is not None:
        from facewalk.proof.verify import vouched_for

        outcome = vouched_for(problem, outcome, certificate, budget)
    return replace(outcome, seconds=budget.elapsed)


def _with_multipliers(outcome: Outcome, task: Task) -> Outcome:
    origin, point = origin_of(outcome), task.record.best
    if outcome.status != "optimal" or point is None or origin is None or (solved := origin.solved) is None:
        return outcome
    rates = sensitivity(solved.problem, task, point, solved.labels, solved.tight)
    return replace(outcome, multipliers=rates.multipliers, multiplier_note=rates.note)


def _list_optima(task: Task, problem: Model, settings: Settings, verdict: Verdict | None) -> Listing:
    from facewalk.analysis.optima.listing import Listing, list_optima

    is_proved = (verdict is None or verdict.status == "limit") and task.record.proves(settings.gap)
    return list_optima(problem, task) if is_proved else Listing([], "it was not begun")


def _certify(task: Task, problem: Model, settings: Settings, verdict: Verdict | None) -> dict[str, Any] | None:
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
