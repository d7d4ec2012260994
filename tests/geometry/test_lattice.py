from regions import EXAMPLE_2, face_dimensions, random_system, system_of

from facewalk.base.budget import Budget
from facewalk.geometry.lattice import Lattice
from facewalk.geometry.walk import walk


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
