"""The function that is minimised, at many points of a view at once. Where it has no value it is NaN."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from facewalk.base.budget import Budget
from facewalk.base.numbers import nearest
from facewalk.model.classify import Objective
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import Graph, Node
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.report.picture.view import Array, View

_OPERATIONS: dict[str, Any] = {
    "pi": lambda: np.pi, "min": np.minimum, "max": np.maximum, "power": lambda u, p: np.where(u >= 0, u, np.nan) ** p,
}  # fmt: skip


def values_on(view: View, objective: Objective, points: Array, budget: Budget) -> Array:
    """The last axis of ``points`` has the view's coordinates."""
    if isinstance(objective, Quadratic):
        values = _of_quadratic(view, objective, points)
    elif isinstance(objective, Ratio):
        values = _of_quadratic(view, objective.numerator, points) / _of_quadratic(view, objective.denominator, points)
    else:
        values = _of_graph(view, objective, points, budget)
    return np.where(np.abs(values) < 1e150, values, np.nan) + np.zeros(points.shape[:-1])


def _of_quadratic(view: View, objective: Quadratic, points: Array) -> Array:
    """As a form in (y, 1)."""
    lift = np.column_stack([view.basis, view.centre])
    i, j = np.array(list(objective.products), dtype=int).reshape(-1, 2).T
    form = (lift[i].T * np.array(list(map(nearest, objective.products.values())))) @ lift[j]
    form[-1] += np.array(list(map(nearest, objective.linear))) @ lift
    y = np.concatenate([points, np.ones((*points.shape[:-1], 1))], axis=-1)
    return ((y @ form) * y).sum(axis=-1) + nearest(objective.constant)


def _of_graph(view: View, graph: Graph, points: Array, budget: Budget) -> Array:
    values: dict[Node, Array] = {}
    uses = Counter([graph.root, *graph.domain.guards, *(arg for node in graph.nodes for arg in node.args)])
    for node in graph.nodes:
        budget.check()
        args = [values[arg] for arg in node.args]
        values[node] = _affine(view, node, points) if node.op == "affine" else _applied(node, args)
        for arg in node.args:
            uses[arg] -= 1
            if not uses[arg]:
                del values[arg]
    return values[graph.root] + sum(0 * values[guard] for guard in graph.domain.guards)


def _affine(view: View, node: Node, points: Array) -> Array:
    """A value that rounding alone keeps from zero is zero, as on the edge of a root's domain."""
    places, weights = [j for j, _ in node.data[0]], np.array([nearest(a) for _, a in node.data[0]])
    level, rates = weights @ view.centre[places] + nearest(node.data[1]), weights @ view.basis[places]
    if not rates.any():
        return level
    values = level + points @ rates
    return np.where(np.abs(values) < 1e-13 * abs(level), 0.0, values)


def _applied(node: Node, args: list[Array]) -> Array:
    if node.op == "sum":
        return sum(nearest(weight) * arg for weight, arg in zip(node.data, args, strict=True))
    if function := FUNCTIONS.get(node.op):
        u = np.where(args[0] > 0, args[0], np.nan) if function.need == "positive" else args[0]
        # An argument that rounding alone takes past an end of the domain has an edge of 0.
        for edge, end in zip(args[1:], function.within or (), strict=True):
            u = np.where(edge == 0, end, u)
        return function.on_floats(u)
    if node.op != "product":
        return _OPERATIONS[node.op](*args)
    product = 1.0
    for power, arg in zip(node.data, args, strict=True):
        product = product * np.power(arg, float(power))
    return product
