"""``facewalk verify``: check a certificate against a model, without the solver."""

from __future__ import annotations

import sys

import click

from facewalk.base.budget import Budget
from facewalk.cli.process import PROVED, REJECTED, working, write


@click.command(short_help="Check a certificate against a model.")
@click.argument("file")
@click.argument("certificate")
@click.option("--gap", type=float, metavar="G", help="Reject a proof that is not to within G * max(1, |value|).")
def verify(file: str, certificate: str, gap: float | None) -> int:
    """Check in exact arithmetic that CERTIFICATE proves its claim about the model in FILE, and print what it proves.

    The exit status is 0 if it does, 1 if it is rejected, and 2 if a file can't be read.
    """
    from facewalk.formats import read_problem
    from facewalk.formats.clashes import check_outputs
    from facewalk.proof.fields import CertificateError
    from facewalk.proof.verify import check_certificate
    from facewalk.report.text import verified_text

    check_outputs([file, certificate])
    problem = read_problem(file, Budget())
    for warning in problem.warnings:
        write(f"warning: {warning}", sys.stderr)
    try:
        with working():
            verified = check_certificate(problem, certificate, gap)
    except CertificateError as error:
        write(f"rejected: {error}", sys.stderr)
        return REJECTED
    write(verified_text(verified, problem.sense), sys.stdout)
    return PROVED
