import pytest

import facewalk as fw

x1, x2 = fw.variables("x1 x2")


def example_1():
    return fw.Polyhedron([[5, -1]], [30], bounds=[(0, 5), (None, None)])


def test_example_1_has_the_published_form():
    form = example_1().parametric()
    assert str(form) == "x1 = 5*λ2\nx2 = -30*λ1 - 5*λ2 + μ\nλ1, λ2, μ >= 0\nλ1 + λ2 = 1"
    assert str(form.objective(x1**3 + x2)) == "125*λ2^3 - 30*λ1 - 5*λ2 + μ"


def test_a_face_of_example_2_keeps_the_numbers_of_its_vertices():
    region = fw.Polyhedron([[1, 1, 1], [3, 0, 1]], [10, 24], bounds=(0, None))
    form = region.parametric(region.faces(2)[0])
    assert form.parameters == ("λ1", "λ3", "λ4")
    assert [str(x) for x in form.x] == ["0", "10*λ3", "10*λ4"]


def test_example_3_is_multiplied_out():
    region = fw.Polyhedron([[1, 1], [2, 1], [1, -4]], [4, 5, -2], bounds=(0, None))
    assert region.vertices == ((0, 0.5), (2, 1), (0, 4), (1, 3))
    assert str(region.parametric().objective(-4 * x1**3 + 3 * x1 - 6 * x2)) == (
        "-32*λ2^3 - 48*λ2^2*λ4 - 24*λ2*λ4^2 - 4*λ4^3 - 3*λ1 - 24*λ3 - 15*λ4"
    )


def test_example_4_has_the_published_objectives():
    region = example_1()
    for linear in (30 * x1 - 4 * x2, [30, -4], lambda x: x @ [30, -4]):
        assert str(region.parametric().objective(linear)) == "120*λ1 + 170*λ2 - 4*μ"
    on_rays = [region.parametric(face).objective(x1 - x2**2 + 4 * x2) for face in region.faces(1) if face.rays]
    assert list(map(str, on_rays)) == ["-μ^2 + 64*μ - 1020", "-μ^2 + 14*μ - 40"]


def test_lines_and_several_rays_are_numbered():
    form = fw.Polyhedron(bounds=[(1, None), (None, 0), (None, None)]).parametric()
    assert str(form) == "x1 = μ1 + 1\nx2 = -μ2\nx3 = ν1\nμ1, μ2 >= 0\nν1 free"


def test_other_functions_and_huge_powers_keep_their_shape():
    form = example_1().parametric()
    assert str(form.objective(fw.log(x1 * x1 + 1) / x1)) == "log(25*λ2^2 + 1)/(5*λ2)"
    assert str(form.objective(x2**1000)) == "(-30*λ1 - 5*λ2 + μ)^1000"


def test_a_vertex_has_no_parameters():
    region = example_1()
    assert str(region.parametric(region.faces(0)[1]).objective(x1**3 / 2 + x2)) == "57.5"


def test_many_vertices_are_substituted_without_expanding():
    form = fw.Polyhedron(bounds=[(0, 1)] * 10).parametric()
    assert str(form.objective(x1 * x2)) == f"({form.x[0]})*({form.x[1]})"


def test_strangers_are_refused():
    region = example_1()
    with pytest.raises(fw.ModelError, match="uses y"):
        region.parametric().objective(fw.variables("y"))
    with pytest.raises(fw.ModelError, match="3 coefficients for 2 variables"):
        region.minimize([1, 2, 3])
    with pytest.raises(fw.ModelError, match="not a face of this region"):
        region.parametric(fw.Polyhedron(bounds=[(0, 1)] * 2).faces(1)[0])
