"""``facewalk vertices``: from inequalities to vertices, rays and lines."""

import click

from facewalk.cli import polyhedra


@click.command(short_help="List the vertices, rays and lines of a region.")
@click.argument("file")
@click.option("--count", is_flag=True, help="Print only how many there are.")
@click.option("--time-limit", type=float, metavar="S", help="Stop after S seconds, and mark the listing INCOMPLETE.")
def vertices(file: str, count: bool, time_limit: float | None) -> int:
    """List the vertices, extreme rays and lines of the region in FILE, in the .ext format of cdd and lrs.

    FILE is a model, a .ine file or a .ext file, or - for standard input. The exit status is 3 if the listing is
    incomplete.
    """
    return polyhedra.vertices(file, count, time_limit)
