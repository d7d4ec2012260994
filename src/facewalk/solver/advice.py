"""What to say with a "limit": what was tried, what holds the bound back, and what the user can do about it."""

from __future__ import annotations

import math

import numpy as np

from facewalk.tree.task import Task


def explained(reason: str, task: Task, gap: float | None, unbounded: list[str]) -> str:
    """``gap`` is the one that has been proved, and ``unbounded`` has the variables that seem to lack a bound."""
    tried = dict.fromkeys(step.name for step in task.trail.steps() if step.kind == "method")
    with np.errstate(all="ignore"):
        count, wide = (0, []) if task.trail.weakest is None else task.trail.weakest()
    # The names of helper variables are in brackets.
    wide = [name for name in wide if not name.startswith("(")]
    remedies = ["allow more time"] if "time limit" in reason else ["allow more memory"] if "memory" in reason else []
    if count:
        obstacle = f"{count:,} open part{'s' * (count > 1)} of the region"
        obstacle += f", of which the weakest is still widest in {', '.join(wide)}" * bool(wide)
    elif unbounded:
        obstacle = f"the unbounded range of {', '.join(unbounded[:3])}"
    elif remedies or "too large" in reason:
        obstacle = f"the size of the problem, with {task.system.size:,} variables: no search got under way"
    else:
        obstacle = "parts of the region that are too small to divide"
    if gap is not None and 0 < gap < 0.5:
        digit = 10.0 ** math.floor(math.log10(gap))
        remedies.append(f"accept a gap of {math.ceil(1.02 * gap / digit) * digit:.1g}")
    names = unbounded[:3] or wide
    remedies.append(f"give {'finite' if unbounded else 'tighter'} bounds on {', '.join(names) or 'the variables'}")
    options = ", ".join(remedies[:-1]) + " or " * (len(remedies) > 1) + remedies[-1]
    methods = ", ".join(tried) or "no method yet"
    return f"{reason}. Tried: {methods}. The bound is held back by {obstacle}. You can {options}"
