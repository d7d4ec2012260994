import itertools
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from regions import face_dimensions, generators, random_system

import facewalk as fw
from facewalk.api import polyhedron
from facewalk.api.polyhedron import polyhedron_of
from facewalk.base.budget import Budget
from facewalk.polyhedra import enumeration
from facewalk.polyhedra.enumeration import skeleton_of
from facewalk.polyhedra.generators import Generators
from facewalk.polyhedra.minimal import minimal_by_programs, minimal_of
from facewalk.polyhedra.region import Region
from facewalk.polyhedra.walk import walk


def region_of(seed):
    return polyhedron_of(Region(random_system(seed)))


def product(a, x):
    return sum(p * q for p, q in zip(a, x, strict=True))


def test_linear_programs_agree_with_brute_force():
    for seed in range(300):
        region = region_of(seed)
        points, rays, lines = generators(region._system)
        assert region.is_empty == (not points)
        assert region.is_bounded == (not points or not (rays or lines)), seed
        assert region.dimension == max(face_dimensions(region._system).values(), default=-1), seed
        assert region._region.enumerated is None


def test_both_ways_to_minimal_rows_choose_the_same_sides():
    for seed in range(600):
        system = random_system(seed)
        assert minimal_by_programs(system, Budget()) == minimal_of(walk(system, Budget()), Budget()), seed


def test_a_huge_cube_answers_without_its_vertices():
    cube = fw.Polyhedron([[1] * 40], [40], bounds=(0, 1))
    assert (cube.dimension, cube.is_bounded, cube.is_empty, len(cube.inequalities[0])) == (40, True, False, 80)
    assert [0.5] * 40 in cube


def test_minimal_rows_give_the_region_and_its_incidences():
    for seed in range(200):
        region = region_of(seed)
        (a, b), (a_eq, b_eq) = region.inequalities, region.equalities
        if not region.variables:
            continue
        again = fw.Polyhedron(a, b, A_eq=a_eq, b_eq=b_eq, variables=region.variables)
        assert again.f_vector == region.f_vector
        if not region.is_empty:
            assert (len(a), len(a_eq)) == (
                len(region.faces(region.dimension - 1)),
                len(again.variables) - again.dimension,
            )
        for x, tight in zip(region.vertices, region.incidences, strict=True):
            assert x in again
            assert tight == tuple(i for i in range(len(a)) if product(a[i], x) == b[i])
        for ray, parallel in zip(region.rays, region.ray_incidences, strict=True):
            assert parallel == tuple(i for i in range(len(a)) if product(a[i], ray) == 0)


def test_minimal_rows_are_the_given_ones_in_order():
    region = fw.Polyhedron([[2, 2], [1, 0], [1, 1]], [2, 5, 1], bounds=(0, None))
    assert region.inequalities == (((2, 2), (-1, 0), (0, -1)), (2, 0, 0))
    assert region.equalities == ((), ())


def test_edges_and_adjacency_agree_with_the_walk():
    for seed in range(300):
        region = region_of(seed)
        walked, sides = walk(region._system, Budget()), skeleton_of(region._region, Budget()).vertex_sides
        expected = {frozenset(walked.vertex_sides[v] for v in edge) for edge in walked.edges}
        assert {frozenset(sides[v] for v in edge) for edge in region.edges} == expected
        assert [(v, w) for v, some in enumerate(region.adjacency) for w in some if v < w] == sorted(region.edges)


def test_example_2_has_its_edges_in_the_published_order():
    region = fw.Polyhedron([[1, 1, 1], [3, 0, 1]], [10, 24], bounds=(0, None))
    assert " ".join(f"{v + 1}{w + 1}" for v, w in region.edges) == "12 13 14 25 26 35 34 46 56"


def test_redundant_generators_are_dropped():
    for seed in range(200):
        rng, found = random.Random(seed), walk(random_system(seed), Budget())
        if not found.vertices:
            continue
        points = [*found.vertices, found.vertices[0]]
        for other in (rng.choice(found.vertices), *found.rays, *found.lines):
            step = 1 if other in found.vertices else 2
            points.append(tuple((step * p + q) / 2 for p, q in zip(found.vertices[0], other, strict=True)))
        points = [point for point in points if found.system.contains(point)]
        rays = [*found.rays, *found.rays, *found.lines, *(tuple(-a for a in line) for line in found.lines)]
        given = Generators(found.system.size, points, rays)
        kept, skeleton = given.irredundant(Budget()), given.skeleton(Budget())
        assert (*map(tuple, (kept.points, kept.rays, kept.lines)),) == (found.vertices, found.rays, found.lines), seed
        assert (skeleton.vertices, skeleton.rays, skeleton.dimension) == (found.vertices, found.rays, found.dimension)
        assert set(skeleton.vertex_sides) == set(walk(skeleton.system, Budget()).vertex_sides)
        assert set(skeleton.ray_sides) == set(walk(skeleton.system, Budget()).ray_sides)


def test_containment_is_exact():
    region = fw.Polyhedron([[1, 1]], [0.3], variables="x y")
    assert [0.1, 0.2] in region
    assert np.array([0.1, np.nextafter(0.2, 1)]) not in region
    assert {"y": Fraction(3, 10), "x": 0} in region
    for point, message in (([1], "has 1 coordinates"), ({"x": 1}, "no value for y"), ([1, np.nan], "finite")):
        with pytest.raises(fw.ModelError, match=message):
            region.__contains__(point)


def test_nearly_parallel_float_rows_lose_nothing():
    # Tangents to a parabola whose slopes differ by 2e-15: each neighbouring pair meets in a vertex.
    a = np.array([[float(f"{2 * k}e-15"), -1.0] for k in range(30)])
    region = fw.Polyhedron(a, np.array([float(f"{k * k}e-30") for k in range(30)]))
    assert sorted(region.vertices) == [
        (Fraction(2 * k + 1, 2 * 10**15), Fraction(k * k + k, 10**30)) for k in range(29)
    ]
    assert fw.Polyhedron(np.float32([[0.1]]), np.float32([0.3])).vertices == ((3,),)


def test_floats_are_the_nearest_doubles_and_keep_their_shape():
    floats = fw.Polyhedron([[3, 0]], [1], bounds=[(0, None), (2, 2)]).floats
    assert sorted(floats.vertices.tolist()) == [[0, 2], [1 / 3, 2]]
    assert (floats.rays.shape, floats.lines.shape) == ((0, 2), (0, 2))
    assert [part.tolist() for part in floats.inequalities] == [[[3, 0], [-1, 0]], [1, 0]]
    assert [part.tolist() for part in floats.equalities] == [[[0, 1]], [2]]
    assert fw.Polyhedron.from_vertices([[0, 0]], rays=[[10**400 + 1, 10**400]]).floats.rays.tolist() == [[1, 1]]


def test_faces_behave_as_a_sequence():
    cube = fw.Polyhedron(bounds=[(0, 1)] * 4)
    faces, listed = cube.faces(2), tuple(fw.Polyhedron(bounds=[(0, 1)] * 4).faces(2))
    for index in (0, 3, slice(2, 9), slice(12, 1, -2), slice(None, 3, -1), 23, -1, slice(None), slice(90, 99)):
        assert polyhedron.Faces(cube._lattice, 2)[index] == faces[index] == listed[index]
    assert (len(faces), faces.index(listed[5]), listed[7] in faces, bool(cube.faces(5))) == (24, 5, True, False)
    assert pickle.loads(pickle.dumps(cube)).faces(2) == listed != cube.faces(1)
    with pytest.raises(IndexError, match="there are 24 faces"):
        faces[24]


def test_faces_come_one_at_a_time():
    simplex = fw.Polyhedron([[1] * 70], [1], bounds=(0, None))
    assert [len(face.vertices) for face in itertools.islice(simplex.faces(35), 3)] == [36] * 3
    assert simplex.faces(35)[5].dimension == 35


def test_a_second_objective_reuses_the_enumeration(monkeypatch):
    calls, original = [], enumeration.enumerate_skeleton
    monkeypatch.setattr(enumeration, "enumerate_skeleton", lambda *given: calls.append(given) or original(*given))
    region = fw.Polyhedron([[1, 1, 1], [3, 0, 1]], [10, 24], bounds=(0, None))
    assert region.maximize(lambda x: x[0] * x[1], method="faces").objective == 25
    assert region.maximize(lambda x: x[0] ** 2 + x[2] ** 2, method="faces").objective == 100
    assert (len(region.vertices), len(calls)) == (6, 1)
