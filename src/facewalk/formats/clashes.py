"""Refuse, before any work is done, an output that would destroy an input or another output."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import TextIO

from facewalk.base.errors import ModelError


def check_outputs(inputs: Sequence[str], outputs: Mapping[str, str | None] | None = None) -> None:
    """``outputs`` gives the path, if any, for each role. Standard output is one too, and "-" is standard input."""
    taken = _inputs(inputs)
    written = [(f"{role} {path}", _file(path)) for role, path in (outputs or {}).items() if path is not None]
    for role, file in [("standard output", _open_file(sys.stdout)), *written]:
        if file is not None and file in taken:
            raise ModelError(f"{role} would overwrite {taken[file]}: name another file")
        taken[file] = role


def check_output(source: str, role: str, path: str) -> None:
    """For a program, which may do with its standard output as it likes, and may have removed the source since."""
    taken, file = _inputs([source]), _file(path)
    if file is not None and file in taken and os.path.exists(path):
        raise ModelError(f"{role} {path} would overwrite {taken[file]}: name another file")


def _inputs(paths: Sequence[str]) -> dict[Hashable, str]:
    taken: dict[Hashable, str] = {}
    for path in paths:
        if path == "-":
            taken[_open_file(sys.stdin)] = "the file on standard input"
            continue
        taken[_file(path)] = f"the input file {path}"
        if (name := path[:-3] if path.lower().endswith(".gz") else path).lower().endswith(".nl"):
            beside = [name[:-3] + suffix for suffix in (".col", ".row")]
            taken |= {_file(names): f"the input file {names}" for names in beside if os.path.exists(names)}
    return taken


def _file(path: str) -> Hashable:
    """The same for all the names and links of a file, also before it exists. None if it holds nothing to lose."""
    try:
        return _regular(os.stat(path))
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    except ValueError:
        return None


def _open_file(stream: TextIO | None) -> Hashable:
    try:
        return stream and _regular(os.fstat(stream.fileno()))
    except (OSError, ValueError):
        return None


def _regular(status: os.stat_result) -> Hashable:
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
