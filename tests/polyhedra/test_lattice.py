import itertools
import math

import pytest
from regions import EXAMPLE_2, face_dimensions, random_system, system_of

from facewalk.base.budget import Budget, LimitReached
from facewalk.polyhedra.enumeration import enumerate_skeleton
from facewalk.polyhedra.lattice import Lattice
from facewalk.polyhedra.walk import walk


def lattice_of(system):
    return Lattice(walk(system, Budget()), Budget())


def test_example_2_has_the_published_facets():
    lattice = lattice_of(EXAMPLE_2)
    for facets in (lattice.faces(2), lattice.below(lattice.top)):
        assert " ".join("".join(str(v + 1) for v in face.vertices) for face in facets) == "134 1246 1235 3456 256"
    assert lattice.f_vector == (6, 9, 5, 1)


def test_a_cube_has_the_known_f_vector():
    assert lattice_of(system_of([(0, 1)] * 6)).f_vector == (64, 192, 240, 160, 60, 12, 1)


def test_the_lattice_agrees_with_brute_force():
    for seed in range(300, 600):
        system = random_system(seed)
        lattice, expected = lattice_of(system), face_dimensions(system)
        skeleton = lattice.skeleton
        faces = [face for k in range(-1, system.size + 2) for face in lattice.faces(k)]
        assert sorted((face.sides, face.dimension) for face in faces) == sorted(expected.items()), seed
        assert lattice.f_vector == tuple(list(expected.values()).count(k) for k in range(skeleton.dimension + 1))
        assert faces[-1:] == ([lattice.top] if expected else [])
        for face in faces:
            for listed, masks in ((face.vertices, skeleton.vertex_sides), (face.rays, skeleton.ray_sides)):
                assert list(listed) == [i for i, sides in enumerate(masks) if sides & face.sides == face.sides]
            above = [f for f in faces if f.dimension == face.dimension + 1 and f.sides & face.sides == f.sides]
            below = [f for f in faces if f.dimension == face.dimension - 1 and f.sides & face.sides == face.sides]
            assert sorted(lattice.above(face), key=repr) == sorted(above, key=repr), seed
            assert sorted(lattice.below(face), key=repr) == sorted(below, key=repr), seed


def test_a_simplex_has_more_faces_than_a_machine_word_counts():
    simplex = system_of([(0, None)] * 70, [([1] * 70, None, 1)])
    lattice = lattice_of(simplex)
    assert lattice.f_vector == tuple(math.comb(71, k + 1) for k in range(71))
    assert lattice.count(35) == math.comb(71, 36)


def closed_sets(skeleton):
    closed = set(skeleton.vertex_sides)
    while more := {a & b for a in closed for b in (*skeleton.vertex_sides, *skeleton.ray_sides)} - closed:
        closed |= more
    return closed


def wide_systems():
    """More than a word of vertices or facets: simple, simplicial and neither, bounded or not."""
    signs = list(itertools.product((-1, 1), repeat=7))
    yield system_of([(0, 1)] * 7, [([2] * 7, None, 11)])
    yield system_of([(0, 1)] * 7 + [(0, None)])
    yield system_of([(None, None)] * 7, [(a, None, 1) for a in signs])
    yield system_of([(None, None)] * 7, [(a, None, 1) for a in signs[:-1]])
    yield system_of([(0, 1)] * 7, [([1] * 7, None, 3)])
    yield system_of([(0, 1)] * 6 + [(0, None)], [([1] * 6 + [-1], None, 3)])
    yield system_of([(None, None)] * 8, [([*a, 0], None, 1) for a in signs])


@pytest.mark.parametrize("system", list(wide_systems()))
def test_wide_lattices_have_every_intersection_once(system):
    lattice = lattice_of(system)
    levels = [[face.sides for face in lattice.faces(k)] for k in range(lattice.top.dimension + 1)]
    assert sorted(itertools.chain(*levels)) == sorted(closed_sets(lattice.skeleton))
    assert tuple(map(len, levels)) == lattice.f_vector == tuple(map(lattice.count, range(len(levels))))


def test_counting_obeys_the_time_limit():
    with pytest.raises(LimitReached):
        Lattice(walk(EXAMPLE_2, Budget()), Budget(-1)).count(1)


@pytest.mark.parametrize("open_ends", [0, 1])
def test_faces_keep_their_generators_when_the_kernel_renumbers_them(open_ends):
    system = system_of([(0, 1)] * 10 + [(0, None)] * open_ends)
    lattice = Lattice(enumerate_skeleton(system, Budget()), Budget())
    cube = [math.comb(10, k) * 2 ** (10 - k) for k in range(11)]
    assert lattice.f_vector == (tuple(map(sum, zip([*cube, 0], [0, *cube], strict=True))) if open_ends else tuple(cube))
    faces = list(lattice.faces(5))
    assert len({face.sides for face in faces}) == len(faces) == lattice.f_vector[5]
    assert all(face == lattice.face(5, face.sides) for face in faces[::20])
