"""All the checks together. A complaint is its kind, a colon, and the evidence."""

from __future__ import annotations

import re
from collections.abc import Iterator

import facewalk as fw
from fuzz.case import Case
from fuzz.checks.bounds import check_bound, check_gap
from fuzz.checks.multipliers import check_multipliers
from fuzz.checks.optima import check_optima
from fuzz.checks.points import check_point
from fuzz.checks.rays import check_ray
from fuzz.checks.rows import check_rows
from fuzz.checks.wording import place

_STATUSES = ("optimal", "infeasible", "unbounded", "not_attained", "limit")


def judge(case: Case, result: fw.Result) -> list[str]:
    checks = (check_rows, check_bound, check_gap, check_ray, check_multipliers, check_optima, _check_words)
    complaints = [complaint for check in checks for complaint in check(case, result)]
    if result.x is not None:
        complaints += check_point(case.model, result.x, result.objective, result.exact, result.relaxed_by is not None)
    return complaints


def judge_refusal(case: Case, error: fw.ModelError) -> list[str]:
    """The only rightful error is for an objective that is defined nowhere."""
    if case.best is not None:
        return [f"refused: '{error}', but the objective is defined at {place(case.best.point)}"]
    return [] if re.search("undefined|by zero", str(error)) else [f"refused: {error}"]


def _check_words(case: Case, result: fw.Result) -> Iterator[str]:
    if result.status not in _STATUSES:
        yield f"status: it is {result.status}"
    for text in (result.message, *result.warnings):
        if re.search(r"\bbug\b", text):
            yield f"self-check: {text}"
    holes = case.confirmed[1]
    if result.status == "optimal" and holes and not any("undefined" in warning for warning in result.warnings):
        yield f"no warning: the objective is undefined at the feasible point {place(holes[0])}"
