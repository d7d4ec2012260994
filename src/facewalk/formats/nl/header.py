"""The ten lines that open an NL file, and the names that the files beside it give."""

from __future__ import annotations

import os
from dataclasses import dataclass

from facewalk.base.errors import ModelError
from facewalk.formats.nl.lines import Lines
from facewalk.formats.text import read_text

_LEAST_COUNTS = (3, 2, 2, 2, 2, 2, 2, 2, 3)


@dataclass(frozen=True)
class Header:
    options: tuple[int, ...]
    variables: int
    rows: int
    objectives: int
    row_terms: int
    objective_terms: int
    integers: tuple[range, ...]


def read_header(lines: Lines, length: int) -> Header:
    """``length`` is that of the text, which no honest count exceeds."""
    first, *options = lines.words("the header")
    if first[0] not in "gG":
        raise lines.error("this is not a text NL file, which starts with 'g'")
    echoed = tuple(map(lines.count, options[: lines.count(first[1:] or "0")]))
    table = []
    for least in _LEAST_COUNTS:
        words = lines.words(f"a header line of at least {least} numbers", least)
        table.append([*map(lines.count, words), 0, 0, 0])
    sizes, _, _, nonlinear, _, discrete, terms, _, _ = table
    if max(sizes[:3]) > length:
        raise lines.error(f"the file is cut short: it can't hold the {max(sizes[:3])} items that its header declares")
    # The integer variables come last in each group: nonlinear in both, in rows, in objectives, and linear.
    ends = (nonlinear[2], nonlinear[0], nonlinear[1], sizes[0])
    counts = (*discrete[2:5], discrete[0] + discrete[1])
    integers = tuple(range(end - count, end) for end, count in zip(ends, counts, strict=True) if count)
    if any(group.start < 0 or group.stop > sizes[0] for group in integers):
        raise lines.error("the header's counts of integer variables don't fit its count of variables")
    return Header(echoed, sizes[0], sizes[1], sizes[2], terms[0], terms[1], integers)


def read_names(path: str, suffix: str, size: int, spare: int, warnings: list[str]) -> list[str]:
    """The first ``size`` names in STUB.col or STUB.row, which may list ``spare`` more, or else v0, v1 or c0, c1."""
    stub = os.path.splitext(path[:-3] if path.lower().endswith(".gz") else path)[0]
    endings = (suffix, suffix + ".gz", suffix.upper())
    found = next((stub + ending for ending in endings if os.path.isfile(stub + ending)), None)
    if found and size:
        try:
            names = [name for line in read_text(found).split("\n") if (name := line.strip())]
            if not size <= len(names) <= size + spare or len(set(names[:size])) < size:
                raise ModelError(f"{found}: expected {size} different names")
            return names[:size]
        except ModelError as error:
            warnings.append(f"names are not used from {error}")
    return [f"{'v' if suffix == '.col' else 'c'}{k}" for k in range(size)]
