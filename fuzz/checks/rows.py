"""What a result says about the rows: that they conflict, or were mended."""

from __future__ import annotations

from collections.abc import Iterator

import facewalk as fw
from fuzz.case import Case
from fuzz.oracles.linear import is_feasible


def check_rows(case: Case, result: fw.Result) -> Iterator[str]:
    model = case.model
    if result.relaxed_by is not None:
        if case.meant is None:
            yield f"mended: rows that were never rounded are relaxed by {result.relaxed_by!r}"
        elif result.relaxed_by > 1e-9:
            yield f"mended: {result.relaxed_by!r} is beyond the tolerance"
    elif result.x is not None and not any(case.confirmed) and not is_feasible(model.rows, model.size):
        yield f"feasibility: the status is {result.status} with a point, but no point satisfies the rows"
    if result.status != "infeasible":
        return
    conflict = {label: model.labelled[label] for label in result.conflict or []}
    if is_feasible(list(conflict.values()), model.size):
        yield f"conflict: the rows {result.conflict} can hold together"
        return
    for label in conflict:
        if not is_feasible([row for other, row in conflict.items() if other != label], model.size):
            yield f"conflict not minimal: {result.conflict} doesn't need {label}"
    if case.meant is not None and is_feasible(case.meant.rows, model.size):
        yield "not mended: the rows conflict only because they were rounded to doubles"
