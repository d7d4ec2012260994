"""From chains of comparisons, `a <= b <= c`, and lists of them, `0 <= x, y <= 1`, to constraints."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from facewalk.base.numbers import ZERO
from facewalk.formats.source import Source
from facewalk.model.constraint import Constraint

FLIPPED = {"<=": ">=", ">=": "<=", "=": "="}
NO_RELATION = "this row has no <=, >= or ="


class Side(NamedTuple):
    """A linear form, or an infinity of the given sign, and the offset at which it starts."""

    start: int
    terms: dict[str, fmpq]
    constant: fmpq = ZERO
    rounded: bool = False
    infinite: int = 0

    @property
    def is_variable(self) -> bool:
        return list(self.terms.values()) == [1] and not self.constant


class Chain(NamedTuple):
    """Sides with the relations between them. `x free` is the chain `x <= inf`."""

    sides: list[Side]
    relations: list[str]
    name: str | None
    free: bool = False

    @property
    def is_item(self) -> bool:
        """A variable alone, as in a list."""
        return not self.relations and self.sides[0].is_variable

    @property
    def opens_range(self) -> bool:
        """Like `0 <= x + y`."""
        return self.relations in (["<="], [">="]) and not self.sides[0].terms and bool(self.sides[1].terms)

    @property
    def is_bound(self) -> bool:
        """Like `x <= 1`."""
        return len(self.sides) == 2 and self.sides[0].is_variable and not self.sides[1].terms


def spread_lists(chains: list[Chain], source: Source) -> Iterator[Chain]:
    """The chains that commas separate, with each variable of a list given the list's bounds."""
    at = 0
    while at < len(chains):
        first = chains[at]
        opens = first.opens_range and first.sides[1].is_variable
        if not opens and not first.is_item:
            yield first
            at += 1
            continue
        members = [first.sides[-1]]
        at += 1
        while at < len(chains) and chains[at].is_item:
            members.append(chains[at].sides[0])
            at += 1
        before, after, relations = first.sides[:-1], [], first.relations
        last = chains[at] if at < len(chains) else None
        if last is not None and _closes_list(first, last):
            members.append(last.sides[0])
            after, relations = last.sides[1:], relations + last.relations
            at += 1
            if opens and _is_empty_range(first.sides[0], relations[0], after[0]):
                raise source.error(members[-1].start, "as a list this has an empty range: put ';' between two rows")
        elif not opens or (last is not None and len(members) > 1):
            message = "it is unclear which bound this variable has" if last else NO_RELATION
            raise source.error(members[-1].start, message)
        for member in members:
            yield Chain([*before, member, *after], relations, first.name)


def _closes_list(first: Chain, last: Chain) -> bool:
    if not last.is_bound or last.name is not None:
        return False
    return first.is_item or (first.relations == last.relations and not last.free)


def _is_empty_range(left: Side, relation: str, right: Side) -> bool:
    low, high = (left, right) if relation == "<=" else (right, left)
    return not low.infinite and not high.infinite and bool(low.constant > high.constant)


def constraints(chain: Chain, source: Source) -> Iterator[Constraint]:
    """One constraint for a range with constant ends, and otherwise one for each relation."""
    sides, relations, name, _ = chain
    if not relations:
        raise source.error(sides[0].start, NO_RELATION)
    if "<=" in relations and ">=" in relations:
        raise source.error(sides[0].start, "the relations of a chain must all point the same way")
    pairs = [_compare(sides[at], relation, sides[at + 1], source) for at, relation in enumerate(relations)]
    if relations in (["<=", "<="], [">=", ">="]) and sides[1].terms and not sides[0].terms and not sides[2].terms:
        low, high = pairs if relations[0] == "<=" else reversed(pairs)
        pairs = [(low[0], low[1], high[2], low[3] or high[3])]
    for terms, lower, upper, rounded in pairs:
        yield Constraint(terms, lower, upper, name, rounded)


def _compare(
    left: Side, relation: str, right: Side, source: Source
) -> tuple[dict[str, fmpq], fmpq | None, fmpq | None, bool]:
    """Terms, lower bound, upper bound, and whether a number in them is rounded."""
    if left.infinite or (right.terms and not left.terms):
        left, relation, right = right, FLIPPED[relation], left
    terms = dict(left.terms)
    if right.infinite:
        if left.infinite or relation != ("<=" if right.infinite > 0 else ">="):
            raise source.error(right.start, "no value can meet this infinite bound")
        return terms, None, None, left.rounded
    for name, coefficient in right.terms.items():
        terms[name] = terms.get(name, ZERO) - coefficient
    rounded = left.rounded or right.rounded
    if rounded and not terms:
        raise source.error(left.start, "this row has no variable ('pi' is the constant, and can't name one)")
    bound = right.constant - left.constant
    return terms, None if relation == "<=" else bound, None if relation == ">=" else bound, rounded
