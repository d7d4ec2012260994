"""Problems as lines of text that are the same in every run, from which checkpoints take their digests."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

from facewalk.linear.system import System
from facewalk.model.classify import Objective
from facewalk.model.formula import postorder
from facewalk.model.graph import Graph
from facewalk.model.problem import Model
from facewalk.model.quadratic import Ratio


def problem_digest(problem: Model) -> str:
    """It doesn't depend on comments, spacing or the names of rows."""
    lines, places = [problem.sense, *problem.variables, *system_lines(problem.system)], dict[int, int]()
    for part in postorder(problem.objective):
        places[id(part)] = len(places)
        terms = sorted(f"{a} {' '.join(monomial)}" for monomial, a in (part._terms or {}).items())
        lines.append(f"{part._op} {[places[id(arg)] for arg in part._args]} {';'.join(terms)}")
    return hashlib.sha256("\n".join(lines).encode(errors="backslashreplace")).hexdigest()


def system_lines(system: System) -> Iterator[str]:
    yield " ".join(map(str, system.limits))
    for row in system.rows:
        yield " ".join(f"{j}:{a}" for j, a in row.terms)


def objective_lines(objective: Objective) -> Iterator[str]:
    if isinstance(objective, Ratio):
        yield from (*objective_lines(objective.numerator), *objective_lines(objective.denominator))
    elif isinstance(objective, Graph):
        places = {node: place for place, node in enumerate(objective.nodes)}
        for node in objective.nodes:
            data = [f"{j}:{a}" for j, a in (*node.data[0], (-1, node.data[1]))] if node.op == "affine" else node.data
            yield f"{node.op} {[places[arg] for arg in node.args]} {' '.join(map(str, data or ()))}"
        yield str(places[objective.root])
    else:
        yield " ".join(map(str, (objective.constant, *objective.linear)))
        yield " ".join(f"{i},{j}:{a}" for (i, j), a in sorted(objective.products.items()))
