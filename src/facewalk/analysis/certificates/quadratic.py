"""Prove a lower bound of a quadratic: by one leaf if it is convex, and otherwise by a tree.

A small problem gets a tree in exact arithmetic if a few nodes do, or if floats fail.

The tree in floats needs a bounded region. So an unbounded one is cut where a linear function below f passes the best
value. If that is not enough, it is scaled to the polytope on which the slacks add up to 1, where a proof for the
homogeneous form of f is also one for f.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from facewalk.analysis.certificates.linear import Json, NoCertificate, at_least, least, weights
from facewalk.analysis.certificates.products import ExactProver, is_small
from facewalk.analysis.certificates.tree import Prover
from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ONE, ZERO, Vector, dot, from_binary
from facewalk.linear.system import Row, System
from facewalk.model.quadratic import Quadratic
from facewalk.polyhedra.region import Region
from facewalk.tree.local.active_set import ActiveSetSearch
from facewalk.tree.record import Record
from facewalk.tree.structure.quadratic_convexity import convexity
from facewalk.tree.task import Task

_FEW_NODES, _MANY_NODES = 60, 2000


def prove_bound(task: Task, f: Quadratic) -> tuple[fmpq, list[Json]]:
    """A bound within the gap of the best point, and its tree."""
    record, system = task.record, task.system
    assert record.best is not None
    if not f.products or convexity(system, f, task.budget) is True:
        slope = tuple(f.gradient(record.best.x))
        tangent = Quadratic(record.best.value - dot(slope, record.best.x), slope, {})
        bound, leaf = least(system, tangent, task.budget)
        if bound == record.best.value or bound >= from_binary(record.cutoff):
            return bound, [leaf]
    if record.gap < 1e-11:
        raise NoCertificate("a nonconvex objective needs a gap of 1e-10 or more")
    exact = ExactProver(task, f) if is_small(system) else None
    tree = exact and exact.tree(_FEW_NODES)
    try:
        tree = tree or _in_floats(task, f)
    except (NoCertificate, Unsuited, ArithmeticError, np.linalg.LinAlgError):
        if not (tree := exact and exact.tree(_MANY_NODES)):
            raise
    return from_binary(record.cutoff), tree


def _in_floats(task: Task, f: Quadratic) -> list[Json]:
    count = 1 + len(task.system.limits)
    if task.floats.bound_variables():
        return _tree(task, f, count, ())
    return _fenced(task, f, count) or _projected(task, f, count)


def _tree(task: Task, f: Quadratic, count: int, extra: tuple[int, ...]) -> list[Json]:
    system = task.system
    slacks = (*range(1, 1 + len(system.limits) - len(extra)), *extra)
    nodes = Prover(ActiveSetSearch(task, f, task.floats), slacks, count).tree()
    return [_with_split(node, system, [ZERO] * system.size + [ONE]) for node in nodes]


def _with_split(node: Json, system: System, one: list[fmpq]) -> Json:
    """Write a split, of a column at a value, as an affine function. ``one`` is the function whose value is 1."""
    if "split" not in node:
        return node
    column, value = node["split"]
    cut = [-value * a for a in one]
    for j, a in system.terms(column):
        cut[j] += a
    return {"split": list(map(str, cut))}


def _fenced(task: Task, f: Quadratic, count: int) -> list[Json] | None:
    """Each product of two variables is a multiple of a product of two slacks, plus a linear function."""
    system, size = task.system, task.system.size
    lemmas: list[list[Any]] = []
    ends: dict[tuple[int, int], tuple[int, fmpq]] = {}
    for j in sorted({j for pair in f.products for j in pair}):
        for sign in (1, -1):
            optimum = task.program.minimize([sign * ONE * (k == j) for k in range(size)])
            if optimum.value is not None:
                ends[j, sign] = count + len(lemmas), optimum.x[j]
                lemmas.append(weights(system, optimum.multipliers))
    linear, constant, products = list(f.linear), f.constant, []
    for (i, j), a in f.products.items():
        signs = [(s, s if a > 0 else -s) for s in (1, -1)]
        corner = next(((ends[i, s], ends[j, t]) for s, t in signs if (i, s) in ends and (j, t) in ends), None)
        if corner is None:
            return None
        (first, p), (second, q) = corner
        products.append([first, second, str(abs(a))])
        linear[i] += a * q
        linear[j] += a * p
        constant -= a * p * q
    assert task.record.best is not None
    room = Quadratic(task.record.best.value + 1 - constant, tuple(-a for a in linear), {})
    inner = replace(task.on(system.with_rows([at_least(room)])), record=task.record)
    if not inner.floats.bound_variables():
        return None
    cut = count + len(lemmas)
    root = {"lemmas": lemmas, "split": list(map(str, [*room.linear, room.constant]))}
    return [root, *_tree(inner, f, cut + 1, (cut, -1)), {"products": [*products, [0, cut, "1"]]}]


def _projected(task: Task, f: Quadratic, count: int) -> list[Json]:
    """In the variables (x, t), side s is the row s, and the constant 1 has become t."""
    system, n = task.system, task.system.size
    sides = [side for side, limit in enumerate(system.limits) if limit is not None]
    rows, total = [], [ZERO] * n + [ONE]
    for side in sides:
        sign = -1 if side & 1 else 1
        terms = tuple((j, sign * a) for j, a in [*system.terms(side >> 1), (n, -(system.limits[side] or ZERO))] if a)
        rows.append(Row(terms, ZERO, ZERO if side >> 1 in system.equalities else None))
        for j, a in terms:
            total[j] += a
    polytope = System((*[None] * n, ZERO), (None,) * (n + 1), (*rows, Row.dense(total, ONE, ONE)))
    products = {**f.products, (n, n): f.constant - from_binary(task.record.cutoff)}
    form = Quadratic(
        ZERO,
        (ZERO,) * (n + 1),
        {key: a for key, a in (products | {(j, n): a for j, a in enumerate(f.linear)}).items() if a},
    )
    record = Record(task.record.gap)
    record.objective = form
    inner = Task(Region(polytope, None), record, task.budget, [])
    if not inner.floats.bound_variables():
        raise NoCertificate("the objective is not convex, and the region contains a line")
    assert task.record.best is not None
    best: Vector = (*task.record.best.x, ONE)
    record.offer(tuple(a / dot(total, best) for a in best))
    slacks = (*[-1] * (2 * n), 0, -1, *(s for side in sides for s in (1 + side, 1 + (side ^ 1))), -1, -1)
    nodes = Prover(ActiveSetSearch(inner, form, inner.floats), slacks, count).tree(0.0)
    return [_with_split(node, polytope, total) for node in nodes]
