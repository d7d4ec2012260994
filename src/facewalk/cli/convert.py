"""``facewalk convert``: write any problem that can be read as a .model file."""

import sys

import click

from facewalk.base.budget import Budget
from facewalk.cli.process import PROVED, working, write


@click.command(short_help="Write a problem as a .model file.")
@click.argument("file")
@click.argument("out")
def convert(file: str, out: str) -> int:
    """Write the problem in FILE to OUT in the .model syntax. Either may be - for standard input or output."""
    from facewalk.formats import read_problem, write_problem
    from facewalk.formats.clashes import check_outputs
    from facewalk.formats.modelfile.writer import model_text

    check_outputs([file], {"the output": None if out == "-" else out})
    with working():
        problem = read_problem(file, Budget())
        for warning in problem.warnings:
            write(f"warning: {warning}", sys.stderr)
        if out == "-":
            write(model_text(problem).removesuffix("\n"), sys.stdout)
        else:
            write_problem(problem, out)
    return PROVED
