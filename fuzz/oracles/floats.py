"""Evaluate a tree at many points at once. This only guides the search: nothing rests on it."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fuzz.tree import Terms, Tree

Array: TypeAlias = NDArray[np.float64]

# An affine form this near 0 is on its edge of the domain.
EDGE = 1e-13


def _entropy(u: Array, v: Array | float = 1.0) -> Array:
    return np.where((u == 0) & (v > 0), 0.0, u * np.log(u / v))


_OPERATIONS: dict[str, Callable[..., Array]] = {
    "add": lambda *args: reduce(np.add, args),
    "mul": np.multiply,
    "div": np.divide,
    "power": lambda u, v: np.where(u < 0, np.nan, u**v),
    "entropy": _entropy,
    "min": lambda *args: reduce(np.minimum, args),
    "max": lambda *args: reduce(np.maximum, args),
    "atan": np.arctan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "erf": np.vectorize(math.erf, otypes=[float]),
} | {name: getattr(np, name) for name in ("exp", "log", "log10", "abs", "sin", "cos", "tan", "tanh")}


def dense(terms: Terms, size: int) -> Array:
    row = np.zeros(size)
    for j, a in terms:
        row[j] = a
    return row


def compiled(tree: Tree, size: int) -> Callable[[Array], Array]:
    """A function from points, one in each row, to values. It gives infinity where there is no finite value."""
    leaves: list[Tree] = []

    def build(node: Tree) -> Callable[[Array], Array]:
        if node.op == "affine":
            index = len(leaves)
            leaves.append(node)
            return lambda forms: forms[index]
        args = [build(arg) for arg in node.args]
        if node.op == "pow":
            exponent = float(node.number)
            return lambda forms: args[0](forms) ** exponent
        operation = _OPERATIONS[node.op]
        return lambda forms: operation(*[arg(forms) for arg in args])

    root = build(tree)
    matrix = np.array([dense(leaf.terms, size) for leaf in leaves])
    offsets = np.array([[float(leaf.number)] for leaf in leaves])

    def values(points: Array) -> Array:
        with np.errstate(all="ignore"):
            forms = matrix @ points.T + offsets
            forms[np.abs(forms) < EDGE] = 0.0
            found = root(forms)
        return np.where(np.isfinite(found), found, np.inf)

    return values
