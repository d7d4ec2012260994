"""The rows of a model: their labels and sides, and where one ends and the next begins."""

from __future__ import annotations

import re

from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, ZERO
from facewalk.formats.modelfile.chains import Chain, Side, constraints, spread_lists
from facewalk.formats.modelfile.characters import LETTER
from facewalk.formats.modelfile.expressions import SIGNS, ExpressionParser
from facewalk.formats.modelfile.monomials import SHORT_NUMBER
from facewalk.formats.modelfile.names import Names
from facewalk.formats.modelfile.nonlinear import NonlinearSides
from facewalk.formats.modelfile.tokens import BRACKETS, RELATIONS, SENSES, Scanner
from facewalk.model.constraint import Constraint
from facewalk.model.expression import Expression, total
from facewalk.model.formula import Terms, variable_names
from facewalk.model.linear import NonlinearError, linear_terms

_LABEL = re.compile(rf"[\w{LETTER}](?>(?:[\w{LETTER} .()-]|\[[\w ,]*+\]){{0,80}}):", re.ASCII)
# A plain label and a lower bound, each if there is one. `12. x` may start with the row's number.
_ROW_START = re.compile(
    rf"(?!\d++\. ++[-\w])(?:(?!(?i:end|and):)([A-Za-z]\w{{0,80}}+): *+)?(?:(-?{SHORT_NUMBER}) *+<= *+)?", re.ASCII
)
# A relation and a number, where the next line clearly starts another row.
_ROW_END = re.compile(rf" *+([<>]?=) *+(-?{SHORT_NUMBER}) *+\n[ \n]*+(?=\w|-[^\n<>=]*+[<>=]|\Z)", re.ASCII)


class RowParser:
    def __init__(self, scanner: Scanner, names: Names, expressions: ExpressionParser) -> None:
        self._names = names
        self._scanner = scanner
        self._expressions = expressions
        self._rows: list[Constraint] = []
        self.nonlinear = NonlinearSides(scanner.source)

    def rows(self) -> list[Constraint]:
        """Every row up to `end` or the end of the file."""
        scanner = self._scanner
        while True:
            self._simple_rows()
            if scanner.kind in ("eof", "end"):
                return self._rows
            if not scanner.accept(";"):
                self._statement()

    def _simple_rows(self) -> None:
        """The fast path, for lines such as `wood: 2*x + y <= 3` and `0 <= x <= 1`."""
        text, offset = self._scanner.text, self._scanner.start
        add_run, numbers = self._expressions.monomials.add_run, self._expressions.monomials.coefficients
        while head := _ROW_START.match(text, offset):
            self._scanner.budget.check()
            terms: Terms = {}
            known = len(self._names.variables)
            tail = _ROW_END.match(text, add_run(terms, head.end(), bool(head[2])))
            row = {monomial[0]: value for monomial, value in terms.items() if len(monomial) == 1}
            if tail is None or not row or len(row) < len(terms) or (head[2] and tail[1] != "<="):
                self._names.forget_after(known)  # They may be words of a label, as in `raw-steel:`.
                break
            relation, bound = tail[1], numbers[tail[2]]
            lower = numbers[head[2]] if head[2] else None if relation == "<=" else bound
            self._rows.append(Constraint(row, lower, None if relation == ">=" else bound, head[1]))
            offset = tail.end()
        if offset > self._scanner.start:
            self._scanner.seek(offset)

    def _statement(self) -> None:
        """Chains with commas between them. A comma at the end of a line continues only a list of variables."""
        scanner = self._scanner
        chains = [self._chain()]
        while scanner.kind == ",":
            self._expressions.refuse_decimal_comma()
            scanner.advance()
            if scanner.kind in ("eof", ";", "integer") or (scanner.starts_line and chains[-1].relations):
                break
            chains.append(self._chain())
        self._refuse_integrality(chains)
        if scanner.value == "." and not scanner.text.startswith("..", scanner.start):
            scanner.advance()
        if scanner.kind not in ("eof", "end", ";") and not scanner.starts_line:
            raise scanner.unexpected("an operator or the end of the row")
        for chain in spread_lists(chains, scanner.source):
            self._rows.extend(constraints(chain, scanner.source))

    def _chain(self) -> Chain:
        scanner = self._scanner
        start = scanner.start
        name = self._label()
        self._refuse_declaration()
        chain = Chain([], [], name)
        chain.sides.append(self._side(chain, start))
        if chain.is_item and scanner.kind == "free":
            scanner.advance()
            return Chain([chain.sides[0], Side(chain.sides[0].start, {}, infinite=1)], ["<="], name, free=True)
        while scanner.kind in RELATIONS:
            if chain.relations and chain.sides[-2].terms:
                self._refuse_joined_rows(chain.sides[-1])
            chain.relations.append(scanner.kind)
            scanner.advance()
            chain.sides.append(self._side(chain, start))
        if chain.relations and len(chain.sides[-1].terms) == 1:
            self._note_unit(chain.sides[-1])
        return chain

    def _note_unit(self, side: Side) -> None:
        """The last word of `x <= 10 hours` may be a unit."""
        (name,) = side.terms
        scanner = self._scanner
        offset = scanner.previous_end - len(name)
        if re.compile(r"[-\d.]+ +").fullmatch(scanner.text, side.start, offset):
            self._names.after_bound.setdefault(name, []).append(offset)

    def _label(self) -> str | None:
        scanner = self._scanner
        if scanner.kind in ("number", "(") and re.compile(r"\(\d+\) |\d+[.)] +[-\w]").match(
            scanner.text, scanner.start
        ):
            raise scanner.error("this may be a factor or the row's number: write '2*x', or a label such as '2: x <= 1'")
        label = _LABEL.match(scanner.text, scanner.start)
        if label is None:
            return None
        scanner.seek(label.end())
        return scanner.spelling(label.start(), label.end() - 1).rstrip()

    def _refuse_declaration(self) -> None:
        scanner = self._scanner
        word = scanner.value.lower()
        if scanner.kind == "integer" or word in ("bin", "gin", "general", "generals"):
            start = scanner.start
            scanner.advance()
            scanner.accept(":")
            name = scanner.value if scanner.kind == "name" else None
            scanner.seek(start)
            if name is not None:
                raise self._integer_error([name])
        if word in SENSES and not scanner.text.startswith(tuple(BRACKETS), scanner.end):
            raise scanner.error("a model has only one objective")

    def _refuse_integrality(self, chains: list[Chain]) -> None:
        """`x integer`, or `x, y >= 0 and integer`."""
        scanner = self._scanner
        offset = scanner.previous_end
        if scanner.value.lower() == "and":
            scanner.advance()
        if scanner.kind == "integer" and not (scanner.starts_line and chains[-1].relations):
            raise self._integer_error([name for chain in chains for side in chain.sides for name in side.terms])
        if scanner.previous_end != offset:
            scanner.seek(offset)

    def _integer_error(self, names: list[str]) -> ModelError:
        listed = ", ".join(f"'{name}'" for name in names[:5]) or "a variable"
        return self._scanner.error(
            f"{listed} can't be declared {self._scanner.value}: variables are continuous, never integer"
        )

    def _refuse_joined_rows(self, middle: Side) -> None:
        """`x <= 4 y <= 3` is a valid chain, but more likely two rows."""
        if joined := re.compile(r"[-+]?[\d.]+ +(?=[^-+*/^<>=≤≥ ])").match(self._scanner.text, middle.start):
            raise self._scanner.error("this may start a new row or be a factor: put ';' or '*' before it", joined.end())

    def _side(self, chain: Chain, row_start: int) -> Side:
        scanner = self._scanner
        start = scanner.start
        if infinite := self._infinity():
            return Side(start, {}, ZERO, False, infinite)
        expression = self._expressions.expression(one_line=bool(chain.relations))
        if scanner.kind in SIGNS:
            expression = total([expression, *self._continuation(chain, expression, row_start)])
        try:
            return Side(start, *linear_terms(expression))
        except ModelError as error:
            message = f"in the row '{chain.name}': {error}" if chain.name else str(error)
            if not isinstance(error, NonlinearError):
                raise scanner.error(message, start) from None
            return Side(start, {self.nonlinear.stand_in(expression, start, message): ONE})

    def _infinity(self) -> int:
        scanner = self._scanner
        offset, sign = scanner.previous_end, -1 if scanner.kind == "-" else 1
        if scanner.kind not in (*SIGNS, "inf"):
            return 0
        if scanner.kind in SIGNS:
            scanner.advance()
        if scanner.accept("inf"):
            return sign
        scanner.seek(offset)
        return 0

    def _continuation(self, chain: Chain, side: Expression, row_start: int) -> list[Expression]:
        """Of the lines ahead that start with a sign, those that belong to this row, which is complete already."""
        scanner = self._scanner
        parts: list[Expression] = []
        starts, resumes = [], []
        while scanner.kind in SIGNS:
            resume, start = scanner.previous_end, scanner.start
            if self._infinity():
                scanner.seek(resume)
                return parts
            starts.append(start)
            resumes.append(resume)
            parts.append(self._expressions.expression(one_line=True))
        if scanner.kind not in RELATIONS:
            return parts
        margin = scanner.source.column(row_start)
        indented = [scanner.source.column(start) > margin for start in starts]
        if self._may_close_range(chain, side, parts):
            plus = scanner.text[starts[0]] == "+"
            if plus and all(indented):
                return parts
            if plus or all(indented):
                raise self._unclear_line(starts[0])
        if len(parts) == 1 or (not indented[0] and all(indented[1:])):
            own = 0
        elif indented[0] and not all(indented) and all(indented[indented.index(False) + 1 :]):
            own = indented.index(False)
        else:
            raise self._unclear_line(starts[0])
        scanner.seek(resumes[own])
        return parts[:own]

    def _may_close_range(self, chain: Chain, side: Expression, parts: list[Expression]) -> bool:
        """Whether `0 <= x` is followed by something like `+ y <= 1`."""
        if chain.relations != [self._scanner.kind] or self._scanner.kind == "=" or chain.sides[0].terms:
            return False
        return bool(variable_names(side)) and any(map(variable_names, parts))

    def _unclear_line(self, offset: int) -> ModelError:
        return self._scanner.error(
            "this line may continue the row above or start a new one: end the line above with the sign, or with ';'",
            offset,
        )
