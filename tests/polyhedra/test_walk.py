import itertools

import pytest
from flint import fmpq
from regions import (
    EXAMPLE_1,
    EXAMPLE_2,
    EXAMPLE_3,
    face_dimensions,
    generators,
    inequalities,
    product,
    random_system,
    rank,
    system_of,
)

from facewalk.base.budget import Budget, LimitReached
from facewalk.polyhedra.walk import walk


def test_example_1_has_two_vertices_and_a_ray():
    skeleton = walk(EXAMPLE_1, Budget())
    assert skeleton.vertices == ((0, -30), (5, -5))
    assert skeleton.rays == ((0, 1),)
    assert skeleton.partitions == ("010", "210")
    assert (skeleton.edges, skeleton.unbounded_edges) == (((0, 1),), ((0, 0), (1, 0)))


def test_example_2_comes_out_in_the_published_order():
    seen = []
    skeleton = walk(EXAMPLE_2, Budget(), seen.append)
    assert skeleton.vertices == tuple(seen) == ((0, 0, 0), (8, 0, 0), (0, 10, 0), (0, 0, 10), (8, 2, 0), (7, 0, 3))
    assert " ".join(skeleton.partitions) == "00011 10010 01001 00101 11000 10100"
    assert " ".join(f"{v + 1}{w + 1}" for v, w in skeleton.edges) == "12 13 14 25 26 35 34 46 56"


def test_example_3_is_a_quadrilateral():
    skeleton = walk(EXAMPLE_3, Budget())
    assert sorted(skeleton.vertices) == [(0, fmpq(1, 2)), (0, 4), (1, 3), (2, 1)]
    assert len(skeleton.edges) == 4


def test_the_skeleton_agrees_with_brute_force():
    for seed in range(300):
        system = random_system(seed)
        skeleton, (points, rays, lines) = walk(system, Budget()), generators(system)
        assert sorted(skeleton.vertex_sides) == sorted(points), seed
        if not points:
            assert skeleton.dimension == -1
            continue
        assert sorted(skeleton.ray_sides) == sorted(rays), seed
        assert len(skeleton.lines) == rank(skeleton.lines) == rank([*skeleton.lines, *lines]) == len(lines)
        rows = inequalities(system)
        for vectors, masks, t in (
            (skeleton.vertices, skeleton.vertex_sides, 1),
            (skeleton.rays, skeleton.ray_sides, 0),
        ):
            for x, sides in zip(vectors, masks, strict=True):
                assert all(product(a, x) <= t * b for a, b in rows.values())
                assert sides == sum(1 << s for s, (a, b) in rows.items() if product(a, x) == t * b)
        faces = face_dimensions(system)
        edges = [skeleton.vertex_sides[v] & skeleton.vertex_sides[w] for v, w in skeleton.edges]
        edges += [skeleton.vertex_sides[v] & skeleton.ray_sides[r] for v, r in skeleton.unbounded_edges]
        assert sorted(edges) == sorted(face for face, d in faces.items() if d == len(lines) + 1), seed
        assert skeleton.dimension == max(faces.values()), seed


def test_a_degenerate_vertex_is_visited_once():
    signs = itertools.product((1, -1), repeat=6)
    skeleton = walk(system_of([(None, None)] * 6, [(a, None, 1) for a in signs]), Budget())
    assert (len(skeleton.vertices), len(skeleton.edges)) == (12, 60)


def test_the_birkhoff_polytope_has_the_permutations_as_vertices():
    cells = list(itertools.product(range(4), repeat=2))
    rows = [([int(cell[axis] == k) for cell in cells], 1, 1) for axis in (0, 1) for k in range(4)]
    skeleton = walk(system_of([(0, None)] * 16, rows), Budget())
    assert (skeleton.dimension, len(skeleton.vertices), len(skeleton.edges)) == (9, 24, 240)


def test_the_walk_obeys_its_budget():
    with pytest.raises(LimitReached):
        walk(system_of([(0, 1)] * 40), Budget(0.01))
