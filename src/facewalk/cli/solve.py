"""``facewalk solve``: read a model, solve it and print the result."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import click

from facewalk.base.budget import Budget, LimitReached
from facewalk.base.errors import ModelError
from facewalk.cli.process import BAD_INPUT, LIMIT, PROVED, working, write
from facewalk.cli.progress import ProgressLine
from facewalk.model.settings import METHODS, Settings

if TYPE_CHECKING:
    from facewalk.api.result import Result
    from facewalk.model.problem import Model
    from facewalk.model.result import Progress


@click.command(context_settings={"show_default": True}, short_help="Find and prove the global optimum of a model.")
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option("--time-limit", type=float, metavar="S", help="Stop after S seconds with the best point and a bound.")
@click.option(
    "--memory-limit",
    type=float,
    metavar="MB",
    show_default="80% of what there is",
    help="Stop in the same way when the process holds more than MB megabytes.",
)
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
@click.option("--verbose", is_flag=True, help="Log the steps and the progress of the search to standard error.")
@click.option("--explain", is_flag=True, help="Show the working: vertices, rays, faces and stationary points.")
@click.option("--all", "all_optima", is_flag=True, help="List every global optimum.")
@click.option("--report", metavar="OUT.html", help="Write a page with the answer and a picture of it.")
@click.option("--certificate", metavar="OUT", help="Write a proof that `facewalk verify` can check.")
@click.option("--workers", default=1, metavar="N", help="Share a long search between N processes.")
@click.option("--scheduler", metavar="ADDRESS", help="Share it between the workers of a Dask cluster.")
@click.option("--checkpoint", metavar="FILE", help="Keep the search's state in FILE, and resume from it.")
def solve(
    file: str,
    as_json: bool,
    verbose: bool,
    explain: bool,
    report: str | None,
    certificate: str | None,
    checkpoint: str | None,
    **options: Any,
) -> int:
    """Find and prove the global optimum of the model in FILE, or on standard input if FILE is -.

    The exit status is 0 for a proved answer of any kind, 2 for bad input, and 3 if a limit ended the search.
    """
    settings = Settings(**options, certificate=certificate is not None)
    # Loading the reader and the solver is no part of the time that is reported.
    import facewalk.analysis.answer
    import facewalk.formats.modelfile  # noqa: F401
    from facewalk.api.problem import solve_model
    from facewalk.formats import read_problem
    from facewalk.formats.clashes import check_outputs

    check_outputs([file], {"--checkpoint": checkpoint, "--certificate": certificate, "--report": report})
    budget = Budget(settings.time_limit)
    line = ProgressLine(lambda: "preparing")
    try:
        problem = read_problem(file, budget)
    except LimitReached as error:
        result = _unread(str(error), settings, budget)
        write(_rendered(result, as_json), sys.stdout)
        if report is not None:
            result.write_report(report)
        return LIMIT
    with working():
        if verbose:
            from facewalk.cli.log import Log

            log = Log(budget)
            result = solve_model(problem, replace(settings, log=log.say, callback=log.progress), checkpoint, budget)
            log.finish(result)
        else:
            with line:
                result = solve_model(problem, _shown_on(line, settings), checkpoint, budget)
        if explain:
            write(_explanation(problem, result, settings, budget) + "\n", sys.stderr if as_json else sys.stdout)
    for warning in result.warnings:
        write(f"warning: {warning}", sys.stderr)
    write(_rendered(result, as_json), sys.stdout)
    saved = [
        result.certificate is None or _saved(certificate, partial(_save_certificate, certificate=result.certificate)),
        _saved(report, result.write_report),
    ]
    if not all(saved):
        return BAD_INPUT
    return LIMIT if result.status == "limit" or (settings.certificate and result.certificate is None) else PROVED


def _saved(path: str | None, save: Callable[[str], None]) -> bool:
    """The failure of one file is reported, and costs no other."""
    try:
        if path is not None:
            save(path)
    except ModelError as error:
        message = str(error)
    except Exception as error:
        message = f"{path}: {getattr(error, 'strerror', None) or repr(error)}"
    else:
        return True
    write(f"error: {message}", sys.stderr)
    return False


def _save_certificate(path: str, certificate: dict[str, Any]) -> None:
    import json

    from facewalk.formats.saving import save_text

    save_text(path, json.dumps(certificate, ensure_ascii=False, separators=(",", ":")) + "\n")


def _unread(reason: str, settings: Settings, budget: Budget) -> Result:
    """The result when nothing is known of the problem, not even its sense."""
    from facewalk.api.result import Result

    message = f"{reason} while the file was being read"
    result = Result(
        status="limit", sense=cast(Any, None), method=settings.method, seconds=budget.elapsed, message=message
    )
    return replace(result, optima=[]) if settings.all_optima else result


def _shown_on(line: ProgressLine, settings: Settings) -> Settings:
    if not line.live:
        return settings
    from facewalk.report.text import progress_text

    def show(progress: Progress) -> None:
        line.describe = lambda: progress_text(progress)

    return replace(settings, callback=show)


def _explanation(problem: Model, result: Result, settings: Settings, budget: Budget) -> str:
    """The working. The result is already known, so nothing that cuts this short may lose it."""
    try:
        from facewalk.report.explain import explain

        return explain(problem, result, settings, budget).rstrip("\n")
    except (LimitReached, KeyboardInterrupt, MemoryError) as error:
        reason = "memory ran out" if isinstance(error, MemoryError) else str(error) or "it was interrupted"
    except Exception as error:
        reason = f"writing it failed with {error!r}"
    return f"The working is not shown: {reason}."


def _rendered(result: Result, as_json: bool) -> str:
    if as_json:
        from facewalk.report.json import result_json

        return result_json(result)
    from facewalk.report.text import result_text

    return result_text(result)
