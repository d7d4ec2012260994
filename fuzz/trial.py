"""Try one case, and describe it if it fails."""

from __future__ import annotations

import time
import traceback
from dataclasses import dataclass

import facewalk as fw
from fuzz.case import Case
from fuzz.checks.judge import judge, judge_refusal
from fuzz.generate import generate
from fuzz.solving import solve, solve_audited
from fuzz.tree import is_fractional, is_quadratic

# A solve overruns if its processor time is this many seconds beyond twice the limit.
_OVERRUN = 3.0
# The seconds in which a linear, linear-fractional or quadratic problem in so few variables has to be decided.
_LONG_ENOUGH, _FEW = 10.0, 5


@dataclass(frozen=True)
class Job:
    family: str
    seed: int
    time_limit: float = 0.25
    audit: bool = False


@dataclass(frozen=True)
class Outcome:
    """``status`` is that of the result, or else ``refused`` or ``crashed``."""

    job: Job
    status: str
    complaints: tuple[str, ...] = ()
    answer: str = ""


def attempt(job: Job) -> Outcome:
    case = generate(job.family, job.seed)
    started = time.process_time()
    try:
        result = solve(case, job.time_limit)
        seconds = time.process_time() - started
        must_end = result.status == "limit" and _is_easy(case)
        if must_end:
            result = solve(case, _LONG_ENOUGH)
    except fw.ModelError as error:
        status, answer, complaints = "refused", f"ModelError: {error}", judge_refusal(case, error)
    except Exception as error:
        status, answer, complaints = "crashed", traceback.format_exc(limit=-6), [f"exception: {error!r}"]
    else:
        status, answer, complaints = result.status, _answer(result), judge(case, result)
        if must_end and status == "limit":
            complaints.append(f"stalled: a small problem that can be decided exactly is open after {_LONG_ENOUGH:g} s")
        if seconds > 2 * job.time_limit + _OVERRUN:
            complaints.append(f"overrun: {seconds:.1f} s for a limit of {job.time_limit} s")
    if complaints and job.audit:
        answer += "\n" + _audit(case, job.time_limit)
    return Outcome(job, status, tuple(complaints), answer)


def _is_easy(case: Case) -> bool:
    objective = case.model.objective
    return case.model.size <= _FEW and (is_quadratic(objective) or is_fractional(objective))


def _answer(result: fw.Result) -> str:
    fields = ("status", "objective", "bound", "x", "ray", "conflict", "multipliers", "method", "message", "warnings")
    return "\n".join(f"{name}: {value}" for name in fields if (value := getattr(result, name)) not in (None, [], {}))


def _audit(case: Case, time_limit: float) -> str:
    if case.best is None:
        return "audit: the oracles have no point to follow"
    try:
        solve_audited(case, 10 * time_limit, case.best.point)
    except Exception:
        return "audit: " + traceback.format_exc(limit=-6)
    return "audit: no step discarded the oracles' best point"


def described(outcome: Outcome) -> str:
    """A model file, with all else in comments."""
    job = outcome.job
    case = generate(job.family, job.seed)
    notes = [
        f"{'FAILED' if outcome.complaints else 'passed'}: python -m fuzz --family {job.family} --case {job.seed}",
        *outcome.complaints,
        f"as {'Python' if case.through_python else 'text'}; options {case.options}; disguises {list(case.disguises)}",
    ]
    return _comments("\n".join(notes)) + case.model.text() + _comments(outcome.answer)


def _comments(text: str) -> str:
    return "".join(f"# {line}\n" for line in text.splitlines())
