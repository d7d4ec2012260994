"""One solve of a Python function: trace it and prove the optimum, or say why not and search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from facewalk.analysis.answer import answer
from facewalk.base.bitsets import members
from facewalk.base.budget import Budget, LimitReached
from facewalk.base.errors import ModelError, Unsuited
from facewalk.blackbox.clearance import Clearance
from facewalk.blackbox.search import Search
from facewalk.blackbox.space import Space
from facewalk.blackbox.tracing.function import Function
from facewalk.blackbox.tracing.run import Untraceable
from facewalk.linear.float_region import Floats, near
from facewalk.linear.points import nearly_tight
from facewalk.model.problem import Model
from facewalk.model.result import Outcome
from facewalk.model.settings import Settings
from facewalk.solver.conclude import conclude
from facewalk.solver.monitor import monitored
from facewalk.solver.prepare import new_task, settle_region
from facewalk.tree.record import Verdict
from facewalk.tree.task import Task

_SAMPLES = 6
_MOST_VARIABLES = 1000


@dataclass(frozen=True)
class FunctionOutcome:
    """``stopped`` tells that a search without proof was ended by a limit, the callback or Ctrl-C."""

    outcome: Outcome
    calls: int
    stopped: bool


def solve_function(
    frame: Model,
    objective: Callable[[Any], Any],
    settings: Settings,
    budget: Budget,
    hint: Floats | None = None,
    most_calls: int | None = None,
) -> FunctionOutcome:
    """``frame`` gives the sense and the constraints, and its own objective is ignored."""
    function = Function(objective, frame.variables, "the objective", scalar=True)
    if hint is not None and np.isfinite(hint).all():
        settings = replace(settings, start=tuple(hint.tolist()))
    attempt = _Attempt(frame, function, settings, budget)
    try:
        result = attempt.run(hint, most_calls)
    except Verdict as verdict:
        result = attempt.concluded(verdict)
    except (LimitReached, KeyboardInterrupt, MemoryError) as error:
        result = attempt.concluded(Verdict("limit", _reason(error)))
        if function.first is not None:
            result = attempt.at(result, function.first[0], float(function.first[1][0]))
    return FunctionOutcome(replace(result, seconds=budget.elapsed), function.calls, attempt.stopped)


class _Attempt:
    def __init__(self, frame: Model, function: Function, settings: Settings, budget: Budget) -> None:
        self._frame, self._function, self._settings = frame, function, settings
        self._task = new_task(frame, settings, budget)
        self._sign = frame.sign
        self.stopped = False

    def run(self, hint: Floats | None, most_calls: int | None) -> Outcome:
        with np.errstate(all="ignore"):
            settle_region(self._task, self._frame, self._settings.feasibility_tol)
            space, samples = _sampled(self._task, hint)
        try:
            return self._proved(samples)
        except Untraceable as obstacle:
            why = f"the objective {obstacle}"
        if space is None or space.size > _MOST_VARIABLES:
            raise ModelError(
                f"a search without a trace takes up to {_MOST_VARIABLES} variables, 4 million matrix entries and "
                f"coefficients from 1e-60 to 1e60, and {why}"
            )
        return self._searched(Search(self._task, space, self._function, self._sign, most_calls), why)

    def concluded(self, verdict: Verdict) -> Outcome:
        self._task.record.best = None
        return conclude(self._frame, self._settings, self._task, verdict)

    def at(self, result: Outcome, x: Floats, value: float) -> Outcome:
        point = dict(zip(self._frame.variables, x.tolist(), strict=True))
        return replace(result, x=point, objective=value + 0.0, active=self._active(x))

    def _proved(self, samples: list[Floats]) -> Outcome:
        budget = self._task.budget
        expressions = self._function.trace(samples, budget)
        touched = Clearance(self._frame, self._task, self._settings).clear(self._function.hazards)
        result = answer(replace(self._frame, objective=expressions[0]), self._settings, budget)
        if touched is not None and result.status == "not_attained":
            raise Untraceable(touched.obstacle())
        if result.x is not None and result.status in ("optimal", "not_attained"):
            # Just inside the answer, since on the boundary a root or logarithm magnifies rounding without limit.
            x = np.array(list(result.x.values()))
            self._function.check_answer(x, np.where(x == samples[0], x, x + 1e-4 * (samples[0] - x)))
        return result

    def _searched(self, search: Search, why: str) -> Outcome:
        task, ending = self._task, ""
        task.method, task.budget.nodes = "search", 0
        with monitored(self._frame, self._settings, task):
            try:
                with np.errstate(all="ignore"):
                    search.run()
            except (LimitReached, KeyboardInterrupt, MemoryError) as error:
                self.stopped, ending = True, f"; {_reason(error)}"
        value, x = search.best
        calls = self._function.calls
        if value == np.inf and self._function.first is None and not self.stopped:
            raise ModelError(f"the objective has no value at {calls} feasible points: {self._function.failure}")
        if search.undefined:
            task.warnings.append(f"the objective had no value at {search.undefined} points: {self._function.failure}")
        if search.has_run_off:
            task.warnings.append("the objective kept improving as x grew: it may be unbounded")
        result = self.concluded(Verdict("unproved", f"the best of {calls} calls{ending}. There is no proof, as {why}"))
        if value < np.inf:
            return self.at(result, x, self._sign * value)
        first = self._function.first
        return result if first is None else self.at(result, first[0], float(first[1][0]))

    def _active(self, x: Floats) -> list[str]:
        tight = nearly_tight(self._frame.system, x.tolist(), 1e-10)
        return list(dict.fromkeys(self._frame.labels(members(tight)).values()))


def _sampled(task: Task, hint: Floats | None) -> tuple[Space | None, list[Floats]]:
    """Feasible points at which to check a trace, the inner ones first."""
    try:
        space = Space(task, hint)
    except Unsuited:
        return None, [near(task.program.point)]
    corners = [space.start] + [space.corner() for _ in range(_SAMPLES if space.size < 200 else 2)]
    inner = [space.between(corners, count) for count in range(len(corners), 1, -1)]
    return space, [*inner, space.start, *_around(space)]


def _around(space: Space) -> list[Floats]:
    """Points near the start, for a function whose domain is a small part of the region."""
    return [
        x for _ in range(2) if (x := space.admitted(space.start + 0.01 * (space.corner() - space.start))) is not None
    ]


def _reason(error: BaseException) -> str:
    if isinstance(error, LimitReached):
        return str(error)
    return "memory ran out" if isinstance(error, MemoryError) else "the search was interrupted"
