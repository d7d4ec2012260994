"""Matrix products of numbers and expressions.

A sum of multiples of leaves is again a leaf, and so is a linear leaf times a variable. So ``A @ x`` is one leaf for
each row and ``x @ Q @ x`` is a single leaf, built in time linear in the nonzero entries.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, rational
from facewalk.model.expression import Expression, as_expression, multiply, total
from facewalk.model.formula import Terms


def matrix_product(left: Any, right: Any) -> Any:
    """``left @ right`` for NumPy arrays and SciPy sparse matrices of one or two dimensions."""
    if not (1 <= left.ndim <= 2 and 1 <= right.ndim <= 2) or left.shape[-1] != right.shape[0]:
        raise ModelError(f"@ can't multiply the shapes {left.shape} and {right.shape}")
    rows, columns = _lines(left), _lines(right.T)
    product: NDArray[Any] = np.empty((len(rows), len(columns)), dtype=object)
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            short, long = (row, column) if len(row) <= len(column) else (column, row)
            product[i, j] = _sum_of_products((row[k], column[k]) for k in short if k in long)
    return product.reshape(left.shape[:-1] + right.shape[1:])[()]


def _lines(matrix: Any) -> list[dict[int, Expression | fmpq]]:
    """The rows, without the zeros of a numeric matrix."""
    matrix = matrix.reshape(1, -1) if matrix.ndim == 1 else matrix
    if matrix.dtype == object:
        return [{k: a if isinstance(a, Expression) else rational(a) for k, a in enumerate(row)} for row in matrix]
    if hasattr(matrix, "tocoo"):
        entries = matrix.tocoo(copy=True)
        entries.sum_duplicates()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    distinct, which = np.unique(values, return_inverse=True)
    exact = [rational(value) for value in (distinct.tolist() if distinct.dtype == float else distinct)]
    lines: list[dict[int, Expression | fmpq]] = [{} for _ in range(matrix.shape[0])]
    for i, j, k in zip(rows.tolist(), columns.tolist(), which.tolist(), strict=True):
        lines[i][j] = exact[k]
    return lines


def _sum_of_products(pairs: Iterable[tuple[Expression | fmpq, Expression | fmpq]]) -> Expression:
    terms: Terms = {}
    others = []
    for a, b in pairs:
        products = _expanded(a, b) or _expanded(b, a)
        if not products:
            others.append(multiply(as_expression(a), as_expression(b)))
        for monomial, coefficient in products or ():
            terms[monomial] = terms[monomial] + coefficient if monomial in terms else coefficient
    return total([*others, Expression("terms", (), terms)])


def _expanded(factor: Expression | fmpq, leaf: Expression | fmpq) -> list[tuple[tuple[str, ...], fmpq]] | None:
    """The terms of a monomial times a leaf, or None if the product is not of that kind or its degree is above two."""
    terms = leaf._terms if isinstance(leaf, Expression) else None
    if terms is None:
        return None
    if not isinstance(factor, Expression):
        return [(monomial, factor if a is ONE else factor * a) for monomial, a in terms.items()]
    if factor._terms is None or len(factor._terms) != 1:
        return None
    ((names, scale),) = factor._terms.items()
    if len(names) + max(map(len, terms), default=0) > 2:
        return None
    return [(tuple(sorted(names + monomial)), a if scale is ONE else scale * a) for monomial, a in terms.items()]
