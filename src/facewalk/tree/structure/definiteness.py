"""What a quadratic inside an objective is like, however it was written."""

from __future__ import annotations

from flint import fmpq, fmpq_mat

from facewalk.base.budget import Budget
from facewalk.linear.definite import is_positive_semidefinite
from facewalk.model.quadratic import Quadratic

_LARGEST = 400


def curvature_of(quadratic: Quadratic, budget: Budget) -> int:
    """1 if it is shown to be convex, -1 if concave, and otherwise 0."""
    return _definite_sign(dict(quadratic.products), budget)


def sign_of(quadratic: Quadratic, budget: Budget) -> int:
    """1 if it is shown to be a sum of squares of affine forms, -1 if minus one, and otherwise 0.

    It is such a sum just when the form that it becomes, with one more variable for the number 1, is semidefinite.
    """
    one = len(quadratic.linear)
    rest = {(j, one): a for j, a in enumerate([*quadratic.linear, quadratic.constant]) if a}
    return _definite_sign({**quadratic.products, **rest}, budget)


def _definite_sign(products: dict[tuple[int, int], fmpq], budget: Budget) -> int:
    places = {j: k for k, j in enumerate({j for pair in products for j in pair})}
    diagonal = [products.get((j, j), 0) for j in places]
    sign = next((sign for sign in (1, -1) if all(sign * a > 0 for a in diagonal)), 0)
    if not sign or len(places) > _LARGEST:
        return 0
    matrix = fmpq_mat(len(places), len(places))
    for (i, j), a in products.items():
        matrix[places[i], places[j]] = matrix[places[j], places[i]] = sign * (2 * a if i == j else a)
    return sign if is_positive_semidefinite(matrix, budget) else 0
