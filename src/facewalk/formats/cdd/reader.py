"""Reading a listing: free text and options, `begin`, the size, the rows, `end`, and more options.

Rows are a stream of numbers, so they may be wrapped. Options that only steer cdd or lrs are passed over.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ZERO, Vector
from facewalk.formats.cdd.entries import read_entries, word_offset
from facewalk.formats.source import Source
from facewalk.linear.system import Row, System

if TYPE_CHECKING:
    from facewalk.polyhedra.generators import Generators

MAX_COLUMNS = 10_000
# lrs writes stars for a count that it doesn't know yet, and lines that start with V# or F# among the rows.
_COMMENT = r"[*#VF](?<!\S.)(?:(?<=[VF])#|(?<=[*#])(?!\*{4,30}[ \t]+[0-9]+[ \t]+[a-z])).*"
_BEGIN = r"(?im)^[ \t]*(?:[HV]-representation[ \t]+)?begin(?=[ \t]*(?:$|[0-9*]))"
_SIZE = r"\s+([0-9]{1,18}|\*+)\s+([0-9]{1,18})\s+([A-Za-z]+)"
_OPTION = r"(?im)^[ \t]*([a-z][-a-z_]*)(.*)"
_LINEARITY = ("linearity", "equality", "partial_enum")
_SENSES = ("maximize", "minimize", "maximise", "minimise")


class Reader:
    """The parts of a listing. ``_text`` has blanks in place of comments, so its offsets are the source's."""

    def __init__(self, source: Source, suffix: str, budget: Budget) -> None:
        self._source, self._suffix, self._budget = source, suffix, budget
        self._text = re.sub(_COMMENT, lambda comment: " " * len(comment[0]), source.text)
        self._size = self._find_size()
        self._width = int(self._size[2])
        self._end = self._find_end()
        option = re.compile(_OPTION)
        self._options = [*option.finditer(self._text, 0, self._size.start()), *option.finditer(self._text, self._end)]
        if second := re.compile(_BEGIN).search(self._text, self._end):
            raise source.error(second.end() - 5, "a second listing begins here, but a file may hold only one")

    def region(self) -> System | Generators:
        rows = self._rows()
        linearity = self._linearity(len(rows))
        return self._generators(rows, linearity) if self._lists_generators() else self._system(rows, linearity)

    def objective(self) -> tuple[bool, Vector]:
        """Whether to maximise, and the constant followed by the coefficients."""
        found = [option for option in self._named(*_SENSES) if option.start() > self._end]
        if not found:
            message = f"there is no objective: after 'end', add 'maximize' or 'minimize' and {self._width} numbers"
            raise self._source.error(self._end, f"{message}, the constant first")
        if len(found) > 1:
            raise self._source.error(found[1].start(1), "this is a second objective, but a problem has only one")
        numbers = self._numbers_after(found[0])
        if len(numbers) != self._width:
            message = f"the objective needs {self._width} numbers, the constant first, but has {len(numbers)}"
            raise self._source.error(found[0].start(1), message)
        return found[0][1].lower().startswith("max"), numbers

    def _find_size(self) -> re.Match[str]:
        begin = re.search(_BEGIN, self._text)
        if begin is None:
            raise self._source.error(0, "there is no line 'begin', which comes before the rows of a .ine or .ext file")
        size = re.compile(_SIZE).match(self._text, begin.end())
        if size is None:
            offset = len(self._text) - len(self._text[begin.end() :].lstrip())
            raise self._source.error(offset, "expected the numbers of rows and columns and a type, as in '6 4 integer'")
        if size[3].lower() not in ("integer", "rational", "real"):
            raise self._source.error(size.start(3), "the type of the numbers must be integer, rational or real")
        if not 1 <= int(size[2]) <= MAX_COLUMNS:
            raise self._source.error(size.start(2), f"the number of columns must be from 1 to {MAX_COLUMNS}")
        return size

    def _find_end(self) -> int:
        end = re.compile(r"(?:end|End|END)(?<!\S...)(?!\S)").search(self._text, self._size.end())
        mark = self._text.find("INCOMPLETE", self._size.end())
        if mark >= 0:
            raise self._source.error(mark, "this listing is incomplete: the run that wrote it was cut short")
        if end is None:
            raise self._source.error(len(self._text.rstrip()), "'end' is missing, so the listing may be incomplete")
        return end.start()

    def _rows(self) -> list[Vector]:
        entries = read_entries(self._source, self._text, self._size.end(), self._end, self._budget)
        count = int(self._size[1]) if self._size[1].isdigit() else -(-len(entries) // self._width)
        if len(entries) != count * self._width:
            raise self._miscount(len(entries))
        return list(zip(*[iter(entries)] * self._width, strict=True))

    def _miscount(self, entries: int) -> ModelError:
        """Blame one line if most lines are whole rows, and otherwise the size."""
        start, width = self._size.end(), self._width
        lengths = [length for line in self._text[start : self._end].split("\n") if (length := len(line.split()))]
        odd = [number for number, length in enumerate(lengths) if length != width]
        if odd and 2 * len(odd) <= len(lengths):
            offset = word_offset(self._text, start, odd[0] * width)
            return self._source.error(offset, f"this row has {lengths[odd[0]]} numbers, but there are {width} columns")
        found = f"{entries} numbers" if entries % width else f"{entries // width} rows"
        return self._source.error(self._size.start(1), f"the size is {self._size[1]} by {width}, but {found} follow")

    def _named(self, *names: str) -> list[re.Match[str]]:
        """The options with one of the names. A line of words that merely starts with one is a title."""
        return [o for o in self._options if o[1].lower() in names and not o[2].lstrip()[:1].isalpha()]

    def _numbers_after(self, option: re.Match[str]) -> Vector:
        """They run up to the next line that starts with a word."""
        following = re.compile(_OPTION).search(self._text, option.end())
        stop = following.start() if following else len(self._text)
        return tuple(read_entries(self._source, self._text, option.end(1), stop, self._budget))

    def _linearity(self, count: int) -> set[int]:
        chosen: set[int] = set()
        # For an empty region, lrs names lines that it then doesn't list.
        for option in self._named(*_LINEARITY) if count or self._size[1].isdigit() else ():
            numbers = self._numbers_after(option)
            if not numbers or numbers[0] != len(numbers) - 1:
                message = f"'{option[1]}' takes a count and then that many row numbers, as in '{option[1]} 2 1 4'"
                raise self._source.error(option.start(1), message)
            for index, number in enumerate(numbers[1:], 1):
                if number.q != 1 or not 1 <= number <= count:
                    offset = word_offset(self._text, option.end(1), index)
                    raise self._source.error(offset, f"there is no such row: they are numbered from 1 to {count}")
                chosen.add(int(number.p) - 1)
        return chosen

    def _lists_generators(self) -> bool:
        stated = [o for o in self._options if o[1].lower() in ("h-representation", "v-representation")]
        for option in stated:
            if option[1].lower() != stated[0][1].lower():
                raise self._source.error(option.start(1), f"this contradicts '{stated[0][1]}' above")
        if stated:
            return stated[0][1][0] in "Vv"
        return self._suffix == ".ext" or any(option.start() > self._end for option in self._named("hull"))

    def _system(self, rows: list[Vector], linearity: set[int]) -> System:
        made = []
        for i, row in enumerate(rows):
            self._budget.check()
            terms = tuple([term for term in enumerate(row[1:]) if term[1] is not ZERO])
            made.append(Row(terms, -row[0], -row[0] if i in linearity else None))
        n = self._width - 1
        return System((ZERO if self._named("nonnegative") else None,) * n, (None,) * n, tuple(made))

    def _generators(self, rows: list[Vector], linearity: set[int]) -> Generators:
        from facewalk.polyhedra.generators import Generators

        for i, row in enumerate(rows):
            if row[0] < 0 and i not in linearity:
                offset = word_offset(self._text, self._size.end(), i * self._width)
                raise self._source.error(offset, "a row of a V-representation starts with 1 for a point or 0 for a ray")
        one_way = [row for i, row in enumerate(rows) if i not in linearity]
        return Generators.of_cone(self._width - 1, one_way, [rows[i] for i in sorted(linearity)], self._budget)
