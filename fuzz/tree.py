"""Expression trees. Affine parts are collected, and nothing else is simplified."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

Rational: TypeAlias = int | Fraction
Terms: TypeAlias = tuple[tuple[int, Fraction], ...]
Point: TypeAlias = tuple[Fraction, ...]


@dataclass(frozen=True)
class Tree:
    """An ``affine`` leaf is ``terms`` plus ``number``. A ``pow`` has ``number`` as its exponent.

    The other operations are ``add``, ``mul``, ``div``, ``power`` (u^v), ``entropy`` (u*log(u), or u*log(u/v) with two
    arguments), and the functions of a model file.
    """

    op: str
    args: tuple[Tree, ...] = ()
    terms: Terms = ()
    number: Fraction = Fraction(0)

    def __add__(self, other: Tree | Rational) -> Tree:
        return total([self, other])

    __radd__ = __add__

    def __neg__(self) -> Tree:
        return self * -1

    def __sub__(self, other: Tree | Rational) -> Tree:
        return self + -other

    def __rsub__(self, other: Rational) -> Tree:
        return -self + other

    def __mul__(self, other: Tree | Rational) -> Tree:
        if isinstance(other, Tree):
            return Tree("mul", (self, other))
        if self.op == "affine":
            return affine({j: a * other for j, a in self.terms}, self.number * other)
        return self if other == 1 else Tree("mul", (constant(other), self))

    __rmul__ = __mul__

    def __truediv__(self, other: Tree | Rational) -> Tree:
        return Tree("div", (self, other)) if isinstance(other, Tree) else self * (1 / Fraction(other))

    def __rtruediv__(self, other: Rational) -> Tree:
        return constant(other) / self

    def __pow__(self, other: Tree | Rational) -> Tree:
        return Tree("power", (self, other)) if isinstance(other, Tree) else Tree("pow", (self,), (), Fraction(other))

    def nodes(self) -> Iterator[Tree]:
        yield self
        for arg in self.args:
            yield from arg.nodes()

    def uses(self, *ops: str) -> bool:
        return any(node.op in ops for node in self.nodes())

    def variables(self) -> set[int]:
        return {j for node in self.nodes() for j, _ in node.terms}

    def mapped(self, change: Callable[[Tree], Tree]) -> Tree:
        """The tree with every node changed, from the leaves up."""
        return change(Tree(self.op, tuple(arg.mapped(change) for arg in self.args), self.terms, self.number))

    def at(self, point: Point) -> Fraction:
        """The value of an affine leaf."""
        return sum([a * point[j] for j, a in self.terms], self.number)


def affine(terms: Mapping[int, Rational], number: Rational = 0) -> Tree:
    return Tree("affine", (), tuple(sorted((j, Fraction(a)) for j, a in terms.items() if a)), Fraction(number))


def constant(number: Rational) -> Tree:
    return affine({}, number)


def variable(index: int) -> Tree:
    return affine({index: 1})


def call(op: str, *args: Tree) -> Tree:
    return Tree(op, args)


def total(parts: Iterable[Tree | Rational]) -> Tree:
    terms: dict[int, Fraction] = {}
    number, others = Fraction(0), []
    for part in parts:
        if not isinstance(part, Tree):
            number += part
            continue
        for term in part.args if part.op == "add" else [part]:
            if term.op != "affine":
                others.append(term)
                continue
            number += term.number
            for j, a in term.terms:
                terms[j] = terms[j] + a if j in terms else a
    if number or any(terms.values()) or not others:
        others.append(affine(terms, number))
    return others[0] if len(others) == 1 else Tree("add", tuple(others))


def product(parts: Iterable[Tree]) -> Tree:
    first, *rest = parts
    for part in rest:
        first = first * part
    return first


def degree(tree: Tree) -> int | None:
    """That of a polynomial as written, and None for anything else."""
    if tree.op == "affine":
        return int(bool(tree.terms))
    if tree.op not in ("add", "mul", "pow") or tree.number < 0 or tree.number.denominator != 1:
        return None
    known = [d for d in map(degree, tree.args) if d is not None]
    if len(known) < len(tree.args):
        return None
    return max(known) if tree.op == "add" else sum(known) if tree.op == "mul" else known[0] * int(tree.number)


def is_quadratic(tree: Tree) -> bool:
    return degree(tree) in (0, 1, 2)


def is_fractional(tree: Tree) -> bool:
    """Whether it is a multiple of one ratio of affine forms."""
    if tree.op == "mul" and degree(tree.args[0]) == 0:
        return is_fractional(tree.args[1])
    return tree.op == "div" and all(degree(arg) in (0, 1) for arg in tree.args)


def may_have_poles(tree: Tree) -> bool:
    return any(
        node.op in ("div", "log", "log10", "tan", "power")
        or (node.op == "pow" and node.number < 0)
        or (node.op == "entropy" and len(node.args) == 2)
        for node in tree.nodes()
    )
