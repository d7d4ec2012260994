"""Coordinates on the region's affine hull that suit the objective.

Where f is curved only along a few independent linear forms, those become coordinates, so that boxes line up with them.
A coordinate that no row holds needs only one period if f is periodic in it, and one value if f doesn't depend on it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from facewalk.base.numbers import ONE, ZERO, enclose
from facewalk.linear.chart import Chart, chart
from facewalk.linear.forms import AffineMap, Interval, between
from facewalk.linear.system import Row, System
from facewalk.linear.verified import down, up
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import AffineTerms, Graph, Node

_MOST_TURNED = 12


@dataclass(frozen=True)
class Coordinates:
    """x = origin + basis y as in ``chart``, where y are the linear ``forms`` of x. ``system`` is the region in y, and
    some minimum lies within ``ranges``."""

    chart: Chart
    forms: tuple[AffineTerms, ...]
    system: System
    ranges: tuple[Interval, ...]

    @staticmethod
    def of(system: System, graph: Graph) -> Coordinates:
        hull = chart(system, 0)
        uses = [(arg, node) for node in graph.nodes for arg in node.args if arg.op == "affine" and not arg.constant]
        curved = dict.fromkeys(arg for arg, node in uses if node is not graph.root or node.op != "sum")
        hull, forms = _turned(hull, list(curved))
        reduced = _region_in(system, hull)
        ranges = [between(*ends) for ends in zip(reduced.lower, reduced.upper, strict=True)]
        held = {i for row in reduced.rows for i, _ in row.terms}
        if loose := [i for i, (low, high) in enumerate(ranges) if i not in held and high - low == math.inf]:
            uses += [(graph.root, graph.root)] * (graph.root.op == "affine")
            slopes = _slopes([arg for arg, _ in uses], hull)
            for i in loose:
                users = [(row[i], node.op) for row, (_, node) in zip(slopes, uses, strict=True) if row[i]]
                if all(op in FUNCTIONS and FUNCTIONS[op].period == 2 for _, op in users):
                    ranges[i] = _one_period(ranges[i], [slope for slope, _ in users])
        return Coordinates(hull, forms, reduced, tuple(ranges))


def _slopes(forms: list[Node], hull: Chart) -> list[list[fmpq]]:
    written = AffineMap([form.data for form in forms], [], len(hull.origin)).in_chart(hull)
    return [[a for _, a in slopes] for slopes, _ in written]


def _turned(hull: Chart, curved: list[Node]) -> tuple[Chart, tuple[AffineTerms, ...]]:
    size, plain = len(hull.free), tuple(((j, ONE),) for j in hull.free)
    if not 2 <= size <= _MOST_TURNED or len(curved) > 20 * size or all(len(form.data[0]) == 1 for form in curved):
        return hull, plain
    rows: list[list[fmpq]] = []
    for slopes in filter(any, _slopes(curved, hull)):
        lead = next(filter(None, slopes))
        if (row := [a / lead for a in slopes]) not in rows:
            rows.append(row)
    if not 0 < len(rows) <= size:
        return hull, plain
    echelon, rank = fmpq_mat(rows).rref()
    if rank < len(rows):
        return hull, plain
    pivots = [row.index(ONE) for row in echelon.tolist()]
    rows += [[ONE if k == i else ZERO for k in range(size)] for i in range(size) if i not in pivots]
    forms = tuple(tuple((j, a) for j, a in zip(hull.free, row, strict=True) if a) for row in rows)
    return Chart(hull.origin, hull.basis * fmpq_mat(rows).inv(), hull.free), forms


def _region_in(system: System, hull: Chart) -> System:
    """A column that depends on one coordinate alone becomes its bound."""
    lower: list[list[fmpq]] = [[] for _ in hull.free]
    upper: list[list[fmpq]] = [[] for _ in hull.free]
    rows = []
    for (slopes, shift), ends in zip(AffineMap.of_columns(system).in_chart(hull), system.column_bounds(), strict=True):
        terms = tuple((i, a) for i, a in slopes if a)
        low, high = (None if end is None else end - shift for end in ends)
        if len(terms) == 1:
            ((i, a),) = terms
            for end, found in zip((low, high), (lower, upper) if a > 0 else (upper, lower), strict=True):
                found[i] += [] if end is None else [end / a]
        elif terms and ends != (None, None):
            rows.append(Row(terms, low, high))
    return System(tuple(max(a, default=None) for a in lower), tuple(min(a, default=None) for a in upper), tuple(rows))


def _one_period(ends: Interval, frequencies: list[fmpq]) -> Interval:
    """A range of over 2π / frequency from the true end, which is at most one double inside the given one."""
    common = math.lcm(*(int(a.q) for a in frequencies))
    period = 6.3 * enclose(fmpq(common, math.gcd(*(int(a * common) for a in frequencies))))[1] if frequencies else 0.0
    low, high = ends
    if low > -math.inf:
        return low, up(up(low) + period)
    return (down(down(high) - period), high) if high < math.inf else (0.0, period)
