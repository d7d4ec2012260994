"""A problem, and its text as a model file."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias

from fuzz.tree import Point, Terms, Tree

Relation: TypeAlias = Literal["<=", ">=", "="]


@dataclass(frozen=True)
class Row:
    terms: Terms
    relation: Relation
    limit: Fraction

    @staticmethod
    def of(form: Tree, relation: Relation) -> Row:
        """The row that relates an affine form to 0."""
        return Row(form.terms, relation, -form.number)

    @property
    def form(self) -> Tree:
        return Tree("affine", (), self.terms, -self.limit)

    def excess(self, point: Point) -> Fraction:
        """Positive where the row is broken."""
        over = sum([a * point[j] for j, a in self.terms], -self.limit)
        return over if self.relation == "<=" else -over if self.relation == ">=" else abs(over)

    def size(self, point: Point) -> Fraction:
        return sum([abs(a * point[j]) for j, a in self.terms], Fraction(0))


@dataclass(frozen=True)
class Model:
    """Variable j is called ``xj``, and row i ``ri``. Bounds are rows like any other."""

    size: int
    objective: Tree
    rows: tuple[Row, ...]
    maximize: bool = False

    @property
    def sign(self) -> int:
        return -1 if self.maximize else 1

    @property
    def names(self) -> list[str]:
        return [f"x{j}" for j in range(self.size)]

    @property
    def labelled(self) -> dict[str, Row]:
        return {f"r{i}": row for i, row in enumerate(self.rows)}

    def holds(self, point: Point) -> bool:
        return all(row.excess(point) <= 0 for row in self.rows)

    def bounds(self) -> list[tuple[Fraction | None, Fraction | None]]:
        """What the rows of one variable say."""
        lows: list[list[Fraction]] = [[] for _ in range(self.size)]
        highs: list[list[Fraction]] = [[] for _ in range(self.size)]
        for row in self.rows:
            if len(row.terms) == 1:
                ((j, a),) = row.terms
                is_upper = (row.relation == "<=") == (a > 0)
                for ends in (lows, highs) if row.relation == "=" else (highs if is_upper else lows,):
                    ends[j].append(row.limit / a)
        return [(max(low, default=None), min(high, default=None)) for low, high in zip(lows, highs, strict=True)]

    def text(self) -> str:
        lines = [f"{'maximize' if self.maximize else 'minimize'} {expression_text(self.objective)}", "subject to"]
        for label, row in self.labelled.items():
            lines.append(f"  {label}: {_affine_text(row.terms, Fraction(0))} {row.relation} {number_text(row.limit)}")
        held = {j for row in self.rows for j, _ in row.terms}
        return "\n".join(lines + [f"  x{j} free" for j in range(self.size) if j not in held]) + "\n"


def number_text(number: Fraction) -> str:
    """A decimal where that is exact."""
    if number.denominator == 1 and abs(number) < 10**6:
        return str(number)
    if abs(number) < 1e300 and Fraction(short := repr(float(number))) == number:
        return short.removesuffix(".0")
    return f"({number})"


def _affine_text(terms: Terms, number: Fraction) -> str:
    parts = [f"x{j}" if a == 1 else f"-x{j}" if a == -1 else f"{number_text(a)}*x{j}" for j, a in terms]
    return " + ".join(parts + ([number_text(number)] if number or not parts else [])).replace("+ -", "- ")


def expression_text(tree: Tree) -> str:
    if tree.op == "affine":
        return _affine_text(tree.terms, tree.number)
    plain = [expression_text(arg) for arg in tree.args]
    closed = [text if text.isalnum() else f"({text})" for text in plain]
    if tree.op == "add":
        return " + ".join(plain).replace("+ -", "- ")
    if tree.op in ("mul", "div", "power"):
        return {"mul": "*", "div": "/", "power": "^"}[tree.op].join(closed)
    if tree.op == "pow":
        return f"sqrt({plain[0]})" if tree.number == Fraction(1, 2) else f"{closed[0]}^({tree.number})"
    if tree.op == "entropy":
        return f"{closed[0]}*log({'/'.join(closed)})"
    return f"{tree.op}({', '.join(plain)})"
