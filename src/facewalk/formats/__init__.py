"""Files in and out. A reader is loaded only when a file needs it."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.formats.cdd import is_listing
from facewalk.formats.detect import may_be_lp, solver_format
from facewalk.formats.nl import is_nl
from facewalk.formats.source import Source
from facewalk.formats.text import display_name, read_text

if TYPE_CHECKING:
    from facewalk.linear.system import System
    from facewalk.model.problem import Model
    from facewalk.polyhedra.generators import Generators


def read_problem(path: str | os.PathLike[str], budget: Budget) -> Model:
    source, suffix = _load(path)
    kind = _kind(source, suffix)
    if kind == "listing":
        from facewalk.formats.cdd.problem import parse_problem

        problem = parse_problem(source, suffix, budget)
    else:
        problem = _parse(source, suffix, kind, budget, needs_objective=True)
    return replace(problem, path=lasting_path(path))


def lasting_path(path: str | os.PathLike[str]) -> str:
    """A name for the file that holds when the working directory changes."""
    name = os.fsdecode(path)
    return name if name == "-" or os.path.isabs(name) else os.path.join(os.getcwd(), name)


def read_region(
    path: str | os.PathLike[str], budget: Budget
) -> tuple[System | Generators, tuple[str, ...] | None, list[str]]:
    """The region in a file that may have no objective, the names of its variables if it gives any, and warnings."""
    source, suffix = _load(path)
    kind = _kind(source, suffix)
    if kind == "listing":
        from facewalk.formats.cdd.reader import Reader

        return Reader(source, suffix, budget).region(), None, []
    problem = _parse(source, suffix, kind, budget, needs_objective=False)
    return problem.system, problem.variables, list(problem.warnings)


def write_problem(problem: Model, path: str | os.PathLike[str]) -> None:
    from facewalk.formats.modelfile.writer import model_text
    from facewalk.formats.saving import save_text

    name = os.fsdecode(path)
    if name.lower().endswith((".lp", ".mps", ".qps", ".nl", ".ine", ".ext", ".gz")):
        raise ModelError(f"{name}: only the .model format can be written, and this suffix stands for another")
    save_text(name, model_text(problem))


def _kind(source: Source, suffix: str) -> str:
    if is_nl(source.text, suffix):
        return "nl"
    return solver_format(source.text, suffix) or ("listing" if is_listing(source.text, suffix) else "model")


def _parse(source: Source, suffix: str, kind: str, budget: Budget, needs_objective: bool) -> Model:
    if kind == "nl":
        from facewalk.formats.nl.reader import Reader

        return Reader(source).model(budget, None if needs_objective else 0).problem
    if kind == "lp":
        from facewalk.formats.lp import parse_lp

        return parse_lp(source, budget)
    if kind == "mps":
        from facewalk.formats.mps import parse_mps

        return parse_mps(source, budget)
    from facewalk.formats.modelfile import parse_model

    problem = parse_model(source.text, source.name, needs_objective=needs_objective, budget=budget)
    if suffix != ".model" and may_be_lp(source.text) and any(a is None or a < 0 for a in problem.system.lower):
        warning = (
            f"{source.name} was read as a .model file, whose variables may be negative; "
            "for the LP format, name the file .lp or add a Bounds line before End"
        )
        return replace(problem, warnings=(*problem.warnings, warning))
    return problem


def _load(path: str | os.PathLike[str]) -> tuple[Source, str]:
    name = os.fsdecode(path)
    return Source(display_name(name), read_text(name)), os.path.splitext(name.lower().removesuffix(".gz"))[1]
