"""From a command line to an exit status, with errors turned into messages."""

from __future__ import annotations

import sys
from importlib import import_module

from facewalk.base.budget import LimitReached
from facewalk.base.errors import ModelError
from facewalk.cli.process import BAD_INPUT, LIMIT, working, write

_POLYHEDRAL = ("vertices", "facets", "faces")


def run(arguments: list[str]) -> int:
    try:
        return _dispatch(arguments)
    except ModelError as error:
        message, status = f"error: {error}", BAD_INPUT
    except OSError as error:
        message = f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}"
        status = BAD_INPUT
    except LimitReached as error:
        message, status = f"incomplete: {error}", LIMIT
    except KeyboardInterrupt:
        message, status = "interrupted", LIMIT
    except MemoryError:
        message, status = "error: out of memory", LIMIT
    write(message, sys.stderr)
    return status


def _ampl(stub: str, options: list[str]) -> int:
    from facewalk.cli.ampl import write_solution

    with working():
        message = write_solution(stub, options)
    write(message, sys.stdout)
    return 0


def _dispatch(arguments: list[str]) -> int:
    if "-AMPL" in arguments[1:]:
        return _ampl(arguments[0], [word for word in arguments[1:] if word != "-AMPL"])
    # Loading Click takes longer than enumerating most regions, and a command with only a file has nothing to parse.
    if len(arguments) == 2 and arguments[0] in _POLYHEDRAL and not arguments[1].startswith("-"):
        return int(getattr(import_module("facewalk.cli.polyhedra"), arguments[0])(arguments[1]))
    from facewalk.cli.group import parse_and_run

    return parse_and_run(arguments)
