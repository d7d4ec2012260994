import pytest
from solving import parsed

from facewalk.base.errors import ModelError


def message(text):
    with pytest.raises(ModelError) as caught:
        parsed(text, "a.model")
    return str(caught.value)


# "@" marks where the caret belongs.
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("@x + y", "'minimize' or 'maximize'"),
        ("min x +@", "end of the file"),
        ("min 1/2@x", "two ways"),
        ("min x/2 @(y + 1)", "two ways"),
        ("min x^2@y", "where the exponent ends"),
        ("min x^@1/2", "needs brackets"),
        ("min √2@x", "where the root ends"),
        ("min |x - 2|@y| - 1|", "opens or closes"),
        ("min @2e1 + e1", "2*e1"),
        ("min @2e-1 st e >= 0", "2*e"),
        ("min x/@e", "Euler"),
        ("min x st 1 <= x <= @e", "Euler"),
        ("min @e^x st e >= 1", "Euler"),
        ("min 1@,5x", "comma between digits"),
        ("min (1@,5x)", "comma between digits"),
        ("min x st x <= 1@,5", "comma between digits"),
        ("min x st x <= 1 @000", "no spaces"),
        ("min x st x @< 1", "write '<='"),
        ("min @sin x", "write sin(...)"),
        ("min @foo(x)", "unknown function 'foo'"),
        ("min @foo(x, y)", "unknown function 'foo'"),
        ("min @x(1) + x(2)", "x[1]"),
        ("min @log(x, 2)", "one argument"),
        ("min @(x + y\nst x >= 0", "not closed"),
        ("min (x + y@]", "expected ')'"),
        ("min x@)", "expected an operator"),
        ("min x @% cost", "comments start with #"),
        ("min x1 + @... + x5", "write out"),
        ("min x + @nan", "reserved word"),
        ("min x\n - y @<= 3", "subject to"),
        ("min z = x st @z <= 3", "names the objective"),
        ("min x\n@max y", "one objective"),
        ("min x st\n@int x", "'x' can't be declared"),
        ("min x st\nx <= 1\n@Binary\n y", "'y' can't be declared"),
        ("min x st x, y >= 0 @integer", "'x', 'y' can't be declared"),
        ("min x st x, y >= 0, @integer", "'x', 'y' can't be declared"),
        ("min x st x >= 0 and @integer", "'x' can't be declared"),
        ("min x st area: @x*y <= 1", "'area'"),
        ("min x st @x + y\nx >= 0", "no <=, >= or ="),
        ("min x st @0 <= x >= 1", "same way"),
        ("min x st x >= @inf", "infinite bound"),
        ("min x st @pi >= 0", "'pi' is the constant"),
        ("min x st 5 <= x, @y <= 3", "empty range"),
        ("min x st x <= 4 @y <= 3", "new row"),
        ("min x st x <= 4  @(2)", "remark"),
        ("min x st x <= 4 @hours\n2x >= 1 hours", "may be a unit"),
        ("min x st\n@(2) x <= 4", "row's number"),
        ("min x st\n@12. x <= 4\n", "row's number"),
        ("min x st\n0 <= x\n  @- y <= 1\n", "may continue"),
        ("min x st\nx <= 4\n@- y\n- z <= 1", "may continue"),
        ("min x st x <= 1\n@end\nx >= 0", "more follows"),
        ("min x@/(2 - 2)", "division by zero"),
        ("min x + @0^-1", "division by zero"),
        ("min @1e999999999 x", "limit"),
        ("min 9^@9^9^9", "limit"),
        ("min @(9^9999)^9999", "limit"),
        ("min 1e9999*1e9999*1e9999@*1e9999", "limit"),
    ],
)
def test_an_error_names_its_cause_and_place(text, cause):
    before = text.partition("@")[0].split("\n")
    heading, shown, caret = message(text.replace("@", "")).split("\n")
    assert heading.startswith(f"a.model:{len(before)}:{len(before[-1]) + 1}: ")
    assert cause in heading
    assert shown.startswith(f"  {before[-1]}".rstrip())
    assert caret == " " * (2 + len(before[-1])) + "^"


@pytest.mark.parametrize("piece", ["(", "-", "2^", "abs(", "|", "9"])
def test_endless_nesting_and_digits_are_refused(piece):
    assert "beyond the limit" in message("min " + piece * 100_000 + "x")


def test_a_long_line_is_clipped_around_the_caret():
    _, shown, caret = message("min " + "x + " * 1000 + "$" + " + x" * 1000).split("\n")
    assert len(shown) < 120
    assert shown[caret.index("^")] == "$"


def test_the_caret_allows_for_wide_characters():
    assert message("min 产量 + $").endswith("\n" + " " * 13 + "^")
