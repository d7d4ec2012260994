"""Write a gradient as a combination of linear forms, and find the forms whose weights that leaves open.

There is one equation for each variable. A variable at a bound settles only that bound's weight, so its equation is set
aside. The others are eliminated, the shortest first, and what has filled in goes to LAPACK. The weights that are open
are those that a generic solution of the homogeneous system doesn't leave at zero.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import TypeAlias

import numpy as np

from facewalk.base.budget import Budget

Form: TypeAlias = list[tuple[int, float]]

# A sum that is this small beside its terms is a rounding error.
_NOISE = 1e-13
_CANCELLED = 1e-11
_FREE = 1e-8
_LONGEST = 8

_Equation = dict[int, float]


@dataclass(frozen=True)
class Balance:
    """``rest`` is what the forms leave of the gradient. Forms and variables that take part in a dependence are open."""

    weights: list[float]
    rest: list[float]
    open_forms: list[int]
    open_variables: list[int]


def balance(gradient: list[float], forms: list[Form], bounded: Collection[int], budget: Budget) -> Balance:
    if not forms:
        return Balance([], gradient, [], [])
    equations: dict[int, _Equation] = {}
    scales = [max([abs(a) for _, a in form], default=0.0) or 1.0 for form in forms]
    for i, (form, scale) in enumerate(zip(forms, scales, strict=True)):
        for j, a in form:
            if a and j not in bounded:
                equations.setdefault(j, {})[i] = a / scale
    solution, null = _solve(equations, list(gradient), len(forms), budget)
    weights = [a / scale for a, scale in zip(solution, scales, strict=True)]
    rest = cleaned(*remainder(gradient, forms, weights))
    if not any(null):
        return Balance(weights, rest, [], [])
    sums, sizes = remainder([0.0] * len(gradient), forms, [a / scale for a, scale in zip(null, scales, strict=True)])
    moved = [j for j in bounded if abs(sums[j]) > _FREE * sizes[j]]
    return Balance(weights, rest, [i for i, a in enumerate(null) if a], moved)


def cleaned(sums: list[float], sizes: list[float]) -> list[float]:
    return [0.0 if abs(a) < _NOISE * size else a for a, size in zip(sums, sizes, strict=True)]


def remainder(gradient: list[float], forms: list[Form], weights: list[float]) -> tuple[list[float], list[float]]:
    """The gradient less the combination, and for each entry the size of its terms."""
    sums, sizes = list(gradient), list(map(abs, gradient))
    for form, weight in zip(forms, weights, strict=True):
        if weight:
            for j, a in form:
                sums[j] -= a * weight
                sizes[j] += abs(a * weight)
    return sums, sizes


def _solve(
    equations: dict[int, _Equation], sides: list[float], count: int, budget: Budget
) -> tuple[list[float], list[float]]:
    """A solution, and a generic one for sides of zero."""
    steps = _eliminate(equations, sides, count, budget)
    solution, null = [0.0] * count, [2 + math.sin((i + 1) ** 2) for i in range(count)]
    if equations:
        _solve_densely(equations, sides, solution, null)
    for i, pivot, others, side in reversed(steps):
        solution[i] = _difference(side, [a * solution[k] for k, a in others.items()], _CANCELLED) / pivot
        null[i] = _difference(0.0, [a * null[k] for k, a in others.items()], _FREE) / pivot
    return solution, null


def _eliminate(
    equations: dict[int, _Equation], sides: list[float], count: int, budget: Budget
) -> list[tuple[int, float, _Equation, float]]:
    """Take out the short equations. Each step has an unknown, its coefficient, the other terms and the side."""
    uses: list[set[int]] = [set() for _ in range(count)]
    for j, equation in equations.items():
        for i in equation:
            uses[i].add(j)
    queue = [(len(equation), j) for j, equation in equations.items()]
    heapify(queue)
    steps = []
    while queue and queue[0][0] <= _LONGEST:
        length, j = heappop(queue)
        if j not in equations or len(equations[j]) != length or not (equation := equations.pop(j)):
            continue
        budget.check()
        for k in equation:
            uses[k].remove(j)
        least = 0.1 * max(map(abs, equation.values()))
        _, i = min([(len(uses[k]), k) for k, a in equation.items() if not abs(a) < least])
        pivot = equation.pop(i)
        steps.append((i, pivot, equation, sides[j]))
        for other in uses[i]:
            target = equations[other]
            factor = target.pop(i) / pivot
            sides[other] = _difference(sides[other], [factor * sides[j]], _CANCELLED)
            for k, a in equation.items():
                old = target.pop(k, 0.0)
                if abs(new := old - factor * a) > _CANCELLED * abs(old):
                    target[k] = new
                    uses[k].add(other)
                else:
                    uses[k].discard(other)
            heappush(queue, (len(target), other))
    return steps


def _solve_densely(
    equations: dict[int, _Equation], sides: list[float], solution: list[float], null: list[float]
) -> None:
    """What least squares can't recover of a generic vector from its image is in the null space."""
    unknowns = sorted(set().union(*equations.values()))
    places = {i: place for place, i in enumerate(unknowns)}
    matrix = np.zeros((len(equations), len(unknowns)))
    for row, equation in zip(matrix, equations.values(), strict=True):
        row[[places[i] for i in equation]] = list(equation.values())
    sizes = np.abs(matrix).max(axis=1)
    matrix /= sizes[:, None]
    generic = np.array([null[i] for i in unknowns])
    targets = np.column_stack([np.array([sides[j] for j in equations]) / sizes, matrix @ generic])
    try:
        square = len(equations) == len(unknowns)
        found = np.linalg.solve(matrix, targets) if square else np.linalg.solve(matrix.T @ matrix, matrix.T @ targets)
    except np.linalg.LinAlgError:
        found = np.zeros((len(unknowns), 2))
    if not np.abs(generic - found[:, 1]).max() < _FREE:
        found = np.linalg.lstsq(matrix, targets, rcond=_CANCELLED)[0]
    weights, lost = found[:, 0], generic - found[:, 1]
    weights[np.abs(weights) < 1e-14 * np.abs(weights).max()] = 0.0
    lost[np.abs(lost) < _FREE] = 0.0
    for i, weight, part in zip(unknowns, weights.tolist(), lost.tolist(), strict=True):
        solution[i], null[i] = weight, part


def _difference(first: float, terms: list[float], noise: float) -> float:
    if not terms:
        return first
    difference = first - sum(terms)
    return 0.0 if abs(difference) < noise * max(map(abs, terms)) else difference
