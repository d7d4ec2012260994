"""The ``facewalk`` command. Each subcommand is a module of its own, loaded only when it is run."""

import sys
from typing import NoReturn

from facewalk.cli import process


def main() -> NoReturn:
    process.prepare()
    from facewalk.cli.dispatch import run

    status = run(sys.argv[1:])
    process.finish()
    sys.exit(status)
