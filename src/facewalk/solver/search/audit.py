"""The test mode: a search that has been handed an optimum fails at the very step that discards it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from facewalk.base.numbers import Vector
from facewalk.solver.record import Record, ends
from facewalk.solver.search.loop import Node, Rule, Step

# A node may seem to hold a point that is a rounding error outside it.
_SLACK = 1e-9


@runtime_checkable
class Auditable(Rule, Protocol):
    def holds(self, node: Node, x: Vector) -> bool:
        """Whether the point is in the node's part of the region."""


def audited(rule: Rule, roots: Sequence[Node], record: Record) -> Rule:
    """The rule itself, unless the record knows an optimum."""
    if record.known is None or not roots or not isinstance(rule, Auditable):
        return rule
    return _Audit(rule, roots[0], record.known, ends(record.value(record.known))[1])


class _Audit:
    """The optimum must stay in a node whose bound is no higher than its value, or else the floor must be as low."""

    def __init__(self, rule: Auditable, root: Node, x: Vector, value: float) -> None:
        self.rule, self.x, self.value = rule, x, value
        if not rule.holds(root, x):
            raise AssertionError(f"the root of {type(rule).__name__} leaves out the known optimum")

    def expand(self, node: Node) -> Step:
        held = node.bound <= self.value and self.rule.holds(node, self.x)
        step = self.rule.expand(node)
        if held:
            least = min([step.floor, *(child.bound for child in step.children if self.rule.holds(child, self.x))])
            if least > self.value + _SLACK * max(1.0, abs(self.value)):
                name = type(self.rule).__name__
                raise AssertionError(
                    f"{name} discarded the known optimum: its value is {self.value}, the bound {least}"
                )
        return step
