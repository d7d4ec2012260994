"""The interval kernels against Arb, which shares no code with them or with the normal form."""

import math
import random

import pytest
from flint import arb, arb_series, ctx
from random_functions import as_expression, build, random_tree

import facewalk as fw
from facewalk.kernels.intervals.code import Shape
from facewalk.model.algebra import Algebra
from facewalk.model.normalise import normalise
from facewalk.tree.taping import CompiledGraph

X, Y = fw.variables("x y")


@pytest.fixture(autouse=True)
def many_digits():
    with ctx.workprec(2200):
        yield


def tape_of(expression):
    return CompiledGraph(normalise(expression, {"x": 0, "y": 1}, Algebra([None] * 2, [None] * 2))).tape()


def may_hold(low, high, ball):
    return low <= high and low < math.inf and high > -math.inf and not (ball < low or ball > high)


def awkward_double(rng):
    kind = rng.random()
    if kind < 0.15:
        return rng.choice([0.0, 1.0, 5e-324, 2.2e-308, 1e-300, 1.7e308, 1 / math.e, 709.78, 745.2, 2.0**53])
    if kind < 0.35:
        return math.nextafter(rng.randint(0, 10 ** rng.randint(1, 12)) * math.pi / 2, rng.choice([0, math.inf]))
    return 10 ** rng.uniform(*rng.choice([(-2, 2), (-20, 20), (-320, 308)]))


OPERATIONS = {
    "sum": (X + Y, lambda x, y: x + y),
    "tenth": (0.1 * X - Y / 3, lambda x, y: x / 10 - y / 3),
    "product": (X * Y, lambda x, y: x * y),
    "quotient": (X / Y, lambda x, y: x / y),
    "square": (X**2, lambda x, y: x * x),
    "seventh": (X**7, lambda x, y: x**7),
    "inverse cube": (X**-3, lambda x, y: 1 / x**3),
    "polynomial": (X**5 - 3 * X**2 + X, lambda x, y: x**5 - 3 * x * x + x),
    "sqrt": (fw.sqrt(X), lambda x, y: x.sqrt()),
    "root": (X**0.3, lambda x, y: x ** (arb(3) / 10)),
    "inverse root": (X**-1.7, lambda x, y: x ** (arb(-17) / 10)),
    "power": (X**Y, lambda x, y: (y * x.log()).exp()),
    "xlogx": (X * fw.log(X), lambda x, y: x * x.log()),
    "log10": (fw.log10(X), lambda x, y: x.log() / arb(10).log()),
    "pi": (fw.pi * X, lambda x, y: arb.pi() * x),
    "abs": (abs(X), lambda x, y: abs(x)),
    "min": (fw.min(X, Y), lambda x, y: x.min(y)),
    "max": (fw.max(X, Y), lambda x, y: x.max(y)),
} | {
    name: (getattr(fw, name)(X), lambda x, y, name=name: getattr(x, name)())
    for name in ("exp", "log", "sin", "cos", "tan", "atan", "tanh", "asin", "acos", "erf")
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_encloses_its_true_values(name):
    expression, oracle = OPERATIONS[name]
    tape, rng, checked = tape_of(expression), random.Random(name), 0
    for _ in range(600):
        point = [rng.choice([1, 1, -1]) * awkward_double(rng) for _ in range(2)]
        widths = [rng.choice([0, 0, awkward_double(rng), math.inf]) for _ in range(4)]
        box = [point[k // 2] + (widths[k] if k % 2 else -widths[k]) for k in range(4)]
        shape, (low, high) = tape.enclose(box)
        truth = oracle(*map(arb, point))
        if truth.is_finite():
            assert shape != Shape.UNDEFINED and may_hold(low, high, truth), (box, point)
            checked += 1
    assert checked > 200


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_is_tight_at_a_point(name):
    low, high = tape_of(OPERATIONS[name][0]).enclose([0.7, 0.7, 1.3, 1.3])[1]
    assert 0 <= high - low < 1e-13


@pytest.mark.parametrize("name", ["asin", "acos", "erf"])
def test_values_and_derivatives_are_enclosed_up_to_the_ends_of_the_unit_interval(name):
    tape, rng = tape_of(getattr(fw, name)(X)), random.Random(name)
    for _ in range(1500):
        size = rng.choice([rng.random(), 1 - 10 ** rng.uniform(-15, 0), 10 ** rng.uniform(-300, 0)])
        x = rng.choice([1, -1]) * size * (rng.choice([1, 7]) if name == "erf" else 1)
        series = getattr(arb_series([x, 1], prec=3), name)()
        box = [*sorted([x, x * rng.choice([1, 1, rng.uniform(-1, 1)])]), 0, 0]
        for order, truth in enumerate([series[0], series[1], 2 * series[2]]):
            shape, ends = tape.enclose(box, order)
            assert shape == Shape.DEFINED and truth.is_finite() and may_hold(*ends[:2], truth), (box, order)


def on_series(name, a, b=None):
    needs_positive = name in ("log", "sqrt") or (name == "^" and b != int(b))
    if not a[0].is_finite() or (needs_positive and not a[0] > 0):
        raise ValueError("outside the domain")
    if name in ("asin", "acos") and not abs(a[0]) < 1:
        raise ValueError("outside the domain")
    if name == "^":
        if b == int(b):
            return a**b if b > 0 else 1 / a**-b
        return (a.log() * b).exp()
    if name in ("abs", "min", "max"):
        other = -a if name == "abs" else b
        if not (a[0] < other[0] or a[0] > other[0]):
            raise ValueError("a kink")
        return a if (a[0] < other[0]) == (name == "min") else other
    return 1 - 2 / ((2 * a).exp() + 1) if name == "tanh" else getattr(a, name)()


def taylor(tree, point, direction):
    series = build(tree, [arb_series([a, d], prec=3) for a, d in zip(point, direction, strict=True)], on_series)
    return [series[0], series[1], 2 * series[2]]


def test_gradients_and_hessians_enclose_the_true_derivatives():
    rng, checked = random.Random(1), 0
    with ctx.workprec(200):
        for _ in range(900):
            tree = random_tree(rng, 2, 3)
            point = [rng.uniform(-2, 2) for _ in range(2)]
            width = rng.choice([0, 1e-6, 0.01, 0.5])
            box = [point[k // 2] + (1 if k % 2 else -1) * width * rng.random() for k in range(4)]
            try:
                along_x, along_y, diagonal = (taylor(tree, point, d) for d in ((1, 0), (0, 1), (1, 1)))
            except (ValueError, ZeroDivisionError):
                continue
            mixed = (diagonal[2] - along_x[2] - along_y[2]) / 2
            tape = tape_of(as_expression(tree, [X, Y]))
            truths = [along_x[:1], [along_x[1], along_y[1]], [along_x[2], mixed, mixed, along_y[2]]]
            for order, truth in enumerate(truths if mixed.is_finite() else ()):
                shape, ends = tape.enclose(box, order)
                assert shape != Shape.UNDEFINED, tree
                if shape == Shape.DEFINED or order == 0:
                    assert all(map(may_hold, ends[::2], ends[1::2], truth)), (tree, box, order)
                    checked += order == 2
    assert checked > 300
