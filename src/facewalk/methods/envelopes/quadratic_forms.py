"""Put a quadratic form into a linear relaxation.

Its convex part stays whole. The rest is either its own products and concave squares, or
the squares of the eigenvectors with negative eigenvalues, which are few if the form is nearly convex or of low rank.
"""

from __future__ import annotations

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.linear.float_region import Floats
from facewalk.linear.verified import rounding_error
from facewalk.methods.envelopes.relaxation import LARGEST_TABLEAU, Lifting

# Finding eigenvectors can't be interrupted, and beyond this order it takes seconds.
_LARGEST_SPECTRUM = 1200


def add_quadratic(lifting: Lifting, hessian: Floats, square: int, most_rows: int) -> None:
    """Add x'Hx/2, where H is within two roundings of the true matrix. ``square`` is that function's slot."""
    n, diagonal, box = len(hessian), hessian.diagonal(), lifting.region.box
    reach = np.abs(box).max(axis=1)
    pairs = np.argwhere(np.triu(hessian, 1))
    if n > _LARGEST_SPECTRUM and (2 * len(pairs) * n > LARGEST_TABLEAU or diagonal.max() > 0):
        raise Unsuited
    if len(pairs) and n <= _LARGEST_SPECTRUM:
        squares, weights, error = _as_squares(hessian, box)
        concave, convex = weights < 0, weights > 0
        if len(pairs) > 1.5 * np.count_nonzero(concave) or not concave.any():
            if np.count_nonzero(concave) > most_rows:
                raise Unsuited
            for form, weight in zip(squares[concave].tolist(), weights[concave].tolist(), strict=True):
                lifting.add_concave(square, lifting.column({j: a for j, a in enumerate(form) if a}), weight)
            lifting.allowance += error
            _set_convex_part(lifting, squares[convex], weights[convex], reach)
            return
    if 2 * len(pairs) > most_rows:
        raise Unsuited
    for j in np.flatnonzero(diagonal < 0).tolist():
        lifting.add_concave(square, j, diagonal[j] / 2)
    for i, j in pairs.tolist():
        lifting.cost[lifting.product(i, j, {1 if hessian[i, j] > 0 else -1})] = hessian[i, j]
    if diagonal.max() > 0:
        _set_convex_part(lifting, np.eye(n)[diagonal > 0], diagonal[diagonal > 0] / 2, reach)


def _set_convex_part(lifting: Lifting, squares: Floats, weights: Floats, reach: Floats) -> None:
    """The allowance covers the rounding in the matrix, and in the tangent planes that the kernel takes of it.

    A term of the slope Qp meets two roundings as data, n + 2 in forming Q and n in the product. With B = |S|'W|S|, its
    size is 2B|p|. An error d in it moves the plane by d.x - d.p / 2, so the size in all is 3 reach'B reach.
    """
    if len(weights):
        convex_part = (squares.T * weights) @ squares
        lifting.convex_part = convex_part + convex_part.T
        lifting.allowance += rounding_error(2 * len(reach) + 4, 3 * float(weights @ (np.abs(squares) @ reach) ** 2))


def _as_squares(hessian: Floats, box: Floats) -> tuple[Floats, Floats, float]:
    """Forms v and weights w such that x'Hx/2 is within the error of the sum of w (v.x)^2 in the box."""
    reach, width = np.abs(box).max(axis=1), box[:, 1] - box[:, 0]
    scale = np.where(width > 1e-6 * reach, width, 1e-6 * reach + (reach == 0))
    values, vectors = np.linalg.eigh(hessian * np.outer(scale, scale))
    curved = np.abs(values) > 1e-13 * np.abs(values).max()
    squares, weights = (vectors[:, curved] / scale[:, None]).T, values[curved] / 2
    squares[np.abs(squares) * scale < 1e-20] = 0
    rest = np.abs(hessian / 2 - (squares.T * weights) @ squares)
    bulk = reach @ np.abs(hessian) @ reach + np.abs(weights) @ (np.abs(squares) @ reach) ** 2
    # A term of the rest meets up to n + 1 roundings in the product or two as data, and one in the difference.
    return squares, weights, float(reach @ rest @ reach + rounding_error(len(box) + 3, bulk))
