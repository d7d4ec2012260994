"""The reductions, in the order in which they are tried. The simpler task comes back here until none applies."""

from __future__ import annotations

from collections.abc import Callable

from facewalk.presolve.blocks import solve_blocks
from facewalk.presolve.elimination import eliminate
from facewalk.presolve.epigraph import epigraph
from facewalk.presolve.factors import name_long_factors
from facewalk.presolve.reduction import Reduced, solve_reduced
from facewalk.presolve.splitting import split
from facewalk.presolve.variables import settle_isolated
from facewalk.tree.task import Solver, Task

REDUCTIONS: tuple[tuple[str, Callable[[Task], Reduced | None]], ...] = (
    ("variables for long factors", name_long_factors),
    ("elimination", eliminate),
    ("isolated variables", settle_isolated),
    ("epigraph", epigraph),
)


def solve_smaller(task: Task, solve: Solver) -> bool:
    """Solve the task through the first reduction that applies. False if there is none."""
    for name, reduction in REDUCTIONS:
        if (reduced := reduction(task)) is not None:
            with task.trail.step(name, "reduction", task.system.size):
                solve_reduced(task, reduced, solve)
            return True
    return False


def solve_apart(task: Task, solve: Solver) -> bool:
    """Solve the task through its independent blocks. False if it has to be solved as a whole."""
    if (parts := split(task)) is None:
        return False
    with task.trail.step("independent blocks", "reduction", task.system.size):
        return solve_blocks(task, parts, solve)
