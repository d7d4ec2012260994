"""``facewalk verify``: check a certificate against a model, without the solver."""

from __future__ import annotations

import sys

import click

from facewalk.cli.process import PROVED, REJECTED, working, write


@click.command(short_help="Check a certificate against a model.")
@click.argument("file")
@click.argument("certificate")
@click.option("--gap", type=float, metavar="G", help="Reject a proof that is not to within G * max(1, |value|).")
def verify(file: str, certificate: str, gap: float | None) -> int:
    """Check in exact arithmetic that CERTIFICATE proves its claim about the model in FILE, and print what it proves.

    The exit status is 0 if it does, 1 if it is rejected, and 2 if a file can't be read.
    """
    from facewalk.formats import read
    from facewalk.formats.clashes import check_outputs
    from facewalk.proof.fields import CertificateError
    from facewalk.proof.verify import verify as check
    from facewalk.report.text import verified_text

    check_outputs([file, certificate])
    problem = read(file)
    for warning in problem._warnings:
        write(f"warning: {warning}", sys.stderr)
    try:
        with working():
            verified = check(problem, certificate, gap=gap)
    except CertificateError as error:
        write(f"rejected: {error}", sys.stderr)
        return REJECTED
    write(verified_text(verified, problem._sense), sys.stdout)
    return PROVED
