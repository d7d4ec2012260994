"""Networks with concave costs, against a mixed-integer program in which each cost is the least of some lines."""

import math
import random
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from long_problems import transshipment
from scipy.optimize import Bounds, LinearConstraint, milp
from solving import solve

import facewalk as fw
from facewalk.tree.audit import audited

PROVER = "flow by destination"
# Each cost as an expression and as a float. The first four are broken lines with corners at whole numbers.
COSTS = [
    (lambda u: u, lambda y: y),
    (lambda u: u + 9 * np.minimum(u, 1), lambda y: y + 9 * min(y, 1)),
    (lambda u: np.minimum(np.minimum(4 * u, 2 * u + 4), u + 9), lambda y: min(4 * y, 2 * y + 4, y + 9)),
    (lambda u: 3 * u - 2 * np.maximum(u - 3, 0), lambda y: 3 * y - 2 * max(y - 3, 0)),
    (lambda u: 6 * u**0.6, lambda y: 6 * y**0.6),
    (lambda u: 9 * fw.log10(1 + 2 * u) + u / 2, lambda y: 9 * math.log10(1 + 2 * y) + y / 2),
    (lambda u: 12 * (1 - fw.exp(-u / 3)), lambda y: 12 * (1 - math.exp(-y / 3))),
]


def drawn(seed, largest=5):
    """A disguised problem, and its optimum by the mixed-integer program."""
    rng = random.Random(seed)
    nodes, is_whole = rng.randint(4, largest), rng.random() < 0.75
    costs = rng.sample(COSTS[1:] if is_whole else COSTS[1:4], 2) + COSTS[: rng.randint(0, 1)]
    pairs = [(rng.randrange(j), j) for j in range(1, nodes)]
    flows = [rng.randint(1, 3) + (0 if is_whole else Fraction(rng.getrandbits(60), 2**60)) for _ in pairs]
    if rng.random() < 0.6:
        for k, (i, _) in reversed(list(enumerate(pairs))):
            flows[i - 1] += flows[k] if i else 0
    pairs += [tuple(rng.sample(range(nodes), 2)) for _ in range(rng.randint(nodes - 1, nodes + 2))]
    flows += [rng.choice((0, 0, 0, 0, 0, 1)) for _ in pairs[nodes - 1 :]]
    most, tightness = math.ceil(sum(flows)) + 3, rng.choice((0, 0.2, 0.8))
    ranges = [
        (math.floor(y) * (rng.random() < 0.05), y + rng.randint(0, 4) if rng.random() < tightness else None)
        for y in flows
    ]
    x = fw.vector("x", len(pairs))
    scales = [rng.choice((1, 1, 1, 1, -1, 2, Fraction(-1, 4))) for _ in pairs]
    arcs = [scale * v + rng.choice((0, 0, 0, 0, 2, -3)) for scale, v in zip(scales, x, strict=True)]
    rows = [u >= low for u, (low, _) in zip(arcs, ranges, strict=True)]
    rows += [u <= high for u, (_, high) in zip(arcs, ranges, strict=True) if high is not None]
    matrix = np.array([[(head == i) - (tail == i) for tail, head in pairs] for i in range(nodes)])
    balances = []
    for line in matrix.tolist():
        net, scale = sum(a * y for a, y in zip(line, flows, strict=True)), rng.choice((1, 1, -1, 3))
        below, above = rng.choice(((0, 0), (0, 0), (0, 0), (3, 0), (0, 2), (2, math.inf)))
        form = sum(a * u for a, u in zip(line, arcs, strict=True) if a)
        if below == above:
            rows.append(scale * form == scale * net)
        else:
            rows.append(form >= net - below if above == math.inf else (form >= net - below, form <= net + above))
        balances.append((float(net - below), float(net + above)))
    chosen = [(rng.randint(1, 9), *rng.choice(costs)) for _ in pairs]
    objective = sum(weight * cost(u) for (weight, cost, _), u in zip(chosen, arcs, strict=True))
    ends = [(low, most if high is None else float(high)) for low, high in ranges]
    return fw.Problem(fw.Minimize(objective), rows), by_lines(matrix, balances, ends, chosen)


def by_lines(matrix, balances, ranges, costs):
    """Each arc picks one of the chords between whole flows. That is exact for whole data, and for broken lines."""
    lines = []
    for a, ((weight, _, f), (_, high)) in enumerate(zip(costs, ranges, strict=True)):
        chords = {round(f(y + 1) - f(y), 9): y for y in range(math.floor(high) + 1)}.values()
        lines += [(a, weight * (s := f(y + 1) - f(y)), weight * (f(y) - s * y), high) for y in chords]
    owner, slope, fixed, high = np.array(lines).T
    total, n = (owner == np.arange(len(ranges))[:, None]) * 1.0, len(lines)
    rows = [
        LinearConstraint(np.hstack([matrix @ total, 0 * matrix @ total]), *np.transpose(balances)),
        LinearConstraint(np.hstack([total, 0 * total]), *np.transpose(ranges)),
        LinearConstraint(np.hstack([0 * total, total]), 1, 1),
        LinearConstraint(np.hstack([np.eye(n), -np.diag(high)]), -np.inf, 0),
    ]
    whole = np.repeat([0, 1], n)
    options = {"mip_rel_gap": 1e-9}
    return milp(np.r_[slope, fixed], constraints=rows, integrality=whole, bounds=Bounds(0), options=options).fun


def names(result):
    return [step.name for step in result.steps]


@pytest.mark.parametrize("seed", range(12))
def test_a_disguised_network_agrees_with_a_mixed_integer_program(seed):
    problem, best = drawn(seed)
    result = problem.solve(time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5, abs=1e-5))
    assert PROVER in names(result)


@pytest.mark.parametrize("seed", range(3))
def test_no_node_discards_the_optimum(seed):
    problem = transshipment(14, seed)
    first = problem.solve()
    with audited({name: round(value) for name, value in first.x.items()}):
        second = problem.solve()
    assert (second.status, names(second)[-1]) == ("optimal", PROVER)


def test_a_stored_tree_resumes_with_its_open_nodes(tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    state = shutil.copy(stored / "network.v1.checkpoint", tmp_path)
    resumed, whole = (fw.read(stored / "network.model").solve(checkpoint=path) for path in (state, None))
    assert (resumed.status, resumed.warnings) == ("optimal", []) and resumed.nodes < whole.nodes
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-6)


def diamond(cost, low=0, high=None):
    """Two routes from a source to a town that takes 3, and a pair of arcs between their halfway points."""
    x = fw.vector("x", 6)
    rows = [x[0] - x[2] - x[4] + x[5] == 0, x[1] - x[3] + x[4] - x[5] == 1, x[2] + x[3] == 3]
    rows += [] if low is None else [x >= low]
    return fw.Problem(fw.Minimize(cost(x)), rows + ([] if high is None else [x <= high]))


def test_a_flow_that_may_go_either_way():
    weights = np.array([1, 9, 9, 1, 1, 9])
    result = diamond(lambda x: weights @ abs(x) ** 0.5, None).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 + 2 + math.sqrt(3)))
    assert names(result)[-1] == PROVER


def test_a_cycle_that_pays_is_not_ruled_out():
    """The cost of the pair is concave, but falls beyond the total supply."""
    result = diamond(lambda x: fw.sqrt(x[:4]).sum() + np.minimum(x[4:], 12 - x[4:]).sum(), 0, 40).solve()
    assert result.status == "optimal" and result.objective < -40


def test_a_cycle_that_pays_without_end_is_not_ruled_out():
    result = diamond(lambda x: fw.sqrt(x[:4]).sum() + np.minimum(x[4:], 12 - x[4:]).sum()).solve(time_limit=20)
    assert result.status == "unbounded"


def test_a_convex_cost_is_not_kept_to_whole_flows():
    result = diamond(lambda x: fw.sqrt(x[0]) / 100 + x[1] / 100 + (x[2] ** 4 + x[3] ** 4) + x[4:].sum(), 0, 9).solve()
    assert result.status == "optimal" and result.objective < 10.2 and PROVER not in names(result)


def test_supplies_beyond_the_doubles_are_no_fault():
    costs = " + ".join(f"sqrt({name})" for name in "abcdg")
    result = solve(f"min {costs}; a - c + d = 1e308; b + c - d + g = 1e308; a, b, c, d, g >= 0", time_limit=1)
    assert result.status in ("limit", "optimal") and "bug" not in result.message
