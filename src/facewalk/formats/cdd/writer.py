"""The text of a listing. cdd and lrs read one only if its size line has the true number of rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from facewalk.base.integers import cleared, direction
from facewalk.base.numbers import ONE, ZERO, Vector
from facewalk.linear.system import Row

UNKNOWN_COUNT = "*****"
_NAME_LENGTH = 60


def opening(kind: str, linearity: int, names: Sequence[str] | None) -> str:
    """What comes before the number of rows. ``kind`` is H or V, and the first ``linearity`` rows go both ways."""
    # cdd looks for keywords even in comments: the quotes keep it from taking a name for one.
    text = "* variables: " + " ".join([f"'{name[:_NAME_LENGTH]}'" for name in names]) + "\n" if names else ""
    text += f"{kind}-representation\n"
    if linearity:
        text += f"linearity {linearity} {' '.join(map(str, range(1, linearity + 1)))}\n"
    return text + "begin\n"


def size_line(count: str, variables: int) -> str:
    return f"{count} {variables + 1} rational\n"


def generator_rows(kind: int, vectors: Iterable[Vector]) -> str:
    """``kind`` is 1 for points and 0 for directions."""
    return "".join([" ".join(map(str, (kind, *vector))) + "\n" for vector in vectors])


def constraint_row(row: Row, variables: int) -> str:
    """A row that has an upper bound, in the least integers."""
    entries = [row.upper] + [ZERO] * variables
    for j, a in row.terms:
        entries[j + 1] = -a
    return " ".join(map(str, direction(cleared(entries)[0]))) + "\n"


def whole_space(variables: int) -> str:
    """1 >= 0, since lrs refuses a listing without rows."""
    return constraint_row(Row((), None, ONE), variables)
