"""The fraction-to-the-boundary rule, for bounds at which an argument of u*log(u), a logarithm or a root is 0.

f falls steeply away from there. Newton's method overshoots onto such a bound and then leaves it very slowly, so a step
may go only most of the way.
"""

from __future__ import annotations

import numpy as np

from facewalk.base.numbers import nearest
from facewalk.linear.float_region import FloatRegion, Floats
from facewalk.model.graph import Graph, Node, factors, summands

# The share of its distance from such a bound that a step has to leave.
_KEPT = 0.01


class SteepBounds:
    """Those of single variables. Bound k is where the variable ``columns[k]`` is ``places[k]``."""

    def __init__(self, graph: Graph) -> None:
        forms = [node.data for node in _steep_arguments(graph) if node.op == "affine" and len(node.data[0]) == 1]
        self.columns = np.array([terms[0][0] for terms, _ in forms], int)
        self.places = np.array([nearest(-shift / terms[0][1]) for terms, shift in forms])

    def room(self, region: FloatRegion, x: Floats) -> Floats:
        """The ranges of the columns for a step from x."""
        ranges = np.column_stack([region.lower, region.upper])
        distance = x[self.columns] - self.places
        stop = self.places + _KEPT * distance
        np.maximum.at(ranges[:, 0], self.columns[distance > 0], stop[distance > 0])
        np.minimum.at(ranges[:, 1], self.columns[distance < 0], stop[distance < 0])
        return ranges


def _steep_arguments(graph: Graph) -> list[Node]:
    found = []
    for term, weight in summands(graph.root):
        for base, power in factors(term):
            if power == 1 and base.op == ("xlogx" if weight > 0 else "log"):
                found.append(base.args[0])
            elif 0 < power < 1 and weight < 0:
                found.append(base)
    return list(dict.fromkeys(found))
