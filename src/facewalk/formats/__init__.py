"""Files in and out. A reader is loaded only when a file needs it."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from facewalk.base.budget import Budget
from facewalk.formats.cdd import is_listing
from facewalk.formats.source import Source
from facewalk.formats.text import display_name, read_text

if TYPE_CHECKING:
    from facewalk.geometry.generators import Generators
    from facewalk.geometry.system import System
    from facewalk.model.problem import Problem


def read(path: str | os.PathLike[str]) -> Problem:
    """The problem in a file, or on standard input for ``"-"``. Raises ModelError, naming the place, if it is bad."""
    return read_problem(path, Budget())


def read_problem(path: str | os.PathLike[str], budget: Budget) -> Problem:
    source, suffix = _load(path)
    if is_listing(source.text, suffix):
        from facewalk.formats.cdd.problem import parse_problem

        return parse_problem(source, suffix, budget)
    from facewalk.formats.modelfile import parse_model

    return parse_model(source.text, source.name)


def read_region(
    path: str | os.PathLike[str], budget: Budget
) -> tuple[System | Generators, tuple[str, ...] | None, list[str]]:
    """The region in a file that may have no objective, the names of its variables if it gives any, and warnings."""
    source, suffix = _load(path)
    if is_listing(source.text, suffix):
        from facewalk.formats.cdd.reader import Reader

        return Reader(source, suffix, budget).region(), None, []
    from facewalk.formats.modelfile import parse_model

    problem = parse_model(source.text, source.name, needs_objective=False)
    return problem._system, problem.variables, problem._warnings


def _load(path: str | os.PathLike[str]) -> tuple[Source, str]:
    name = os.fsdecode(path)
    return Source(display_name(name), read_text(name)), os.path.splitext(name.lower().removesuffix(".gz"))[1]
