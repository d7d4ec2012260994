"""Take a task through the table of provers."""

from __future__ import annotations

import math
from contextlib import ExitStack, suppress
from functools import partial

from facewalk.base.errors import Unsuited
from facewalk.presolve.domain import nowhere_defined
from facewalk.solver.case import Case
from facewalk.solver.provers import FACES, PROVERS, Prover
from facewalk.tree.local.simplify import simplify_best
from facewalk.tree.record import Verdict
from facewalk.tree.stalls import Undecidable
from facewalk.tree.task import Task


def optimise(task: Task, method: str) -> None:
    case, record = Case(task, method, partial(optimise, method=method)), task.record
    task.improve = case.improve if case.is_general else None
    _prove(case)
    if case.is_general:
        if record.best is None and record.bound == math.inf:
            raise nowhere_defined()
        has_room = record.upper - record.bound > 1e-14 * abs(record.upper)
        if has_room and record.best is not record.polished and case.has_floats:
            case.newton.polish()
        simplify_best(task)


def _prove(case: Case) -> None:
    """Once a prover has stalled, the others get only a little time, unless the face method alone was asked for."""
    stall = None
    with ExitStack() as limits:
        for prover in PROVERS:
            try:
                if prover.name not in case.stalled and _settles(prover, case):
                    break
            except Undecidable as error:
                if error.is_final or case.method == "faces":
                    raise
                if stall is None:
                    stall = error
                    limits.enter_context(case.task.budget.extra_effort())
                case.stalled.add(prover.name or "")
        else:
            if stall is None:
                raise Verdict(
                    "limit", "the problem is too large for the bounds that could prove its optimum", needs_advice=True
                )
    if stall is not None and not case.record.is_done:
        stall.is_final = True
        raise stall


def _settles(prover: Prover, case: Case) -> bool:
    task = case.task
    with suppress(Unsuited):
        if prover.edition <= task.edition and prover.applies(case):
            if prover.name is None:
                return bool(prover.run(case))
            task.method = "faces" if prover.name == FACES else "search"
            with task.trail.step(prover.name, prover.kind, task.system.size):
                return bool(prover.run(case))
    return False
