"""The normal form of an objective: a DAG in which equal parts are one node.

    op        args          data
    affine    none          (terms, constant), with terms (variable, coefficient) in order
    sum       nodes         their coefficients. No argument is a sum, and only the last may be affine
    product   bases         their rational exponents. A fractional one needs a base that is not negative
    power     base, exponent, the latter not rational
    pi, min, max
    a function of the table, of its first argument u. If its domain is an interval [a, b], the *edges* u - a and b - u
              follow. They add nothing to the value, and must not be negative, as under a square root

Simplifying may drop a part that limits the domain, as in x/x or sqrt(x)^2. Such a part is kept as a *guard*: it
adds nothing to the value, and f is defined exactly where the root and all guards are.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from flint import fmpq

from facewalk.base.numbers import ONE
from facewalk.model.functions.entry import Need as Need
from facewalk.model.functions.table import FUNCTIONS

AffineTerms: TypeAlias = tuple[tuple[int, fmpq], ...]


class Node:
    """Made only by an ``Algebra``, which numbers nodes so that arguments come first."""

    __slots__ = ("args", "constant", "data", "depth", "index", "op", "partial")

    def __init__(self, op: str, args: tuple[Node, ...], data: Any, index: int) -> None:
        self.op, self.args, self.data, self.index = op, args, data, index
        self.constant: bool = not data[0] if op == "affine" else all(arg.constant for arg in args)
        self.depth: int = 1 + max([arg.depth for arg in args]) if args else 0
        # Whether this node or one below it may be undefined somewhere.
        self.partial: bool = bool(args) and (any(arg.partial for arg in args) or any(self.needs()))

    @property
    def rational(self) -> fmpq | None:
        """The value, if the node is a rational constant."""
        return self.data[1] if self.constant and self.op == "affine" else None

    @property
    def variable(self) -> int | None:
        """The variable's number, if the node is just that."""
        plain = self.op == "affine" and len(self.data[0]) == 1 and self.data[0][0][1] == 1 and not self.data[1]
        return self.data[0][0][0] if plain else None

    def pairs(self) -> Iterator[tuple[Node, Any]]:
        """The terms of a sum with their coefficients, or the bases of a product with their exponents."""
        return zip(self.args, self.data, strict=True)

    def needs(self) -> Iterator[tuple[Node, Need]]:
        """The conditions on its own arguments under which this node is defined."""
        if self.op == "product":
            for base, exponent in self.pairs():
                if not isinstance(exponent, int):
                    yield base, "positive" if exponent < 0 else "nonnegative"
                elif exponent < 0:
                    yield base, "nonzero"
        elif self.op == "power":
            yield self.args[0], "nonnegative"
        elif self.op in FUNCTIONS:
            if need := FUNCTIONS[self.op].need:
                yield self.args[0], need
            for edge in self.args[1:]:
                yield edge, "nonnegative"


def summands(node: Node) -> list[tuple[Node, fmpq]]:
    """The terms of any node, with their coefficients."""
    return list(node.pairs()) if node.op == "sum" else [(node, ONE)]


def factors(node: Node) -> list[tuple[Node, Any]]:
    """The bases of any node, with their exponents."""
    return list(node.pairs()) if node.op == "product" else [(node, 1)]


def below(roots: Iterable[Node]) -> list[Node]:
    """The roots and all they depend on, arguments first."""
    stack = list(roots)
    found = set(stack)
    while stack:
        for arg in stack.pop().args:
            if arg not in found:
                found.add(arg)
                stack.append(arg)
    return sorted(found, key=lambda node: node.index)


@dataclass(frozen=True)
class Domain:
    """What a graph's own nodes don't say of where it is defined. It goes wherever the graph goes.

    ``signs`` has the affine arguments that the region is known to keep from being negative (1) or positive (-1). No
    condition may be taken to hold on the region unless it is there, or has been shown from the ranges of the nodes.
    """

    guards: tuple[Node, ...] = ()
    signs: Mapping[Node, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Graph:
    """A function of ``size`` variables."""

    root: Node
    size: int
    domain: Domain = Domain()

    def with_root(self, root: Node) -> Graph:
        """Another function on the same region."""
        return Graph(root, self.size, Domain((), self.domain.signs))

    @cached_property
    def nodes(self) -> list[Node]:
        return below((self.root, *self.domain.guards))

    @cached_property
    def kinked(self) -> bool:
        return any(node.op in ("abs", "min", "max") for node in self.nodes)

    def needs(self) -> list[tuple[Node, Need]]:
        """Every condition that the domain puts on a node, once."""
        return list(dict.fromkeys(need for node in self.nodes if node.partial for need in node.needs()))
