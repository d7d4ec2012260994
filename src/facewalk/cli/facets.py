"""``facewalk facets``: a minimal set of inequalities and equalities."""

import click

from facewalk.cli import polyhedra


@click.command(short_help="List the facets and equalities of a region.")
@click.argument("file")
@click.option("--time-limit", type=float, metavar="S", help="Give up after S seconds.")
def facets(file: str, time_limit: float | None) -> int:
    """List a minimal set of rows for the region in FILE, in the .ine format of cdd and lrs.

    FILE is a .ext file, a .ine file or a model, or - for standard input. The exit status is 3 if a limit ended the run.
    """
    return polyhedra.facets(file, time_limit)
