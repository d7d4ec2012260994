import itertools
import math
import random

import pytest
from flint import fmpq, fmpq_mat
from regions import EXAMPLE_2, generators, inequalities, product, random_system, rank, system_of

from facewalk.base.budget import Budget, LimitReached
from facewalk.linear.system import Row, System
from facewalk.polyhedra import conversion
from facewalk.polyhedra.enumeration import Enumeration, enumerate_skeleton
from facewalk.polyhedra.hull import hull
from facewalk.polyhedra.walk import walk

FREE = (None, None)


def found(system, algorithm):
    """Vertices and rays by their sides, the lines and the dimension. The text and the counts must tell the same."""
    enumeration = Enumeration(system, Budget(), algorithm)
    vertices, rays = {}, {}
    for batch in enumeration.batches():
        text, listed = batch.text(), list(batch.generators())
        assert text == "".join(" ".join(map(str, (int(point), *x))) + "\n" for point, x, _ in listed)
        assert (batch.vertices, batch.vertices + batch.rays) == (sum(point for point, _, _ in listed), len(listed))
        for point, x, sides in listed:
            assert sides not in (vertices if point else rays)
            (vertices if point else rays)[sides] = x
    return vertices, rays, enumeration.lines, enumeration.dimension


def check(system):
    """All engines give one answer, which is the walk's, and each generator has the sides that it claims."""
    vertices, rays, lines, dimension = answer = found(system, "auto")
    assert answer == found(system, "pivot") == found(system, "dd")
    walked = walk(system, Budget())
    assert (set(vertices), set(rays), dimension) == (set(walked.vertex_sides), set(walked.ray_sides), walked.dimension)
    assert len(lines) == rank(lines) == rank([*lines, *walked.lines]) == len(walked.lines)
    rows = inequalities(system)
    for vectors, t in ((vertices, 1), (rays, 0)):
        for sides, x in vectors.items():
            slacks = {s: t * b - product(a, x) for s, (a, b) in rows.items()}
            assert min(slacks.values(), default=0) >= 0
            assert sides == sum(1 << s for s, slack in slacks.items() if not slack)
    assert all(math.gcd(*map(int, x)) == 1 for x in (*rays.values(), *lines))
    return answer


def crowded_system(rng, entry):
    """Rows through or near one point, so that many are tight at once."""
    n = rng.randint(2, 5)
    rows = [([entry() for _ in range(n)], None, abs(entry())) for _ in range(rng.randint(n, n + 6))]
    return system_of([rng.choice([FREE, FREE, (-1, None), (0, 1)]) for _ in range(n)], rows)


def cross_polytope(n):
    return system_of([FREE] * n, [(a, None, 1) for a in itertools.product((1, -1), repeat=n)])


def birkhoff(n):
    cells = list(itertools.product(range(n), repeat=2))
    rows = [([int(cell[axis] == k) for cell in cells], 1, 1) for axis in (0, 1) for k in range(n)]
    return system_of([(0, None)] * n**2, rows)


def test_the_engines_agree_with_brute_force():
    for seed in range(400):
        system = random_system(seed)
        vertices, rays, _, _ = check(system)
        points, directions, _ = generators(system)
        assert (set(vertices), set(rays)) == (set(points), set(directions) if points else set()), seed


@pytest.mark.parametrize("cone", [False, True])
def test_degenerate_regions(cone):
    rng = random.Random(1)
    for _ in range(80):
        system = crowded_system(rng, lambda: rng.randint(-1, 1))
        check(system.with_limits([None if b is None else fmpq(0) for b in system.limits]) if cone else system)


@pytest.mark.parametrize("bits", [15, 21, 31, 32, 62, 63, 64, 127, 128, 600])
def test_entries_at_the_limits_of_machine_integers(bits):
    rng = random.Random(bits)
    for _ in range(8):
        check(crowded_system(rng, lambda: rng.choice([-1, 0, 1, 1]) * 2**bits + rng.choice([-1, 0, 0, 1])))
        check(crowded_system(rng, lambda: rng.randint(-(2**bits), 2**bits) >> rng.choice([0, 0, bits // 2])))


@pytest.mark.parametrize("digits", [8, 15, 16, 17, 40, 400])
def test_differences_that_floats_cannot_see(digits):
    rng = random.Random(digits)
    for _ in range(8):
        check(crowded_system(rng, lambda: rng.randint(-1, 1) + fmpq(rng.choice([-1, 0, 0, 1]), 10**digits)))


def test_a_change_of_coordinates_keeps_the_incidences():
    rng, region = random.Random(2), cross_polytope(4)
    for bits in (5, 30, 200):
        change = fmpq_mat([[rng.getrandbits(bits) << rng.choice([0, 70]) for _ in range(4)] for _ in range(4)])
        rows = [Row.dense((fmpq_mat([[a for _, a in r.terms]]) * change).entries(), None, r.upper) for r in region.rows]
        assert set(check(System(region.lower, region.upper, tuple(rows)))[0]) == set(found(region, "dd")[0])


def test_equalities_that_only_several_rows_imply():
    cycle = [([1, -1, 0, 0], 0, None), ([0, 1, -1, 0], 0, None), ([-1, 0, 1, 0], 0, None)]
    vertices, _, _, dimension = check(system_of([(0, 1)] * 4, cycle))
    assert (sorted(vertices.values()), dimension) == ([(a, a, a, b) for a in (0, 1) for b in (0, 1)], 2)


def test_the_engines_agree_on_thousands_of_vertices():
    rng = random.Random(3)
    for m, size in ((30, 1), (24, 50), (140, 2)):
        n = 8 if m < 100 else 5
        system = system_of([FREE] * n, [([rng.randint(-size, size) for _ in range(n)], None, size) for _ in range(m)])
        assert found(system, "pivot") == found(system, "dd") == found(system, "auto")


def test_degeneracy_that_stalls_pivoting_is_handed_over():
    assert len(found(cross_polytope(10), "auto")[0]) == 20
    vertices, _, _, dimension = found(birkhoff(6), "auto")
    assert (len(vertices), dimension) == (720, 25)


@pytest.mark.parametrize("limit", ["_MOST_BYTES", "_MOST_REMEMBERED"])
def test_pivoting_finishes_alone_when_double_description_is_given_up(monkeypatch, limit):
    monkeypatch.setattr(conversion, limit, 0)
    for system in (birkhoff(5), system_of([(0, 1)] * 11, [([1] * 11, None, fmpq(19, 2))])):
        assert found(system, "auto") == found(system, "dd")


def test_vertices_stream_long_before_the_end():
    batches = Enumeration(system_of([(0, 1)] * 40), Budget()).batches()
    assert sum(batch.vertices for batch in itertools.islice(batches, 3)) > 0


@pytest.mark.parametrize("algorithm", conversion.ALGORITHMS)
def test_the_engines_obey_their_budget(algorithm):
    with pytest.raises(LimitReached):
        for _ in Enumeration(system_of([(0, 1)] * 40), Budget(0.05), algorithm).batches():
            pass


def test_an_unknown_algorithm_is_refused():
    with pytest.raises(ValueError, match="not 'simplex'"):
        Enumeration(EXAMPLE_2, Budget(), "simplex")


def test_a_small_skeleton_keeps_the_published_order_and_a_large_one_is_sorted():
    assert enumerate_skeleton(EXAMPLE_2, Budget()).vertices == walk(EXAMPLE_2, Budget()).vertices
    seen = []
    skeleton = enumerate_skeleton(birkhoff(4), Budget(), seen.append)
    assert sorted(seen) == sorted(skeleton.vertices)
    assert list(zip(skeleton.vertex_sides, skeleton.vertices, strict=True)) == sorted(
        found(birkhoff(4), "dd")[0].items()
    )


def test_inequalities_to_vertices_and_back_gives_the_region_with_no_row_to_spare():
    rng = random.Random(4)
    systems = [random_system(seed) for seed in range(200)]
    systems += [crowded_system(rng, lambda: rng.randint(-2, 2) * rng.choice([1, 1, 10**20])) for _ in range(30)]
    for system in systems:
        vertices, rays, lines, dimension = found(system, "auto")
        if not vertices:
            continue
        points, directions = list(vertices.values()), list(rays.values())
        middle = tuple((a + b) / 2 for a, b in zip(points[0], points[-1], strict=True))
        again = hull([middle, *points], [*directions, *lines], lines, Budget())
        assert found(again, "auto")[2:] == (lines, dimension)
        for old, new in zip((points, directions), found(again, "auto"), strict=False):
            assert sorted(old) == sorted(new.values())
        assert len(again.equalities) == system.size - dimension
        generated = [(sides, True) for sides in vertices] + [(sides, False) for sides in rays]
        faces = {frozenset(g for g in generated if g[0] >> side & 1) for side in inequalities(system)}
        proper = {face for face in faces if len(face) < len(generated) and any(point for _, point in face)}
        facets = [face for face in proper if not any(face < other for other in proper)]
        assert len(again.rows) - len(again.equalities) == len(facets)
