import json
import math
from fractions import Fraction

import pytest

import facewalk as fw
from facewalk.model.result import Exact
from facewalk.report.json import result_json
from facewalk.report.text import result_text


def result(**fields):
    return fw.Result(
        **{"status": "optimal", "sense": "minimize", "method": "faces", "seconds": 0.002, "message": ""} | fields
    )


THIRD = result(
    objective=1 / 3,
    bound=1 / 3,
    gap=0.0,
    x={"x": 1 / 3, "yy": -0.0},
    exact=Exact(Fraction(1, 3), {"x": Fraction(1, 3), "yy": Fraction(0)}),
    active=["yy >= 0"],
)


def test_the_text_shows_fractions_and_omits_a_bound_that_adds_nothing():
    assert result_text(THIRD).splitlines() == [
        "status    optimal",
        "minimum   0.3333333333 (1/3)",
        "point     x  = 0.3333333333 (1/3)",
        "          yy = 0",
        "tight     yy >= 0",
        "time      0.002 s (faces)",
    ]


@pytest.mark.parametrize(("sense", "shown"), [("minimize", "0.6666666666"), ("maximize", "0.6666666667")])
def test_a_shortened_bound_is_still_a_bound(sense, shown):
    assert f"bound     {shown}" in result_text(result(status="limit", sense=sense, bound=2 / 3))


def test_a_long_point_shows_its_nonzero_coordinates():
    text = result_text(result(objective=1.0, x={f"x{k}": float(k == 400) for k in range(500)}))
    assert "x400 = 1\n          the other 499 are 0" in text
    assert len(result_text(result(objective=1.0, x={f"x{k}": 1.0 for k in range(500)})).splitlines()) < 40


def test_the_json_has_every_field_in_order():
    assert list(json.loads(result_json(THIRD)).items()) == list(
        {
            "status": "optimal",
            "sense": "minimize",
            "objective": 1 / 3,
            "bound": 1 / 3,
            "gap": 0.0,
            "x": {"x": 1 / 3, "yy": 0.0},
            "exact": {"objective": "1/3", "x": {"x": "1/3", "yy": "0"}},
            "ray": None,
            "conflict": None,
            "relaxed_by": None,
            "active": ["yy >= 0"],
            "multipliers": None,
            "multiplier_note": None,
            "method": "faces",
            "nodes": 0,
            "seconds": 0.002,
            "message": "",
            "warnings": [],
            "steps": [],
        }.items()
    )


def test_numbers_beyond_doubles_are_null_but_stay_exact():
    huge = result(objective=math.inf, gap=math.nan, exact=Exact(Fraction(10**5000), {}))
    data = json.loads(result_json(huge))
    assert (data["objective"], data["gap"], data["exact"]["objective"]) == (None, None, "1" + "0" * 5000)
    assert "0" * 5000 in repr(huge)


def test_a_result_evaluates_expressions_at_its_exact_point():
    x = fw.variables("x")
    assert THIRD.value(3 * x - 1) == 0
    assert THIRD.exact["objective"] == THIRD.exact.objective
    assert str(THIRD) == "optimal: objective 0.3333333333 at x = 0.3333333333, yy = 0"
    with pytest.raises(fw.ModelError, match="z is not a variable"):
        THIRD.value(fw.variables("z"))
    with pytest.raises(fw.ModelError, match="undefined"):
        THIRD.value(fw.log(-x))
    with pytest.raises(fw.ModelError, match="no point"):
        result(status="infeasible").value(x)
