"""``facewalk faces``: list or count the faces."""

import click

from facewalk.cli import polyhedra


@click.command(short_help="List or count the faces of a region.")
@click.argument("file")
@click.option("--dim", type=click.IntRange(0), metavar="K", help="Only the faces of dimension K.")
@click.option("--count", is_flag=True, help="Print only how many there are of each dimension, from 0 up.")
@click.option("--time-limit", type=float, metavar="S", help="Stop after S seconds, and mark the listing INCOMPLETE.")
def faces(file: str, dim: int | None, count: bool, time_limit: float | None) -> int:
    """List the faces of the region in FILE, one a line: the dimension, then the vertices and rays.

    Lines that start with * come first, and give the coordinates of each. FILE is a model, a .ine file or a .ext file,
    or - for standard input. The exit status is 3 if the listing is incomplete.
    """
    return polyhedra.faces(file, dim, count, time_limit)
