"""No feasible point beats the bound, and an optimum is as close to it as is claimed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import facewalk as fw
from fuzz.case import Case
from fuzz.checks.wording import place, shown
from fuzz.tree import is_fractional, is_quadratic

# An objective is tiny if no value reaches this. Its optimum may then be off by a share of its largest value.
_TINY, _TINY_SHARE = Fraction(1, 10**5), Fraction(1, 1000)
# How far mending may move the optimum of a small quadratic.
_MENDING = Fraction(1, 10**6)


def check_bound(case: Case, result: fw.Result) -> Iterator[str]:
    mended = result.relaxed_by is not None and case.meant is not None
    best = replace(case, model=case.meant).best if mended else case.best
    if best is None:
        return
    sign, slack = case.model.sign, _MENDING if mended else 0
    found = f"the value is {shown(sign * best.worst)} at {place(best.point)}"
    if result.bound is not None and best.worst < sign * Fraction(result.bound) - slack:
        yield f"false bound: it is {result.bound!r}, but {found}"
    elif result.status == "not_attained" and result.bound is not None and best.worst == sign * Fraction(result.bound):
        yield f"attained: {found}"
    elif result.status == "optimal" and result.exact and result.message == "proved exactly":
        if best.worst < sign * result.exact.objective - slack:
            yield f"false proof: {result.exact.objective} is said to be the exact optimum, but {found}"
    elif result.status == "optimal" and case.compact and 0 < case.largest < _TINY and not _is_warned(result):
        share = max(_TINY_SHARE, 100 * Fraction(case.options.get("gap", 0)))
        if best.worst < sign * Fraction(result.objective) - share * case.largest:
            yield f"tiny objective: {result.objective!r} is called optimal without a warning, but {found}"


def _is_warned(result: fw.Result) -> bool:
    return any(word in warning for warning in result.warnings for word in ("scale", "tiny", "gap"))


def check_gap(case: Case, result: fw.Result) -> Iterator[str]:
    objective, bound = result.objective, result.bound
    if result.status == "optimal":
        if result.x is None or objective is None or (bound is None and math.isfinite(objective)):
            yield "incomplete: an optimum lacks its point, value or bound"
        if result.exact is None and (is_quadratic(case.model.objective) or is_fractional(case.model.objective)):
            yield "incomplete: the optimum of a linear, linear-fractional or quadratic objective lacks exact"
    if objective is None or bound is None or not math.isfinite(objective):
        return
    gap = abs(objective - bound) / max(1.0, abs(objective))
    if case.model.sign * (bound - objective) > 0:
        yield f"false bound: it is {bound!r}, and beaten by the reported value {objective!r}"
    if result.gap is None or not math.isclose(result.gap, gap, rel_tol=1e-9):
        yield f"gap: it is given as {result.gap!r}, but is {gap!r}"
    if result.status == "optimal" and gap > case.options.get("gap", 1e-6) + 2.0**-52:
        yield f"gap: {gap!r} is too wide for an optimum"
