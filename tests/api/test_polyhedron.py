import pickle
import re
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from regions import random_system
from scipy.optimize import Bounds
from scipy.sparse import csr_matrix

import facewalk as fw
from facewalk.api.polyhedron import polyhedron_of
from facewalk.base.budget import Budget, LimitReached
from facewalk.polyhedra.enumeration import skeleton_of
from facewalk.polyhedra.region import Region


@pytest.mark.parametrize("matrix", [list, np.array, csr_matrix, lambda a: csr_matrix(a).todense()])
@pytest.mark.parametrize("bounds", [(0, None), [(0, np.inf)] * 3, Bounds(0, np.inf), np.array([[0, np.inf]] * 3)])
def test_lists_and_arrays_give_example_2(matrix, bounds):
    region = fw.Polyhedron(matrix([[1, 1, 1], [3, 0, 1]]), [10, 24], bounds=bounds)
    assert region.vertices == ((0, 0, 0), (8, 0, 0), (0, 10, 0), (0, 0, 10), (8, 2, 0), (7, 0, 3))
    assert (region.dimension, region.f_vector, region.variables) == (3, (6, 9, 5, 1), ("x1", "x2", "x3"))
    assert region.faces(2)[0].vertices == (0, 2, 3)
    assert sorted(face.vertices for face in region.faces(1)) == sorted(region.edges)


def test_floats_are_taken_as_written():
    region = fw.Polyhedron(A_eq=[[0.1, 0.3]], b_eq=np.array([[1.0]]), bounds=(0, None), variables="a b")
    assert sorted(region.vertices) == [(0, Fraction(10, 3)), (10, 0)]
    assert pickle.loads(pickle.dumps(region)).faces(1) == region.faces(1)


def test_a_strip_has_a_line_and_no_face_of_dimension_0():
    strip = fw.Polyhedron([[1, 1], [-1, -1], [1, 0]], [1, 0, np.inf])
    assert (strip.f_vector, strip.faces(0), len(strip.vertices)) == ((0, 2, 1), (), 2)
    assert strip.lines in (((1, -1),), ((-1, 1),))


def test_an_empty_region_has_nothing():
    empty = fw.Polyhedron(bounds=[(1, 0)])
    assert (empty.dimension, empty.vertices, empty.f_vector, empty.faces(0)) == (-1, (), (), ())
    with pytest.raises(fw.ModelError, match="empty"):
        empty.parametric()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": [[1, 2], [3]], "b": [1, 2]}, "A[1] has 1 entries, but A[0] has 2"),
        ({"A": [[1, 2]], "b": [1, 2]}, "A has 1 rows, but b has 2"),
        ({"A": [1, 2], "b": [1]}, "A[0] must be a list of numbers"),
        ({"A": [[1, np.nan]], "b": [1]}, "A[0][1]: nan is not a finite number"),
        ({"A": [["1"]], "b": [1]}, "A[0][0]: expected a real number"),
        ({"A": [[1]], "b": [-np.inf]}, "b[0]: -inf"),
        ({"A": [[1]], "b": [1], "A_eq": [[1, 1]], "b_eq": [1]}, "A is for 1 variables, but A_eq is for 2"),
        ({"bounds": [(0, 1), (0, 1, 2)]}, "bounds[1] must be a (lower, upper) pair"),
        ({"bounds": [(0, 1)] * 2, "variables": "x"}, "variables has 1 names"),
        ({"variables": "x x"}, "x is listed twice"),
        ({}, "number of variables is unknown"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(fw.ModelError, match=re.escape(message)):
        fw.Polyhedron(**arguments)


def test_redundant_points_leave_the_hull():
    square = fw.Polyhedron.from_vertices([(0, 0, 1), (2, 0, 1), (1, 1, 1), (0, 2, 1), (2, 2, 1), (1, 0, 1), (0, 0, 1)])
    assert sorted(square.vertices) == [(0, 0, 1), (0, 2, 1), (2, 0, 1), (2, 2, 1)]
    assert len(square._system.rows) == 5


def test_generators_give_back_their_region():
    for seed in range(200):
        region = polyhedron_of(Region(random_system(seed)))
        if region.vertices:
            again = fw.Polyhedron.from_vertices(region.vertices, rays=region.rays, lines=region.lines)
            assert again.f_vector == region.f_vector
            codimension = len(region.variables) - region.dimension
            assert len(again._system.rows) == len(region.faces(region.dimension - 1)) + codimension
            for one, other in ((region, again), (again, region)):
                skeleton = skeleton_of(one._region, Budget())
                for ray in (*skeleton.rays, *skeleton.lines, [0] * len(one.variables)):
                    for x in skeleton.vertices:
                        assert other._system.contains([a + 1000 * b for a, b in zip(x, ray, strict=True)])


def test_only_a_complete_enumeration_is_kept():
    cube = fw.Polyhedron(bounds=[(0, 1)] * 3)
    with pytest.raises(LimitReached):
        skeleton_of(cube._region, Budget(-1))
    first, seen = skeleton_of(cube._region, Budget()), []
    assert skeleton_of(cube._region, Budget(), seen.append) is first
    assert len(seen) == 8


def test_enumeration_does_not_import_numpy():
    code = "import sys, facewalk; facewalk.Polyhedron(bounds=[(0, 1)]).f_vector; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
