"""Whether a quadratic is convex on the affine hull that the stated equalities E x = b give the region.

Only directions with E d = 0 count, and along those H + E'W + W'E curves as H does, whatever W is. So floats may choose
a W that makes the matrix definite across the hull, and only the errors in forming it have to be bounded.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from facewalk.base.budget import Budget
from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO
from facewalk.linear.chart import chart
from facewalk.linear.definite import SMALL, is_positive_semidefinite, unit_scales
from facewalk.linear.float_region import Floats, floats
from facewalk.linear.system import System
from facewalk.linear.verified import eigenvalue_floor, rounding_error
from facewalk.model.quadratic import Quadratic
from facewalk.tree.local.active_set import float_hessian

# The variables times the squared number of equalities, for a chart that FLINT finds in a fraction of a second.
_QUICK_CHART = 1_000_000
# Converting a larger dense matrix takes seconds, and can't be interrupted.
_LARGEST_EXACT = 1500


@dataclass(frozen=True)
class Deficit:
    """On the hull, d'Hd is at least minus the sum of ``weights`` times the squares of d's entries in ``columns``.

    ``on_hull`` says that it takes the equality rows to show this.
    """

    columns: list[int]
    weights: Floats
    on_hull: bool


def convexity(system: System, objective: Quadratic, budget: Budget) -> bool | Deficit:
    """True if it is proved, False if it is clearly not so, and otherwise how little it can fail by."""
    n, products = system.size, objective.products
    fixed = {k for k in system.equalities if k < n}
    tied = {j for k in system.equalities for j, _ in system.terms(k)}
    if any(products.get((j, j), ZERO) < 0 for j in range(n) if j not in tied):
        return False
    if objective.is_sum_of_squares or _is_dominant(objective, fixed):
        return True
    if n <= SMALL:
        return is_exactly_convex(system, objective, bool(system.equalities), budget)
    try:
        hessian = float_hessian(objective)
        curved = [j for j in np.flatnonzero(hessian.any(axis=0)).tolist() if j not in fixed]
        plain = _in_floats(system, hessian, curved, [], budget)
        if plain is True or not (rows := [k for k in system.equalities if k >= n]):
            return plain
        found = _in_floats(system, hessian, sorted((tied - fixed).union(curved)), rows, budget)
    except Unsuited:
        return is_exactly_convex(system, objective, bool(system.equalities), budget)
    return found is True or plain or found


def is_exactly_convex(system: System, objective: Quadratic, on_hull: bool, budget: Budget) -> bool:
    """False may also mean that the proof would take too long."""
    n, fixed = system.size, set(system.equalities)
    if on_hull and n <= _LARGEST_EXACT and n * sum(k >= n for k in fixed) ** 2 <= _QUICK_CHART:
        basis = chart(system, 0).basis
        return is_positive_semidefinite(basis.transpose() * objective.hessian * basis, budget)
    places = {j: k for k, j in enumerate(sorted({j for pair in objective.products for j in pair} - fixed))}
    if len(places) > _LARGEST_EXACT or (on_hull and n <= _LARGEST_EXACT):
        return False
    curved = {(places[i], places[j]): a for (i, j), a in objective.products.items() if i in places and j in places}
    return is_positive_semidefinite(Quadratic(ZERO, (ZERO,) * len(places), curved).hessian, budget)


def _is_dominant(objective: Quadratic, fixed: set[int]) -> bool:
    """Whether the squares outweigh the other products, as |2xy| <= x² + y². Dense matrices are not worth the try."""
    spare = [ZERO] * len(objective.linear)
    if len(objective.products) > 4 * len(spare):
        return False
    for (i, j), a in objective.products.items():
        if i not in fixed and j not in fixed:
            share = a if i == j else -abs(a)
            spare[i] += share
            spare[j] += share
    return min(spare, default=ZERO) >= 0


def _in_floats(system: System, hessian: Floats, columns: list[int], rows: list[int], budget: Budget) -> bool | Deficit:
    if not columns:
        return True
    budget.check()
    matrix = hessian[columns][:, columns]
    scales = unit_scales(matrix)
    matrix = matrix * scales * scales[:, None]
    # The data has met two roundings, and the two sums below add two more.
    error = rounding_error(4, np.abs(matrix).sum(axis=1))
    if rows:
        equations = _equations(system, rows, columns) * scales
        shift = equations.T @ (weights := _across_hull(matrix, equations))
        matrix = matrix + (shift + shift.T)
        left, right = np.abs(equations), np.abs(weights)
        error += rounding_error(len(rows) + 4, left.T @ right.sum(axis=1) + right.T @ left.sum(axis=1))
    floor = eigenvalue_floor(matrix, error.max(), budget)
    return floor is not None and (floor >= 0 or Deficit(columns, -floor / scales**2, bool(rows)))


def _equations(system: System, rows: list[int], columns: list[int]) -> Floats:
    matrix = np.zeros((len(rows), system.size))
    terms = [(i, j, a) for i, k in enumerate(rows) for j, a in system.terms(k)]
    matrix[[i for i, _, _ in terms], [j for _, j, _ in terms]] = floats(a for _, _, a in terms)
    return matrix[:, columns]


def _across_hull(matrix: Floats, equations: Floats) -> Floats:
    """The W that gives PHP + (I - P), where P projects on the hull."""
    sizes = np.abs(equations).max(axis=1, keepdims=True)
    sizes[sizes == 0] = 1
    try:
        inverse = np.linalg.pinv(equations / sizes, 1e-13).T / sizes
    except np.linalg.LinAlgError:
        raise Unsuited from None
    mixed = inverse @ matrix
    return (mixed @ inverse.T @ equations + inverse) / 2 - mixed


def has_plain_saddle(system: System, objective: Quadratic) -> bool:
    """Whether two variables that are in no equality show that f is not convex. It takes no matrix."""
    tied, products = {j for k in system.equalities for j, _ in system.terms(k)}, objective.products
    return any(
        i != j
        and i not in tied
        and j not in tied
        and a * a > 4 * products.get((i, i), ZERO) * products.get((j, j), ZERO)
        for (i, j), a in products.items()
    )
