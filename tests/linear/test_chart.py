import pytest
from flint import fmpq
from regions import face_dimensions, inequalities, product, random_system, system_of

from facewalk.linear.chart import chart


def test_a_chart_covers_the_hull_of_its_face_in_original_variables():
    for seed in range(150):
        system = random_system(seed)
        rows = inequalities(system)
        for sides, dimension in face_dimensions(system).items():
            hull = chart(system, sides)
            y = [fmpq(3 * i - 7, 5) for i in range(dimension)]
            x = hull.point(y)
            assert [x[j] for j in hull.free] == y
            assert all(product(a, x) == b for s, (a, b) in rows.items() if sides >> s & 1)
            assert all(abs(entry) <= 8 for entry in hull.basis.entries())


@pytest.mark.parametrize(("row", "free"), [([1e-10, 1], (0,)), ([1, 1e-10], (1,))])
def test_the_variable_with_the_tiny_coefficient_stays_free(row, free):
    hull = chart(system_of([(None, None)] * 2, [(row, 1, 1)]), 0)
    assert hull.free == free
    assert sorted(hull.point([fmpq(2)])) == [1 - fmpq(2, 10**10), 2]
