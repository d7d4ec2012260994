"""``facewalk solve``: read a model, solve it and print the result."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import click

from facewalk.base.budget import Budget, LimitReached
from facewalk.cli.process import LIMIT, PROVED, working, write
from facewalk.model.settings import METHODS, Settings

if TYPE_CHECKING:
    from facewalk.model.problem import Problem
    from facewalk.model.result import Result


@click.command(context_settings={"show_default": True}, short_help="Find and prove the global optimum of a model.")
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option("--time-limit", type=float, metavar="S", help="Stop after S seconds with the best point and a bound.")
@click.option("--gap", default=Settings.gap, metavar="G", help="Prove the value to within G * max(1, |value|).")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default=Settings.method,
    help="Go through every face, or search only where bounds leave room.",
)
@click.option(
    "--feasibility-tol",
    default=Settings.feasibility_tol,
    metavar="T",
    help="Take rows that disagree by T or less, relatively, to have been rounded. 0 takes them as written.",
)
@click.option("--explain", is_flag=True, help="Show the working: vertices, rays, faces and stationary points.")
def solve(file: str, as_json: bool, explain: bool, **options: Any) -> int:
    """Find and prove the global optimum of the model in FILE, or on standard input if FILE is -.

    The exit status is 0 for a proved answer of any kind, 2 for bad input, and 3 if a limit ended the search.
    """
    settings = Settings(**options)
    from facewalk.formats import read
    from facewalk.solver.solve import solve as solve_problem

    budget = Budget(settings.time_limit)
    problem = read(file)
    with working():
        result = solve_problem(problem, settings, budget)
        if explain:
            write(_explanation(problem, result, settings, budget) + "\n", sys.stderr if as_json else sys.stdout)
    for warning in result.warnings:
        write(f"warning: {warning}", sys.stderr)
    write(_rendered(result, as_json), sys.stdout)
    return LIMIT if result.status == "limit" else PROVED


def _explanation(problem: Problem, result: Result, settings: Settings, budget: Budget) -> str:
    """The working. The result is already known, so nothing that cuts this short may lose it."""
    try:
        from facewalk.report.explain import explain

        return explain(problem, result, settings, budget).rstrip("\n")
    except (LimitReached, KeyboardInterrupt, MemoryError) as error:
        reason = "memory ran out" if isinstance(error, MemoryError) else str(error) or "it was interrupted"
        return f"The working is not shown: {reason}."


def _rendered(result: Result, as_json: bool) -> str:
    if as_json:
        from facewalk.report.json import result_json

        return result_json(result)
    from facewalk.report.text import result_text

    return result_text(result)
