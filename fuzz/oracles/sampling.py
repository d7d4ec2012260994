"""Look for good points in floats: at vertices, on faces, at edges of the domain, by poles and far away."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from fuzz.model import Model, Row
from fuzz.oracles.floats import Array, compiled, dense
from fuzz.oracles.linear import moved_onto, rank
from fuzz.tree import Point, Tree

# The boxes that close an unbounded region.
_RADII = (12.0, 1e3, 1e8)
_MOST_BASES = 800
_SAMPLES = 400
_STARTS, _TRIALS, _ROUNDS = 5, 40, 14
_TIGHT = 1e-13


@dataclass(frozen=True)
class Survey:
    """Points that are likely to be feasible, and the largest size of a value that was seen."""

    points: list[Point]
    largest: float


def survey(model: Model, seed: int) -> Survey:
    rng, values = np.random.default_rng(seed), compiled(model.objective, model.size)
    equalities = [row for row in model.rows if row.relation == "="]
    sides = [Row.of(row.form if row.relation == "<=" else -row.form, "<=") for row in model.rows if row.relation != "="]
    edges = _edges(model.objective)
    near, *far = _corners(model, equalities, sides, edges, rng)
    if not len(near):
        return Survey([], 0.0)
    samples = _mixed(near, near, rng)
    heights = values(samples)
    starts = samples[
        [part[np.argmin(heights[part])] for part in np.array_split(rng.permutation(len(samples)), _STARTS)]
    ]
    ends = _descend(values, starts, near, _matrix(sides, model.size), rng)
    chosen = [*ends[np.argsort(values(ends))[:2]], samples[np.argmin(heights)], samples[np.argmax(heights)]]
    for corners in far:
        distant = _mixed(near, corners, rng)
        chosen.append(distant[np.argmin(values(distant))])
    points = [_rational(x, equalities, sides + edges) for x in dict.fromkeys(tuple(x.tolist()) for x in chosen)]
    return Survey(points, float(np.abs(heights[np.isfinite(heights)]).max(initial=0.0)))


def _edges(objective: Tree) -> list[Row]:
    """The affine forms at whose zero the objective may end, bend or have a pole."""
    forms = [
        arg
        for node in objective.nodes()
        if node.op in ("div", "log", "log10", "abs", "entropy", "power")
        or (node.op == "pow" and (node.number < 0 or node.number.denominator != 1))
        for arg in (node.args[1:] if node.op == "div" else node.args)
    ]
    forms += [node.args[0] + end for node in objective.nodes() if node.op in ("asin", "acos") for end in (-1, 1)]
    return list(dict.fromkeys(Row.of(form, "=") for form in forms if form.op == "affine" and form.terms))


def _matrix(rows: list[Row], size: int) -> tuple[Array, Array]:
    """The coefficients and the limits, scaled to a largest coefficient of 1."""
    matrix = np.array([dense(row.terms, size) for row in rows]).reshape(len(rows), size)
    sizes = np.maximum(np.abs(matrix).max(axis=1), 1e-300)
    return matrix / sizes[:, None], np.array([float(row.limit) for row in rows]) / sizes


@cache
def _subsets(count: int, size: int) -> NDArray[np.intp]:
    return np.array(list(combinations(range(count), size)), dtype=np.intp).reshape(math.comb(count, size), size)


def _corners(
    model: Model, equalities: list[Row], sides: list[Row], edges: list[Row], rng: np.random.Generator
) -> list[Array]:
    """The feasible points at which enough rows, edges and walls meet, for each radius of the walls."""
    size = model.size
    walls = [
        sign * np.eye(size)[j]
        for j, ends in enumerate(model.bounds())
        for sign, end in zip((-1, 1), ends, strict=True)
        if end is None
    ]
    independent: list[Row] = []
    for row in equalities:
        independent += [row] if rank([*independent, row], size) > len(independent) else []
    matrix, limits = _matrix(independent + sides + edges, size)
    radii = np.array(_RADII if walls else _RADII[:1])
    matrix = np.vstack([matrix, *walls])
    table = np.vstack([np.repeat(limits[:, None], len(radii), axis=1), *[radii] * len(walls)])
    held = len(independent)
    count, free = len(matrix) - held, size - held
    if math.comb(count, free) <= _MOST_BASES:
        bases = _subsets(count, free)
    else:
        bases = np.argsort(rng.random((_MOST_BASES, count)), axis=1)[:, :free]
    bases = np.hstack([np.tile(np.arange(held), (len(bases), 1)), bases + held])
    bases = bases[np.abs(np.linalg.det(matrix[bases])) > 1e-11]
    solutions = np.linalg.solve(matrix[bases], table[bases])
    binding = np.r_[held : held + len(sides), len(limits) : len(matrix)]
    found = []
    for k in range(len(radii)):
        points = solutions[:, :, k]
        slack = 1e-12 * (1 + np.abs(points) @ np.abs(matrix[binding]).T)
        found.append(points[(points @ matrix[binding].T - table[binding, k] <= slack).all(axis=1)])
    return [found[0], *(points for points in found[1:] if np.abs(points).max(initial=0) > 2 * _RADII[0])]


def _mixed(near: Array, corners: Array, rng: np.random.Generator) -> Array:
    """The corners, and means of a few of them. Uneven weights give points next to faces and poles."""
    points = near[rng.integers(len(near), size=_SAMPLES)]
    for share in (1.0, 0.6, 0.4):
        weights = rng.random(_SAMPLES) ** rng.choice([1, 1, 1, 8], _SAMPLES) * (rng.random(_SAMPLES) < share)
        points = points + weights[:, None] * (corners[rng.integers(len(corners), size=_SAMPLES)] - points)
    return np.vstack([corners, points])


def _descend(
    values: Callable[[Array], Array],
    starts: Array,
    corners: Array,
    sides: tuple[Array, Array],
    rng: np.random.Generator,
) -> Array:
    """Random steps along differences of feasible points, cut short at the rows. Their length adapts."""
    matrix, limits = sides
    points, heights, reach = starts.copy(), values(starts), np.full(len(starts), 0.3)
    each, shape = np.arange(len(starts)), (_ROUNDS, len(starts), _TRIALS)
    heads, tails = corners[rng.integers(len(corners), size=(2, *shape))]
    lengths = rng.choice([-1.0, 1.0], shape) * 10 ** rng.uniform(-1.2, 0.6, shape)
    for head, tail, length in zip(heads, tails, lengths, strict=True):
        tail[:, ::2] = points[:, None]
        steps = (head - tail) * (length * reach[:, None])[:, :, None]
        room = np.maximum(limits - points @ matrix.T, 0.0)[:, None] + 1e-15
        overshoot = (steps @ matrix.T / room).max(axis=2, initial=1.0)
        trials = points[:, None] + steps / overshoot[:, :, None]
        found = values(trials.reshape(-1, points.shape[1])).reshape(len(starts), _TRIALS)
        best = found.argmin(axis=1)
        better = found[each, best] < heights
        points[better], heights[better] = trials[each, best][better], found[each, best][better]
        reach = np.minimum(1.0, reach * np.where(better, 2 * np.abs(length[each, best]), 0.15))
    return points


def _rational(x: tuple[float, ...], equalities: list[Row], planes: list[Row]) -> Point:
    """The rational point that the floats stand for, on all the planes that they nearly touch."""
    tight = list(equalities)
    for row in planes:
        terms = [float(a) * x[j] for j, a in row.terms]
        if abs(sum(terms) - float(row.limit)) <= _TIGHT * (1 + sum(map(abs, terms))):
            tight.append(row)
    return moved_onto(tight, tuple(Fraction(round(a * 10**15), 10**15) for a in x))
