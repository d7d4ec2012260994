"""Irreducible conflicts: sides that no point satisfies, although any one of them may be dropped to admit one.

A Farkas proof whose k sides have rank k - 1 is the only dependence among them, so it needs them all (Gleeson and
Ryan). Any other proof is shrunk by trying to do without each side in turn.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from facewalk.base.budget import Budget
from facewalk.base.matrices import zeros
from facewalk.linear.program import VerifiedProgram, program_for
from facewalk.linear.system import Row, System


def irreducible_conflict(system: System, sides: Iterable[int], budget: Budget) -> tuple[int, ...]:
    """An irreducible infeasible subset of sides that are infeasible together."""
    conflict, is_irreducible = _proof(system, set(sides), budget)
    if not conflict:
        raise ValueError("the sides do not conflict")
    needed: set[int] = set()
    while not (is_irreducible or _is_circuit(system, conflict)):
        for side in sorted(set(conflict) - needed, reverse=True):
            if (smaller := _proof(system, set(conflict) - {side}, budget))[0]:
                conflict, is_irreducible = smaller
                break
            needed.add(side)
        else:
            break
    return conflict


def _proof(system: System, sides: set[int], budget: Budget) -> tuple[tuple[int, ...], bool]:
    """The sides of a Farkas proof that uses only the given ones, if any, and whether it is known to need them all."""
    n = system.size
    columns = [*range(n), *sorted({side >> 1 for side in sides if side >= 2 * n})]
    lower, upper = ([system.limits[2 * k + up] if 2 * k + up in sides else None for k in columns] for up in (0, 1))
    rows = [Row(system.terms(columns[i]), lower[i], upper[i]) for i in range(n, len(columns))]
    program = program_for(System(tuple(lower[:n]), tuple(upper[:n]), tuple(rows)), budget)
    found = tuple([2 * columns[side >> 1] + (side & 1) for side in program.conflict or ()])
    return found, isinstance(program, VerifiedProgram)


def _is_circuit(system: System, sides: Sequence[int]) -> bool:
    places = {j: place for place, j in enumerate({j for side in sides for j, _ in system.terms(side >> 1)})}
    matrix = zeros(len(sides), len(places))
    for i, side in enumerate(sides):
        for j, a in system.terms(side >> 1):
            matrix[i, places[j]] = a
    return bool(matrix.rank() == len(sides) - 1)
