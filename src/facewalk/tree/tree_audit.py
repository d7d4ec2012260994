"""The test mode for trees: the node that holds the known optimum must not be dropped."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from facewalk.base.numbers import Vector
from facewalk.tree.loop import Expansion, Rule, TreeNode
from facewalk.tree.record import Discarded, Record

# A node may seem to hold a point that is a rounding error outside it.
_SLACK = 1e-9


@runtime_checkable
class Auditable(Rule, Protocol):
    def holds(self, node: TreeNode, x: Vector) -> bool:
        """Whether the point is in the node's part of the region."""


def audited(rule: Rule, roots: Sequence[TreeNode], floor: float, record: Record) -> Rule:
    """The rule itself, unless the record knows an optimum."""
    known = None if record.known is None else record.measure(record.known)
    if known is None or not roots or not isinstance(rule, Auditable):
        return rule
    # Outside the root, a search may only have left points that are no better than its floor.
    if floor > known.upper and not rule.holds(roots[0], known.x):
        raise Discarded(f"the root of {type(rule).__name__} leaves out the known optimum")
    return _Audit(rule, known.x, known.upper)


class _Audit:
    """The optimum must stay in a node whose bound is no higher than its value, or else the floor must be as low."""

    def __init__(self, rule: Auditable, x: Vector, value: float) -> None:
        self.rule, self.x, self.value = rule, x, value

    def expand(self, node: TreeNode) -> Expansion:
        held = node.bound <= self.value and self.rule.holds(node, self.x)
        step = self.rule.expand(node)
        if held:
            least = min([step.floor, *(child.bound for child in step.children if self.rule.holds(child, self.x))])
            if least > self.value + _SLACK * max(1.0, abs(self.value)):
                name = type(self.rule).__name__
                raise Discarded(f"{name} discarded the known optimum: its value is {self.value}, the bound {least}")
        return step
