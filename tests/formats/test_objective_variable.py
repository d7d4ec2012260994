import math
from fractions import Fraction

import pytest
from formats.samples import read

from facewalk.base.errors import ModelError

LP = "Minimize\n 2 z + x\nSubject To\n e1: 4 z + 12 x - [ 4 x ^2 ] = 4\nBounds\n z free\n x <= 3\nEnd\n"
MPS = """ROWS
 N obj
 G e1
COLUMNS
 z obj 2 e1 4
 x obj 1 e1 12
RHS
 r e1 4
BOUNDS
 FR b z
 UP b x 3
QCMATRIX e1
 x x -4
ENDATA
"""
MODEL = "min 2z + x\nst\n{}\n0 <= x <= 3\n"
ROWS = ["z = x^2 - 3x + 1", "x^2 - 3x + 1 <= z", "-9 <= (x*(x - 3) - z)/2 <= -1/2", "z + 3x >= 1 + x^2; z free"]


@pytest.mark.parametrize(
    ("name", "text"), [("a.lp", LP), ("a.mps", MPS), *[("a.model", MODEL.format(row)) for row in ROWS]]
)
def test_the_variable_is_substituted_out_and_still_reported(tmp_path, name, text):
    problem = read(tmp_path, name, text)
    result = problem.solve()
    assert problem.variables == ("x",)
    assert result.exact.objective == Fraction(-9, 8)
    assert result.exact.x == {"x": Fraction(5, 4), "z": Fraction(-19, 16)}
    assert result.x == {"x": 1.25, "z": -1.1875}


def test_each_of_several_rows_may_define_its_own_variable(tmp_path):
    result = read(tmp_path, "a.model", "max u - v\nst\nu <= log(x)\nv = x^2/8\n1 <= x <= 5").solve()
    assert result.objective == pytest.approx(math.log(2) - 0.5)
    assert result.x["u"] == pytest.approx(math.log(result.x["x"]))


@pytest.mark.parametrize(
    ("row", "hint"),
    [
        ("z <= x^2", "direction"),
        ("z = x^2; z >= 1", "if that were free"),
        ("z = x^2; z + x <= 9", "no other row"),
        ("z = x^2; z >= x^3", ""),
        ("z = x^2 + z^2", ""),
        ("y = x^2", ""),
        ("2 <= z - x^2 <= 1", ""),
    ],
)
def test_a_row_that_restricts_more_than_the_variable_is_refused(tmp_path, row, hint):
    with pytest.raises(ModelError, match=f"3:.*'r': constraints must be linear.*{hint}"):
        read(tmp_path, "a.model", MODEL.format(f"r: {row}"))
