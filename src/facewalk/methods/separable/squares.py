"""Write the quadratic part of an objective as squares of single variables and of a few forms.

As much as leaves the rest convex goes to the single variables, where it fills in the hollows of their other terms and
so tightens their envelopes. The rest becomes the squares of its eigenvectors. All of this is
chosen in floats, and what it misses of the true quadratic is bounded on the box.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ONE, from_binary
from facewalk.linear.float_region import Floats
from facewalk.linear.verified import Ball
from facewalk.model.quadratic import Quadratic
from facewalk.tree.local.active_set import float_hessian
from facewalk.tree.structure.terms import Terms

_LARGEST, _MOST_CONCAVE = 300, 4


def without_products(terms: Terms, box: Floats) -> Terms:
    """Terms that are nowhere in the box above the given ones, and only by a rounding error below."""
    if not terms.products:
        return terms
    algebra, gathered = terms.algebra, list(terms.products)
    result = replace(terms, curved=defaultdict(list), linear=dict(terms.linear), products=[])
    result.constants = list(terms.constants)
    for form, parts in terms.curved.items():
        for term, weight in parts:
            if form.variable is not None and Quadratic.is_term(term):
                gathered.append((term, weight))
            else:
                result.add(term, weight, form)
    quadratic = Quadratic.of_node(algebra.add(gathered), len(box))
    used = [] if quadratic is None else sorted({j for pair in quadratic.products for j in pair})
    if quadratic is None or len(used) > _LARGEST:
        raise Unsuited
    result.add(algebra.affine(dict(enumerate(quadratic.linear)), quadratic.constant), ONE, None)
    if used:
        half, reach = float_hessian(quadratic)[np.ix_(used, used)] / 2, np.abs(box[used]).max(axis=1)
        try:
            forms, weights = _squares(half, box[used, 1] - box[used, 0])
        except np.linalg.LinAlgError:
            raise Unsuited from None
        rest = Ball.of(half, 2) - Ball.of(forms.T * weights, 1) @ Ball.of(forms)
        error = (Ball.of(reach) @ Ball.of(rest.magnitude) @ Ball.of(reach)).magnitude
        if not np.isfinite(error):
            raise Unsuited
        result.add(algebra.constant(from_binary(float(error))), -ONE, None)
        for row, weight in zip(forms.tolist(), weights.tolist(), strict=True):
            lead, form = algebra.unit(algebra.affine(dict(zip(used, map(from_binary, row), strict=True))))
            result.add(algebra.multiply([(form, 2)]), from_binary(weight) * lead**2, form)
    return result


def _squares(matrix: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Rows v and weights w such that the sum of w v v' is about the matrix."""
    scale = np.where(widths > 1e-9 * widths.max(), widths, 1.0)
    scaled = matrix * np.outer(scale, scale)
    largest = np.abs(scaled).max()
    diagonal = largest * _largest_diagonal(scaled / largest)
    values, vectors = np.linalg.eigh(scaled - np.diag(diagonal))
    kept = np.abs(values) > 1e-13 * largest
    if np.count_nonzero(values[kept] < 0) > _MOST_CONCAVE:
        raise Unsuited
    rows = np.vstack([np.eye(len(scale))[diagonal > 0], vectors[:, kept].T])
    rows[np.abs(rows) < 1e-20] = 0
    return rows / scale, np.concatenate([diagonal[diagonal > 0], values[kept]])


def _largest_diagonal(matrix: Floats) -> Floats:
    """A d >= 0 of large sum that leaves the matrix definite, by a barrier method. It is 0 unless the matrix is so."""
    values = np.linalg.eigvalsh(matrix)
    if not values[0] > 1e-9 * values[-1]:
        return np.zeros(len(matrix))
    d, weight = np.full(len(matrix), values[0] / 2), float(np.median(values))
    for _ in range(60):
        inverse = np.linalg.inv(matrix - np.diag(d))
        gradient = 1 / weight - inverse.diagonal() + 1 / d
        step = np.linalg.solve(inverse**2 + np.diag(d**-2.0), gradient)
        decrement = float(np.sqrt(max(gradient @ step, 0)))
        # The barrier is self-concordant, so this damped step stays inside.
        d = d + step / (1 + decrement)
        if decrement < 1 and weight < 0.01 * d.mean():
            break
        weight /= 3 if decrement < 1 else 1
    return d
