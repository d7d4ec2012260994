import gzip
import io
import random
import re
from fractions import Fraction

import pytest

import facewalk as fw
from facewalk.base.budget import Budget, LimitReached
from facewalk.formats import read_region

TRIANGLE = "H-representation\nbegin\n3 3 integer\n0 1 0\n0 0 1\n2 -1 -2\nend\n"
CORNERS = [(0, 0), (0, 1), (2, 0)]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="a.ine"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        TRIANGLE,
        "a title\nlinearity test\n* begin\nbegin\n3 3 rational 0\n1/3 0 0 0\n+1 1 -1/2\n-1\nend\nincidence\nmaxdepth 3",
        "begin\n 3 3 real\n0. 1.0 0 # x >= 0\n**** banner ****\n0 .0 1E-3\n0.2 −0.1 -2e-1 * last\nend * done",
        "H-representation begin 3 3 integer\n0 1 0 0 0 1 2 -1 -2 end",
        "name\nH-representation\nnonnegative\nbegin\n1 3 integer\n2 -1 -2\nend\n",
        "*lrs\nV-representation\nbegin\n***** 3 rational\nV#1 R#0 B#1 h=0\n 1 0 0\n 1 0 1\n 2 4 0\nend\n*Totals",
        "begin\n4 3 integer\n1 0 0\n1 0 1\n1 2 0\n1 1 0\nend\nhull\n",
    ],
)
@pytest.mark.parametrize("name", ["a.ine", "a.txt"])
def test_every_spelling_gives_the_same_triangle(saved, text, name):
    assert sorted(fw.Polyhedron.from_file(saved(text, name)).vertices) == CORNERS


def test_standard_input_and_gzip_are_recognised(tmp_path, monkeypatch):
    (tmp_path / "a.ine.gz").write_bytes(gzip.compress(TRIANGLE.encode("utf-16")))
    monkeypatch.setattr("sys.stdin", io.StringIO(TRIANGLE))
    assert [sorted(fw.Polyhedron.from_file(path).vertices) for path in (tmp_path / "a.ine.gz", "-")] == [CORNERS] * 2


@pytest.mark.parametrize("opening", ["", "subject to\n", "max x st ", "where "])
def test_a_model_gives_a_region_with_or_without_an_objective(saved, opening):
    region = fw.Polyhedron.from_file(saved(opening + "x + 2y <= 2\nx, y >= 0", "a.model"))
    assert (region.variables, sorted(region.vertices)) == (("x", "y"), CORNERS)


@pytest.mark.parametrize("text", ["linearity 1 3\n" + TRIANGLE, TRIANGLE + "equality 1\n3\n"])
def test_linearity_makes_equalities(saved, text):
    assert sorted(fw.Polyhedron.from_file(saved(text)).vertices) == CORNERS[1:]


@pytest.mark.parametrize(
    ("text", "f_vector"),
    [
        ("begin\n2 3 integer\n0 1 0\n0 0 1\nend", (1, 2, 1)),
        ("linearity 1 2\nbegin\n2 3 integer\n0 1 0\n0 0 1\nend", (0, 1, 1)),
        ("linearity 2 1 2\nbegin\n2 3 integer\n1 1 0\n1 0 1\nend", (0, 1)),
        ("begin\n0 3 rational\nend", ()),
        ("linearity 2 1 2\nbegin\n***** 3 rational\nend\nNo feasible solution", ()),
    ],
)
def test_cones_lines_and_empty_listings_of_generators(saved, text, f_vector):
    assert fw.Polyhedron.from_file(saved(text, "a.ext")).f_vector == f_vector


def test_real_and_long_entries_are_exact(saved):
    region = fw.Polyhedron.from_file(saved(f"begin 2 2 real\n-0.1 3\n1{'0' * 5000} -1\nend"))
    assert sorted(region.vertices) == [(Fraction(1, 30),), (10**5000,)]


def test_a_listing_longer_than_one_chunk_is_read_whole(saved):
    rows = "".join(f"{i} {-i}/7\n" for i in range(1, 20001))
    system = read_region(saved(f"begin\n20000 2 rational\n{rows}end"), Budget())[0]
    assert [(row.lower, 7 * row.terms[0][1]) for row in system.rows] == [(-i, -i) for i in range(1, 20001)]
    with pytest.raises(LimitReached):
        read_region(saved(TRIANGLE), Budget(-1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("begin\n", "", "1:1: there is no line 'begin'"),
        ("3 3 integer", "3 integer", "3:1: expected the numbers of rows and columns"),
        ("integer", "float", "3:5: the type"),
        ("3 3", "3 99999", "3:3: the number of columns must be from 1 to 10000"),
        ("3 3", "4 3", "3:1: the size is 4 by 3, but 3 rows follow"),
        ("3 3", "2 3", "3:1: the size is 2 by 3, but 3 rows follow"),
        ("0 0 1", "0 1", "5:1: this row has 2 numbers"),
        ("-2", "-2,5", "6:6: expected a number"),
        ("-2", "2*3", "6:6: expected a number"),
        ("-2", "1_0", "6:6: expected a number"),
        ("-2", "nan", "6:6: expected a number"),
        ("-2", "1/0", "6:6: this fraction divides by zero"),
        ("-2", "1e99999", "6:6: the exponent"),
        ("end\n", "", "6:8: 'end' is missing"),
        ("end\n", "INCOMPLETE: interrupted\nend", "7:1: this listing is incomplete"),
        ("begin", "linearity 2 1\nbegin", "2:1: 'linearity' takes a count"),
        ("begin", "linearity 1 4\nbegin", "2:13: there is no such row"),
        ("begin", "V-representation\nbegin", "2:1: this contradicts"),
        ("end\n", "end\n" + TRIANGLE, "9:1: a second listing"),
        ("H-representation\nbegin\n3 3 integer\n0", "V-representation\nbegin\n3 3 integer\n-1", "4:1: a row of a V"),
    ],
)
def test_errors_name_the_place(saved, old, new, message):
    with pytest.raises(fw.ModelError, match=re.escape(f"a.ine:{message}")):
        fw.Polyhedron.from_file(saved(TRIANGLE.replace(old, new)))


@pytest.mark.parametrize("region", [TRIANGLE, "V-representation\nbegin\n3 3 integer\n1 0 0\n1 2 0\n1 0 1\nend\n"])
@pytest.mark.parametrize(("line", "value"), [("maximize\n 1 1/2 3\ndebug", 4), ("minimize 0.5 -1 0", -1.5)])
def test_the_objective_follows_the_rows(saved, region, line, value):
    result = fw.read(saved(region + line)).solve()
    assert (result.status, result.objective) == ("optimal", value)


def test_rows_are_named_by_their_numbers(saved):
    result = fw.read(saved(TRIANGLE.replace("2 -1", "-2 -1") + "maximize 0 1 1")).solve()
    assert sorted(result.conflict) == ["row 1", "row 2", "row 3"]


@pytest.mark.parametrize(
    ("line", "message"),
    [("", "there is no objective"), ("maximize 1 2", "needs 3 numbers"), ("maximize 0 1 1\nminimize 0 1 1", "second")],
)
def test_a_problem_needs_one_whole_objective(saved, line, message):
    with pytest.raises(fw.ModelError, match=message):
        fw.read(saved(TRIANGLE + line))


def test_damaged_listings_are_read_or_refused_with_a_place(saved):
    rng = random.Random(1)
    pieces = [*"0123-+/.e*# \n", "", "", "end", "begin", "linearity 1 ", "V-representation\n", "*****", "٣", "9" * 30]
    outcomes = set()
    for _ in range(800):
        text = rng.choice("HV") + TRIANGLE[1:].replace("begin", "linearity 1 2\nbegin") + "maximize 0 1 1\n"
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(text))
            text = text[:place] + rng.choice(pieces) + text[place + rng.randint(0, 2) :]
        try:
            fw.read(saved(text))
            outcomes.add("read")
        except fw.ModelError as error:
            assert re.search(r"a\.ine:\d+:\d+: ", str(error)), text
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
