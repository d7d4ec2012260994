"""Run the reductions. The solver that gets a simpler task comes back here with it, until none applies."""

from __future__ import annotations

from facewalk.solver.reductions.blocks import solve_blocks
from facewalk.solver.reductions.elimination import eliminate
from facewalk.solver.reductions.epigraph import epigraph
from facewalk.solver.reductions.factors import name_long_factors
from facewalk.solver.reductions.reduced import Solver, solve_reduced
from facewalk.solver.reductions.splitting import split
from facewalk.solver.reductions.variables import settle_isolated
from facewalk.solver.task import Task


def solve_smaller(task: Task, solve: Solver) -> bool:
    """Solve the task through one with fewer variables or rows, or without kinks. False if there is none."""
    for reduction in (name_long_factors, eliminate, settle_isolated, epigraph):
        if (reduced := reduction(task)) is not None:
            solve_reduced(task, reduced, solve)
            return True
    return False


def solve_apart(task: Task, solve: Solver) -> bool:
    """Solve the task through its independent blocks. False if it has to be solved as a whole."""
    parts = split(task)
    return parts is not None and solve_blocks(task, parts, solve)
