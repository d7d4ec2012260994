"""The families of problems. Each adds variables and rows to a draw, and returns an objective to minimise."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from itertools import product as every

from fuzz.draw import Draw
from fuzz.tree import Tree, call, constant, product, total

Family = Callable[[Draw], Tree]
FAMILIES: dict[str, Family] = {}
HALF = Fraction(1, 2)


def family(function: Family) -> Family:
    FAMILIES[function.__name__.replace("_", "-")] = function
    return function


def exp(u: Tree) -> Tree:
    return call("exp", u)


def log(u: Tree) -> Tree:
    return call("log", u)


def _some(d: Draw, term: Callable[[], Tree], most: int = 3) -> Tree:
    return total(term() for _ in range(d.randint(1, most)))


def _convex(d: Draw, xs: list[Tree]) -> Tree:
    u, p = d.form(xs), d.positive(xs)
    return d.choice([u**2, u**4, exp(u / 2), call("abs", u), 1 / p, -log(p), -(p**HALF), p ** Fraction(3, 2), p**-2])


def _concave(d: Draw, u: Tree) -> Tree:
    """For a form that is not negative."""
    return d.choice([u**HALF, u ** d.fraction("3/10 2/3"), log(u + 1), -(u**2), u / (u + 1), call("min", 2 * u, u + 1)])


def _outer(d: Draw, u: Tree) -> Tree:
    power = u ** d.fraction("1/2 3/2 2 3 -1 -2 -3 -1/2")
    return d.choice([exp(u / 4), exp(-u), log(u), call("log10", u), call("atan", u), call("tanh", u), power, power])


def _graph(d: Draw, xs: list[Tree], depth: int) -> Tree:
    if depth == 0 or d.chance(0.1):
        return d.choice(xs) if d.chance(0.5) else d.form(xs)
    u = _graph(d, xs, depth - 1)
    if d.chance(0.5):
        v = _graph(d, xs, depth - 1)
        return d.choice([u + v, u + v, u - 2 * v + 1, u * v, u * v, u / v, call("min", u, v), call("max", u, v)])
    if d.chance(0.4):
        return u ** d.fraction("2 2 3 4 -1 -2 1/2 1/3 3/2")
    return call(d.choice(["exp", "log", "abs", "sin", "cos", "atan", "tanh", "entropy"]), u)


# Linear, linear-fractional and quadratic objectives


@family
def linear(d: Draw) -> Tree:
    return d.form(d.cut(d.region(4)))


@family
def infeasible(d: Draw) -> Tree:
    """Rows whose sum is just impossible, or just possible."""
    xs = d.cut(d.open(4))
    forms = [d.through(xs) for _ in range(d.randint(1, 3))]
    for form in forms:
        d.add(form, d.choice(["<=", "<=", "="]))
    d.add(total(forms) - d.fraction("1 1 2 1/2 0"), ">=")
    return d.choice([d.form(xs), d.quadratic(xs), _convex(d, xs)])


@family
def linear_fractional(d: Draw) -> Tree:
    xs = d.box() if d.chance(0.5) else d.orthant()
    return d.form(xs) / (d.positive(xs) if d.chance(0.8) else d.form(xs))


@family
def convex_quadratic(d: Draw) -> Tree:
    xs = d.region(4)
    return d.squares(xs) + d.linear(xs) - d.fraction("0 0 0 1e-6 1e-12") * d.linear(xs) ** 2


@family
def convex_on_equalities(d: Draw) -> Tree:
    xs = d.region(4)
    d.add(held := d.through(xs), "=" if d.chance(0.8) else "<=")
    return d.squares(xs) + held * d.form(xs) - held**2


@family
def nonconvex_quadratic(d: Draw) -> Tree:
    return d.quadratic(d.box(5))


@family
def low_rank_quadratic(d: Draw) -> Tree:
    xs = d.box(6) if d.chance(0.7) else d.simplex(6)
    return d.choice([d.squares(xs) - 3 * d.form(xs) ** 2, -d.squares(xs), d.form(xs) * d.form(xs)]) + d.linear(xs)


@family
def open_quadratic(d: Draw) -> Tree:
    return d.quadratic(d.open(4) if d.chance(0.5) else d.orthant(4))


@family
def flat_rays(d: Draw) -> Tree:
    """Copositive, with rays that have no curvature."""
    xs = d.orthant(4, d.choice((0, 1, -1)))
    return _some(d, lambda: d.choice([d.choice(xs) * d.choice(xs), d.linear(xs) ** 2])) + d.linear(xs)


@family
def big_coefficients(d: Draw) -> Tree:
    """A big-M row on an unbounded region, which makes the cone of rays very thin."""
    x, y, z, *_ = xs = [d.variable(d.randint(-2, 2), 3 if d.chance(0.05) else None) for _ in range(d.choice((3, 4, 4)))]
    big = x - d.mostly() * y - d.mostly() * 10 ** d.choice((6, 9, 9, 9, 12)) * z
    d.add(big - big.at(d.anchor) if d.chance(0.2) else big + d.randint(-9, 9), ">=")
    return d.quadratic(xs)


@family
def tiny_coefficients(d: Draw) -> Tree:
    """What a subtraction in floats leaves behind, in rows that nearly repeat a bound."""
    xs = [d.variable(low, low + d.randint(1, 4), low) for low in d.choices(range(-2, 1), k=d.randint(2, 4))]
    for x in d.sample(d.cut(xs), d.randint(1, 2)):
        noise = d.fraction("1e-15 1e-15 1e-16 1e-13 1e-10") * (d.through(xs, len(xs)) - d.randint(0, 5))
        d.add(d.mostly() * (x - x.at(d.anchor)) + noise, "<=")
    d.options["feasibility_tol"] = 0
    return d.quadratic(xs)


@family
def whole_rows(d: Draw) -> Tree:
    """Equalities in whole numbers that are independent, but barely."""
    x, y, *rest = xs = [d.variable(0, d.choice((None, 5)), d.randint(0, 3)) for _ in range(d.randint(2, 3))]
    n = 10 ** d.randint(4, 7) + d.randint(0, 9)
    for form in ((n + 1) * x + n * y + total(rest), n * x + (n - 1) * y + total(rest)):
        d.add(form - form.at(d.anchor), "=")
    return d.linear(xs) if d.chance(0.5) else d.quadratic(xs)


@family
def rounded_data(d: Draw) -> Tree:
    """Equalities that depend on each other, until they are rounded."""
    xs = d.box(4)
    forms = [d.through(xs) / d.choice((3, 7, 11)) for _ in range(d.randint(1, 2))]
    for form in [*forms, total(form * Fraction(d.randint(1, 5), 7) for form in forms)]:
        d.add(form, "=")
    d.rounded = True
    return d.linear(xs) if d.chance(0.5) else d.quadratic(xs)


# Convexity, by each rule


@family
def convex_sum(d: Draw) -> Tree:
    xs = d.region(4)
    return _some(d, lambda: d.mostly(d.weight()) * _convex(d, xs)) + d.linear(xs)


@family
def convex_composition(d: Draw) -> Tree:
    xs = d.region()
    u = d.mostly() * _convex(d, xs) + d.randint(-2, 2)
    shapes = [exp(u / 4), u**2, u**3, call("abs", u), call("max", u, _convex(d, xs)), -log(4 - u), 1 / (4 - u)]
    return d.choice(shapes) + d.linear(xs)


@family
def product_of_powers(d: Draw) -> Tree:
    xs = d.box()
    powers = d.choice(["-1 -2 -1/2", "1/2 1/3 1/4 2/3", "2 3 3/2 -1 -1/2 -2"])
    bases = [d.positive(xs) if d.chance(0.85) else -d.positive(xs) for _ in range(d.randint(2, 3))]
    return d.sign() * product(base ** d.fraction(powers) for base in bases) + d.linear(xs) / 2


@family
def norms(d: Draw) -> Tree:
    xs = d.region()
    near_miss = d.choice([0, 0, 0, 1, -1, -(d.form(xs) ** 2), d.linear(xs)])
    return (
        _some(d, lambda: d.mostly() * (d.squares(xs) + near_miss) ** d.fraction("1/2 1/2 1/2 2/5"), 2) + d.form(xs) / 2
    )


@family
def quadratic_over_linear(d: Draw) -> Tree:
    xs = d.region()
    return (d.squares(xs) + d.choice((0, 0, 1, -1))) / (d.mostly() * d.positive(xs)) + d.linear(xs)


@family
def log_sum_exp(d: Draw) -> Tree:
    xs = d.region()
    terms = [d.mostly(d.weight()) * exp(d.form(xs) / 2 if d.chance(0.8) else -(d.form(xs) ** 2)) for _ in range(3)]
    return d.mostly() * log(total(terms) + d.choice((0, 0, 1, -1))) + d.linear(xs) / 4


@family
def entropy(d: Draw) -> Tree:
    xs = d.simplex() if d.chance(0.5) else d.box(low=0)
    terms = [d.mostly(d.weight()) * call("entropy", d.choice([x, x, d.positive(xs)])) for x in xs]
    return total(terms) + d.choice([d.linear(xs), d.quadratic(xs), -call("entropy", total(xs))])


@family
def relative_entropy(d: Draw) -> Tree:
    xs = d.box(low=0)
    u, v = d.choice(xs), d.positive(xs)
    spelled_out = call("entropy", u) - d.fraction("1 1 1/2 2") * u * log(v)
    return d.choice([call("entropy", u, v), call("entropy", u, v**2 + 1), spelled_out]) + d.linear(xs)


@family
def entropy_of_product(d: Draw) -> Tree:
    xs = [d.variable(0, d.choice((0, 1, 1, 3))) for _ in range(d.randint(2, 3))]
    u = product(d.sample(d.cut(xs), 2)) if d.chance(0.7) else d.positive(xs) * d.choice(xs) ** d.choice((1, 2))
    return d.sign() * call("entropy", u) + d.choice((0, 1, 5)) * total(xs)


@family
def one_form(d: Draw) -> Tree:
    """A function of one linear form, which is convex on part of its range."""
    xs = d.box(4)
    t = d.form(xs) / 2
    shapes = [t**4, t**3, t**2, exp(t), call("sin", t), t * exp(t), 1 / (t**2 + 1), (t + 1) / (t + 5), log(exp(t) + 1)]
    return total(d.number() * shape for shape in d.sample(shapes, 2)) + d.linear(xs) / 4


# Simpler functions with the same best points


@family
def monotone_outer(d: Draw) -> Tree:
    xs = d.region()
    inner = d.choice([d.quadratic(xs), d.squares(xs), _convex(d, xs) + d.linear(xs)]) + d.randint(-2, 3)
    return d.number() * _outer(d, inner if d.chance(0.8) else _outer(d, inner))


@family
def concave_product(d: Draw) -> Tree:
    xs = d.box(4)
    factors = [
        d.choice([d.positive(xs), _concave(d, d.positive(xs)), 9 - d.form(xs) ** 2]) for _ in range(d.randint(2, 3))
    ]
    return -d.mostly() * product(factors)


@family
def log_of_product(d: Draw) -> Tree:
    xs = d.box()
    u, v = (d.mostly() * d.positive(xs) if d.chance(0.7) else d.form(xs) for _ in range(2))
    return -d.mostly() * log(d.choice([u * v, u / v, u**2 * v, (u * v) ** 2])) + d.linear(xs)


@family
def single_ratio(d: Draw) -> Tree:
    xs = d.simplex() if d.chance(0.4) else d.region()
    top = d.choice([d.form(xs), -d.positive(xs), d.squares(xs) - d.randint(0, 3), d.quadratic(xs)])
    return top / d.choice([(d.squares(xs) + 1) ** HALF, d.squares(xs) + 1, d.positive(xs), d.positive(xs) ** HALF])


# Relaxations and boxes


@family
def sum_of_ratios(d: Draw) -> Tree:
    xs = d.box(4)
    return total(d.form(xs) / d.positive(xs) for _ in range(d.randint(2, 3)))


@family
def few_forms(d: Draw) -> Tree:
    xs = d.box(6)
    forms = [d.linear(xs, len(xs)) / 2 + d.randint(-2, 2) for _ in range(2)]
    return d.choice([_graph(d, forms, 2), product([*forms, d.positive(xs)])]) + d.linear(xs) / 4


@family
def concave_costs(d: Draw) -> Tree:
    xs = d.box(5, low=0)
    d.add(total(xs) - total(xs).at(d.anchor), ">=")
    return total(d.mostly(d.weight()) * _concave(d, x) for x in xs) + d.linear(xs) / 2


@family
def network(d: Draw) -> Tree:
    """Transport, where a near miss has a gain on one arc, a convex cost or amounts that are not whole."""
    sinks, unit = d.randint(2, 3), d.fraction("1 1 1 1/2 3/7")
    arcs = {
        (i, j): d.variable(0, d.choice((None, None, 3)), unit * d.randint(0, 3))
        for i, j in every(range(2), range(sinks))
    }
    gains = {arc: 2 if d.chance(0.05) else 1 for arc in arcs}
    supplies = [total(arcs[i, j] for j in range(sinks)) for i in range(2)]
    demands = [total(gains[i, j] * arcs[i, j] for i in range(2)) for j in range(sinks)]
    for flow in supplies + demands:
        d.add(flow - flow.at(d.anchor), "=" if d.chance(0.7) else "<=" if flow in supplies else ">=")
    return total(d.weight() * (x**2 if d.chance(0.05) else _concave(d, x)) for x in arcs.values())


def _arc_cost(d: Draw, u: Tree) -> Tree:
    """Concave and rising for a flow that is not negative. A near miss falls in the end, or is convex in part."""
    if d.chance(0.03):
        return d.choice([call("min", u, 4 - u), call("min", u**2, u + 2), call("max", u, 2 * u - 2), 3 * u - u**2, -u])
    tiers = call("min", call("min", 3 * u, 2 * u + 1), u + d.fraction("3 7/2"))
    charge = 5 * call("min", u, constant(d.fraction("1 1 1/2 1/100")))
    discount = 2 * u - call("max", u - 2, constant(0))
    return d.choice([u, u**HALF, u ** Fraction(3, 5) + u, log(2 * u + 1), 1 - exp(-u), tiers, charge, discount])


@family
def transshipment(d: Draw) -> Tree:
    """Arcs with cycles, capacities, least flows or either direction. A near miss has a gain, or a row across arcs."""
    nodes, unit = d.randint(3, 4), d.fraction("1 1 1 1/2 3/7 1234567890123456789/1000000000000000000")
    pairs = [(d.randrange(j), j) for j in range(1, nodes)]
    pairs += [tuple(d.sample(range(nodes), 2)) for _ in range(d.randint(2, 3))]
    arcs, costs = [], []
    for k in range(len(pairs)):
        flow = unit * (d.randint(1, 4) if k < nodes - 1 else d.choice((0, 0, 1))) + d.choice((0, 0, 0, 1))
        low = d.choice((0, 0, 0, 0, 0, 0, 0, flow / 2, -2, None))
        arcs.append(x := d.variable(low, d.choice((None, flow + 9, flow + 1, flow + HALF)), flow))
        costs.append(d.weight() * _arc_cost(d, call("abs", x) if low is None or low < 0 else x))
    for i in range(d.randint(0, 1), nodes):
        signs = [(head == i) * (2 if d.chance(0.01) else 1) - (tail == i) for tail, head in pairs]
        inflow = d.choice((1, 1, -1, 3)) * total(sign * x for sign, x in zip(signs, arcs, strict=True))
        relation = d.choice(("=", "=", "=", "=", ">=", "<="))
        d.add(inflow - inflow.at(d.anchor) + {"=": 0, ">=": 1, "<=": -1}[relation] * d.randint(0, 2), relation)
    if d.chance(0.03):
        d.add(d.through(arcs, 2), "<=")
    return total(costs)


@family
def convex_plus_concave(d: Draw) -> Tree:
    xs = d.simplex(5) if d.chance(0.5) else d.box(4, low=0)
    return d.squares(xs) + total(d.weight() * _concave(d, x) for x in xs)


def _curve(d: Draw, u: Tree) -> Tree:
    """A function of one form, which is mostly not negative: S-shaped, wavy, kinked, steep or with a pole."""
    power, middle = d.fraction("1/2 3/2 2 5/2 3"), d.fraction("1/3 1/2 1 2")
    shapes = [
        lambda: u**power / (middle + u**power),
        lambda: 1 / (1 + exp(3 * (middle - u))),
        lambda: call("abs", call("sin", d.randint(1, 4) * (u - middle))) + u**2 / 9,
        lambda: call("abs", u - middle) ** d.fraction("1/2 1/3 3/2"),
        lambda: call("min", call("min", u, u / 2 + middle), constant(2)),
        lambda: u * log(u) * call("cos", u),
        lambda: (call("sin", 2 * u) + Fraction(1, 2)) ** Fraction(1, 2),
        lambda: (u - middle) ** d.choice((-1, -2)),
        lambda: u**4 - 3 * u**2,
    ]
    return d.choices(shapes, (4, 4, 4, 4, 4, 2, 1, 1, 2))[0]()


@family
def separable(d: Draw) -> Tree:
    """Under a budget. A term may be of a longer form, and a quadratic may couple them all."""
    xs = [d.variable(0, d.randint(1, 4)) for _ in range(d.randint(3, 5))]
    d.add(d.through(xs, len(xs)), d.choice(("<=", "=")))
    d.cut(xs)
    terms = [d.number() * _curve(d, x) for x in xs] + [_curve(d, d.positive(xs)) for _ in range(d.choice((0, 0, 1, 2)))]
    inner = total(terms) + d.choice((0, 0, 1)) * (d.squares(xs) if d.chance(0.7) else d.quadratic(xs))
    return _outer(d, inner) if d.chance(0.25) else inner


@family
def alike_terms(d: Draw) -> Tree:
    """Variables that may be sorted, unless one differs in a bound, a cost or a coefficient."""
    size, seed, odd = d.randint(3, 5), d.random(), d.choice(("", "", "bound", "cost", "row"))
    xs = [d.variable(0, 3 - (odd == "bound" and k == 0), 1) for k in range(size)]
    d.add(total(xs) + (odd == "row") * (xs[0] - 1) - size, d.choice(("<=", "=")))
    curves = total(_curve(Draw(str(seed)), x) for x in xs)
    return d.number() * curves + (odd == "cost") * xs[0] / 7


@family
def polynomial(d: Draw) -> Tree:
    xs = d.box()
    return _some(d, lambda: d.number() * product(d.choices(xs, k=d.randint(2, 5))), 5) + d.linear(xs)


@family
def sum_of_squares(d: Draw) -> Tree:
    """A fit that is perfect at the anchor, unless noise is added."""
    xs, noise = d.region(), d.choice((0, 0, 1))
    shapes = [lambda u: u * d.form(xs), lambda u: exp(u / 2) - 1, lambda u: u**3, lambda u: call("sin", u)]
    d.planted = [] if noise else [d.anchor]
    return total(
        (d.choice(shapes)(d.through(xs)) + d.through(xs) + noise * d.number()) ** 2 for _ in range(len(xs) + 1)
    )


@family
def planted_needle(d: Draw) -> Tree:
    """A broad bowl, and a narrow well that sampling would miss."""
    xs = d.box()
    distance = total((x - x.at(d.anchor)) ** 2 for x in xs)
    d.planted = [d.anchor]
    well = 10 ** d.randint(1, 6) * distance
    return d.choice([call("tanh", well), well / (well + 1), 1 - exp(-well), call("min", well, constant(1))]) * (
        d.squares(xs) / 10 + 1
    )


@family
def risk_parity(d: Draw) -> Tree:
    """All values are tiny, as with daily returns."""
    xs = d.simplex(3)
    risks = [x * (d.randint(2, 6) * x + total(xs)) / 10**4 for x in xs]
    return total((risk - risks[0]) ** 2 for risk in risks[1:])


@family
def random_graph(d: Draw) -> Tree:
    xs = d.region()
    return _graph(d, xs, d.choice((2, 2, 3))) + d.choice((0, 1)) * d.linear(xs)


@family
def variable_exponent(d: Draw) -> Tree:
    xs = d.box(2)
    base = d.positive(xs)
    return d.mostly() * base ** d.choice([base, d.form(xs) / 2, d.positive(xs) / 2]) + d.linear(xs)


# Reductions


@family
def piecewise_linear(d: Draw) -> Tree:
    xs = d.region(4)

    def piece(depth: int = 1) -> Tree:
        u, v = d.form(xs), d.mostly() * piece(0) if depth and d.chance(0.3) else d.form(xs)
        return d.choice([call("abs", v), call("max", u, v), -call("min", u, v, d.form(xs))])

    return _some(d, lambda: d.mostly(d.weight()) * piece()) + d.choice([d.linear(xs), d.squares(xs), d.quadratic(xs)])


@family
def blocks(d: Draw) -> Tree:
    """Independent parts, whose values may cancel."""
    parts = []
    for _ in range(d.randint(2, 3)):
        xs = d.region(2)
        parts.append(d.choice([d.quadratic(xs), _convex(d, xs), _graph(d, xs, 2), d.form(xs) / d.positive(xs)]))
    return total(d.choice((1, 1, 1000)) * part for part in parts)


@family
def equality_substitution(d: Draw) -> Tree:
    xs = d.box(2)
    for _ in range(d.randint(1, 2)):
        form = d.form(xs) / d.choice((1, 1, 3))
        xs = [*xs, d.variable(d.choice((None, form.at(d.anchor) - 1)), None, form.at(d.anchor))]
        d.add(xs[-1] - form, "=")
    return _graph(d, xs, 2) + d.linear(xs)


@family
def fixed_factor(d: Draw) -> Tree:
    """An argument that is affine, or constant, only once a variable has its value."""
    xs, value = [d.variable(0, d.choice((5, 5, 5, None))) for _ in range(d.randint(2, 4))], d.choice((2, 2, 3, -1, 0))
    u = d.variable(value, value) * xs[0] - value * d.choice((1, 2, 3, 15))
    d.add(total(xs) - total(xs).at(d.anchor) / 2, ">=")
    edge = d.choice([u**HALF, u**HALF, (u**HALF) ** 2, u ** Fraction(3, 2), -log(u), call("entropy", u), u / u])
    power = d.choice((HALF, HALF, 2))
    return edge + total(x**power for x in xs[1:])


@family
def far_offset(d: Draw) -> Tree:
    """Narrow ranges far from 0, as with timestamps."""
    far = d.choice((10**6, 1_700_000_000, 10**12))
    xs = d.cut([d.variable(far, d.choice((far + 3, far + 3, None))) - far for _ in range(d.count(3))])
    d.planted = [d.anchor]
    return total(d.choice([u**2, u**4, call("abs", u), log(u**2 + 1)]) for u in (d.through(xs) for _ in xs))


@family
def far_quadratic(d: Draw) -> Tree:
    """Multiplied out, its slope is a small difference of large terms."""
    far = d.choice((10**9, 5 * 10**12, 10**14))
    xs = d.cut([d.variable(far + 1, far + d.randint(2, 5)) - far for _ in range(d.count(3))])
    return d.squares(xs) if d.chance(0.7) else d.quadratic(xs)


# Poles and edges of the domain


@family
def pole_inside(d: Draw) -> Tree:
    """Convex or monotone on each side of a pole, but not across it."""
    x, rest = d.variable(-d.randint(1, 3), d.randint(2, 6)), [d.variable(0, 1) for _ in range(d.choice((0, 1, 3, 3)))]
    u = x if d.chance(0.8) else d.through([x, *rest])
    pole = d.choice([u**-2, u**-2, 1 / u**2, u**-4, 1 / call("abs", u), -log(u**2), 1 / u])
    d.add(x + total(rest) - (x + total(rest)).at(d.anchor) - d.randint(1, 3), "<=")
    outer = d.choice([pole, exp(pole), exp(pole), (pole + 1) ** 2, call("atan", pole)])
    return outer + d.mostly(d.weight()) * x / 10 + total(rest)


@family
def domain_edge(d: Draw) -> Tree:
    xs = d.region(4)

    def edge() -> Tree:
        u = d.through(xs) + d.randint(0, 2) if d.chance(0.7) else d.choice([d.quadratic(xs), 4 - d.squares(xs)])
        return d.choice([u**HALF, -(u**HALF), u ** Fraction(1, 3), u ** Fraction(5, 2), -log(u), call("entropy", u)])

    return _some(d, edge, 2) + d.linear(xs)


@family
def cancellation(d: Draw) -> Tree:
    """Terms that cancel, and still limit the domain."""
    xs = d.region()
    u, v = d.through(xs) + d.randint(0, 1), d.form(xs)
    ghosts = [u / u, (u**HALF) ** 2, log(u) - log(u), 0 * u**HALF, exp(log(u)), (u * v + u**2) / u, (u**2) ** HALF]
    return d.choice(ghosts) + d.choice([d.linear(xs), d.squares(xs), d.quadratic(xs), _convex(d, xs)])


@family
def tangent(d: Draw) -> Tree:
    xs = d.box(2)
    u = call("tan", d.form(xs) / d.choice((1, 2, 10)))
    return d.choice([u, u**2, call("atan", u), exp(u)]) + d.linear(xs) / 2


@family
def arcsine(d: Draw) -> Tree:
    """Arguments that stay inside [-1, 1], touch its ends or cross them, on one side of the inflection or on both."""
    xs = d.region(4)
    d.options |= {"method": "faces"} if d.chance(0.15) else {"all_optima": True} if d.chance(0.1) else {}

    def arc() -> Tree:
        near = d.through(xs) / d.choice((1, 2, 4, 20)) + d.fraction("0 0 1 -1 1/2 -1/2")
        curved = [d.quadratic(xs) / 9, 1 - d.squares(xs) / 9, d.squares(xs) / 9, near * d.choice(xs), call("sin", near)]
        angle = call(d.choice(["asin", "acos"]), near if d.chance(0.7) else d.choice(curved))
        return d.number() * d.choice([angle, angle, angle, angle**2, exp(angle), angle * d.form(xs)])

    return _some(d, arc) + d.choice([0, d.linear(xs), d.linear(xs), d.squares(xs)])


@family
def hidden_arcsine(d: Draw) -> Tree:
    """One that cancels and still limits the domain, or whose argument is affine only once a variable has its value."""
    xs, value = d.box(), d.choice((1, 2, -1, 0))
    u = d.choice([d.through(xs) / 2, d.variable(value, value) * d.through(xs) / 2]) + d.fraction("0 0 1 -1 1/2")
    angle, other = (call(op, u) for op in d.sample(["asin", "acos"], 2))
    ghosts = [angle - angle, 0 * angle, angle + other, angle / angle, call("sin", angle), angle, -angle]
    return d.choice(ghosts) + d.choice([d.linear(xs), d.squares(xs), d.quadratic(xs), _concave(d, d.positive(xs))])


@family
def error_function(d: Draw) -> Tree:
    """Sigmoids on one side of their inflection or on both, and their limits far away."""
    xs = d.region()

    def sigmoid() -> Tree:
        s = call("erf", d.choice([d.form(xs) / 2, d.positive(xs) / 2, -d.positive(xs) / 2, d.quadratic(xs) / 9]))
        return d.number() * d.choice([s, s, s, s**2, s * d.form(xs), log(s + 2), s / d.positive(xs)])

    return _some(d, sigmoid) + d.choice([0, d.linear(xs) / 4, d.squares(xs) / 4])


# Free variables


@family
def periodic(d: Draw) -> Tree:
    xs = d.open(2)
    waves = _some(d, lambda: d.number() * call(d.choice(["sin", "cos"]), d.form(xs) / d.choice((1, 1, 2, 5))))
    return waves + d.choice([0, 0, d.linear(xs) ** 2 / 50, call("atan", d.choice(xs))])


@family
def open_convex(d: Draw) -> Tree:
    xs = d.open()
    return total(_convex(d, xs) for _ in range(len(xs) + 1)) + d.choice((0, 1)) * d.linear(xs)


@family
def open_polynomial(d: Draw) -> Tree:
    """Highest powers that outweigh the rest, or just fail to."""
    xs = d.open(2)
    leading = total(d.fraction("1 1 1/100") * d.choice([x, x, d.form(xs)]) ** d.choice((2, 4, 4, 6)) for x in xs)
    return leading + _some(d, lambda: d.number() * product(d.choices(xs, k=d.randint(1, 4))))


@family
def valley(d: Draw) -> Tree:
    x, y = d.variable(d.choice((None, 0)), None), d.variable(None, None)
    floor = d.choice([y - x**2, x * y - 1, y - exp(x)])
    return d.weight() * floor**2 + d.choice([(x - 1) ** 2, x**2, x, -x, 1 / (x**2 + 1)])


@family
def posynomial(d: Draw) -> Tree:
    xs = d.orthant(3, d.choice((0, 0, 1)))
    return total(
        d.mostly(d.weight()) * product(x ** d.fraction("-2 -1 -1/2 1 1 2") for x in xs) for _ in range(len(xs) + 1)
    )


@family
def open_concave(d: Draw) -> Tree:
    """Confined by the rows that follow from the best value."""
    xs = d.orthant(4)
    d.add(total(xs) - total(xs).at(d.anchor), ">=")
    return total(d.weight() * _concave(d, d.choice([x, x, x - 1])) + d.choice((0, 1)) * x for x in xs)


@family
def open_ratios(d: Draw) -> Tree:
    xs = d.orthant()
    tops = [d.choice([d.positive(xs), d.form(xs), constant(1)]) for _ in range(d.randint(2, 3))]
    return d.choice((1, 10_000)) * total(top / (total(d.randint(1, 3) * x for x in xs) + d.weight()) for top in tops)


@family
def fading(d: Draw) -> Tree:
    """Bounded far away, with a dip that may be far out too."""
    xs = d.open(2)
    u = d.form(xs)
    dip = exp(-((d.choice(xs) / d.choice((1, 30)) - d.number()) ** 2))
    shapes = [u * exp(-u), call("atan", u), u / (u**2 + 1), log(u) / u, exp(u), call("tanh", u), log(u**2 + 1)]
    return d.mostly() * d.choice(shapes) - d.choice((0, 1, 3)) * dip


# Few variables and many terms


def _few(d: Draw) -> list[Tree]:
    """Three or so variables. With fewer, most regions would go to the face method."""
    lows = [d.randint(-2, 0) for _ in range(d.choice((3, 3, 4)))]
    return d.cut([d.variable(low, low + d.randint(1, 4)) for low in lows])


def _many(d: Draw, term: Callable[[], Tree]) -> Tree:
    return total(term() for _ in range(d.randint(10, 13)))


def _near(d: Draw, xs: list[Tree]) -> Tree:
    return total((x - Fraction(d.randint(-8, 8), 4)) ** 2 for x in xs)


@family
def gaussian_sum(d: Draw) -> Tree:
    """Now and then a bump has another width, or is upside down."""
    xs, rate = _few(d), d.fraction("1/4 1/2 1 3")
    return _many(d, lambda: d.number() * exp(-(rate if d.chance(0.9) else d.number() / 8) * _near(d, xs)))


@family
def small_network(d: Draw) -> Tree:
    xs = _few(d)
    units: list[Callable[[Tree], Tree]] = [
        lambda u: call("tanh", u),
        lambda u: call("max", u, constant(0)),
        lambda u: call("abs", u),
        lambda u: call("sin", u),
        lambda u: log(1 + exp(u)),
        lambda u: log(1 + u**2),
        lambda u: 1 / (d.mostly() * d.weight() + exp(u)),
        lambda u: exp(u) / (1 + d.weight() * exp(u)),
    ]
    unit = d.choice(units)
    inputs = [unit(d.form(xs) / 2) for _ in range(3)] if d.chance(0.4) else xs
    return _many(d, lambda: d.number() * unit(d.form(inputs) / 3))


@family
def mixture_likelihood(d: Draw) -> Tree:
    """The share may reach 0 or 1, or go beyond them."""
    edge = d.fraction("1/10 1/10 1/4 0 -1/10")
    p, (a, b), s = d.variable(edge, 1 - edge), d.cut([d.variable(-2, 2), d.variable(-2, 2)]), d.variable(HALF, 2)

    def term() -> Tree:
        y = Fraction(d.randint(-30, 30), 10)
        return log(p * exp(-((a - y) ** 2) / s**2) / s + (1 - p) * exp(-((b - y) ** 2)))

    return -d.mostly() * _many(d, term)


@family
def nearest_depot(d: Draw) -> Tree:
    xs, power = _few(d), d.fraction("1/2 1/2 1/2 3/4 -1/2")

    def term() -> Tree:
        return d.weight() * call(
            "min" if d.chance(0.9) else "max", _near(d, xs[:2]) ** power, _near(d, xs[2:]) ** power
        )

    return _many(d, term)


@family
def curve_fit(d: Draw) -> Tree:
    """Some curves have poles or edges in the region, and a square may be subtracted."""
    a, b, c, *_ = xs = _few(d)
    curves: list[Callable[[Fraction], Tree]] = [
        lambda t: a * exp(b * t / 2) + c,
        lambda t: a * exp(-((b - t) ** 2)) + c * t,
        lambda t: a * t / (b + t + 2) + c,
        lambda t: a * call("cos", b * t + c),
        lambda t: a * (b + t + 2) ** HALF + c,
        lambda t: a * log(b + c * t + 3),
    ]
    curve, times = d.choice(curves), (Fraction(k, 4) for k in range(20))
    squares = _many(d, lambda: (-1 if d.chance(0.02) else d.weight()) * (curve(next(times)) - d.number()) ** 2)
    return squares + d.choice((0, 0, 1)) * d.linear(xs)


@family
def separable_fit(d: Draw) -> Tree:
    """Linear variables without bounds. Now and then one has a bound or a row that the projection leaves out."""
    ends = [(None, None), (None, None), (0, None), (None, 0), (1, None), (-1, 2)]
    xs = [d.variable(*d.choice(ends[:2] * 4 + ends)) for _ in range(d.randint(0, 2))]
    a, k = d.variable(*d.choice(ends[:5])), d.variable(*d.choice(ends))
    s = d.variable(d.fraction("1/10 1 0"), None) if d.chance(0.25) else constant(1)
    curves: list[Callable[[Fraction], Tree]] = [
        lambda t: exp(-k * t / s),
        lambda t: exp(k * (t - 1)) * (t + 1),
        lambda t: 1 / (k + t / s),
        lambda t: t / (k + t * s),
        lambda t: 1 / (1 + (k - t) ** 2),
        lambda t: k / (k**2 + t * s),
    ]
    curve, first = d.choice(curves), d.randint(0, 1)
    if d.chance(0.15):
        d.cut([*xs, a, k])
    times = [Fraction(j, 2) for j in range(first, d.randint(6, 8))]
    lines = [total(x * t**j for j, x in enumerate(xs)) - d.number() for t in times]
    return total(d.weight() * (a * curve(t) + line) ** 2 for t, line in zip(times, lines, strict=True))


@family
def multilinear(d: Draw) -> Tree:
    """With a few powers, and a few variables in rows."""
    xs = [
        d.variable(low := d.fraction("0 0 -1 -1/3 1"), low + d.fraction("1 1 2 7/10")) for _ in range(d.randint(5, 8))
    ]
    d.cut(xs[5:])
    draw = d.choice((d.sample, d.sample, d.choices))
    return total(d.number() * product(draw(xs, k=d.randint(1, 4))) for _ in range(d.randint(8, 20)))


@family
def sum_of_rates(d: Draw) -> Tree:
    xs = [d.variable(d.fraction("0 0 0 0 0 1/10"), d.randint(1, 3)) for _ in range(d.randint(3, 5))]
    if d.chance(0.6):
        d.add(total(xs) - total(xs).at(d.anchor), d.choice(("<=", "<=", "=", ">=")))
    terms = [d.linear(d.cut(xs) if d.chance(0.3) else xs) / 5] if d.chance(0.5) else []
    for x in xs[d.chance(0.2) :]:
        under = total(d.weight() * y / 4 for y in xs if d.chance(0.1 if y is x else 0.8)) + d.fraction("1/20 1/2 1")
        own = d.weight() * (x if d.chance(0.97) else d.form(xs))
        rate = d.choice([log(1 + own / under), log(under + own) - log(under)])
        terms.append((1 if d.chance(0.03) else -1) * d.weight() * rate)
    return total(terms)


@family
def logit_prices(d: Draw) -> Tree:
    xs = d.cut([d.variable(low := d.fraction("0 1 13/10"), low + d.randint(1, 8)) for _ in range(d.randint(4, 5))])
    terms = [d.number() * d.choice(xs) ** d.randint(1, 2) / 20] if d.chance(0.3) else []
    for _ in range(d.randint(1, 3)):
        slope = d.fraction("1/4 1/2 3/2")
        pulls = [
            exp(d.randint(0, 3) - slope * x) if d.chance(0.9) else d.choice([x**2, x**HALF, 2 + call("sin", x)])
            for x in xs
        ]
        profit = total((x - d.fraction("1 13/10 2")) * pull for x, pull in zip(xs, pulls, strict=True))
        terms.append(-d.mostly(d.weight()) * profit / (total(pulls) + d.mostly()))
    return total(terms)


def _portfolio(d: Draw, size: int) -> list[Tree]:
    xs = [d.variable(0, d.choice((None, None, 1, HALF)), Fraction(1, size)) for _ in range(size)]
    d.add(total(xs) - 1, d.choice(("=", "=", "<=")))
    return d.cut(xs) if d.chance(0.3) else xs


@family
def moments(d: Draw) -> Tree:
    xs = _portfolio(d, 7)
    if d.chance(0.25):
        risk = total(d.weight() * x**2 for x in xs) + d.mostly() * d.linear(xs) ** 2 / 4
        return total((x * (x + d.linear(xs) / 9) / risk - Fraction(1, 7)) ** 2 for x in xs)
    a, b, c = d.mostly(d.weight()), d.number(), d.mostly(d.choice((0, 1)))
    return d.linear(xs) + total(a * u**2 + b * u**3 + c * u**4 for u in (d.linear(xs, 4) / 3 for _ in range(16)))


@family
def kinked_ratio(d: Draw) -> Tree:
    """Ratios of gain to risk, alone or beside a penalty."""
    xs = _portfolio(d, d.randint(3, 6))
    days = [d.linear(xs) + d.choice((0, 0, 1, -1)) for _ in range(d.randint(3, 8))]
    losses = [call(d.choice(["min"] * 9 + ["max"]), u, constant(d.choice([0] * 15 + [1]))) for u in days]
    gain = total(d.mostly(d.weight()) * x for x in xs)
    spread = (total(d.weight() * x**2 for x in xs) + d.choice((0, 1))) ** HALF
    ratios = [
        gain / total(u**2 for u in losses) ** HALF,
        gain / (total(u**2 for u in losses) + 1) ** HALF,
        total(call("max", u, constant(0)) for u in days) / (HALF - total(losses)),
        (gain - d.mostly() * total(call("abs", x - Fraction(1, 4)) for x in xs)) / spread,
        gain / spread,
        gain / (spread + total(call("abs", u) for u in days) / 5),
    ]
    penalty = d.mostly(d.weight()) * total(x**2 for x in xs) if d.chance(0.5) else constant(0)
    return penalty - d.mostly() * d.choice(ratios)


# Options


@family
def face_method(d: Draw) -> Tree:
    d.options["method"] = "faces"
    return d.choice([linear, linear_fractional, open_quadratic, random_graph, polynomial, domain_edge, fading])(d)


@family
def all_optima(d: Draw) -> Tree:
    d.options["all_optima"] = True
    return d.choice([linear, linear_fractional, convex_quadratic, flat_rays, open_quadratic, sum_of_squares])(d)


@family
def twin_optima(d: Draw) -> Tree:
    d.options["all_optima"] = True
    xs = [d.variable(-2, 2) for _ in range(d.count(2))]
    d.planted = [d.anchor, tuple(Fraction(d.randint(-8, 8), 4) for _ in xs)]
    return product(total((x - x.at(point)) ** 2 for x in xs) for point in d.planted)
