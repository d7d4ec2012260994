"""What to say with a "limit": what was tried, what holds the bound back, and what the user can do about it."""

from __future__ import annotations

import math

import numpy as np

from facewalk.tree.task import Task


def explained(reason: str, task: Task, gap: float | None, unbounded: list[str]) -> str:
    """``gap`` is the one that has been proved, and ``unbounded`` has the variables for which no bound was found."""
    tried = ", ".join(dict.fromkeys(step.name for step in task.trail.steps() if step.kind == "method"))
    with np.errstate(all="ignore"):
        count, wide = (0, []) if task.trail.weakest is None else task.trail.weakest()
    # The names of helper variables are in brackets.
    wide, unbounded = [name for name in wide if not name.startswith("(")], unbounded[:3]
    lacking = "time" if "time limit" in reason else "memory" if reason.startswith(("memory", "the memory")) else None
    remedies = [f"allow more {lacking}"] if lacking else []
    if gap is not None and 0 < gap < 0.5:
        digit = 10.0 ** math.floor(math.log10(gap))
        remedies.append(f"accept a gap of {math.ceil(1.02 * gap / digit) * digit:.1g}")
    if count:
        obstacle = f"{count:,} open part{'s' * (count > 1)} of the region"
        if wide:
            obstacle += f", {'the weakest of them ' * (count > 1)}least narrowed in {', '.join(wide)}"
    elif "too large" in reason:
        obstacle = f"the size of the problem, with {task.system.size:,} variables and {len(task.system.rows):,} rows"
        remedies.append("make the problem smaller")
    elif lacking:
        obstacle = "a method that was cut short" if tried else "the preparation, which was cut short"
    elif unbounded and gap is None:
        obstacle = f"the range of {', '.join(unbounded)}, for which no finite bound was found"
    else:
        obstacle = "rounding errors, or parts of the region that are too small to divide"
    # More time is all that a solve needs if it stopped outside a search.
    if count or not lacking:
        names = ", ".join(unbounded or wide) or "the variables"
        remedies.append(f"give {'finite' if unbounded else 'tighter'} bounds on {names}")
    options = ", ".join(remedies[:-1]) + " or " * (len(remedies) > 1) + remedies[-1]
    route = f" Tried: {tried}." if tried else ""
    return f"{reason}.{route} The bound is held back by {obstacle}. You can {options}"
