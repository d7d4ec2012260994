"""Make an unbounded region bounded, for an objective built from ratios of affine forms.

Where s(x) >= 1 is affine and grows along every ray, put t = 1/s(x) and y = t*x (Charnes and Cooper). Rows stay rows,
and a ratio keeps its value once powers of t bring its degree up to 0. The points with t = 0 are the directions of the
rays. They only add limits of f, as long as no denominator vanishes there, so a bound carries over.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

from flint import fmpq

from facewalk.base.numbers import ONE, ZERO, Vector, dot
from facewalk.linear.program import program_for
from facewalk.linear.system import Row, System
from facewalk.methods.asymptotics.rays import check_attainment
from facewalk.model.algebra import Algebra
from facewalk.model.graph import AffineTerms, Domain, Graph, Node, factors, summands
from facewalk.presolve.reduction import Inverse, Reduced, solve_reduced
from facewalk.tree.stalls import Undecidable
from facewalk.tree.structure.objective import Structure
from facewalk.tree.structure.rewrite import rewritten
from facewalk.tree.task import Solver, Task, coefficients

# How far a point is taken along a ray that it stands for, in units of the start's s.
_FAR = 10**10


@dataclass(frozen=True)
class _Perspective(Inverse):
    """s(x) is ``gauge`` times (x, 1), and ``start`` is feasible."""

    gauge: Vector
    start: Vector

    def point(self, y: Vector) -> Vector:
        if y[-1]:
            return tuple([a / y[-1] for a in y[:-1]])
        length = _FAR * dot(self.gauge, (*self.start, ONE))
        return tuple([a + length * b for a, b in zip(self.start, y[:-1], strict=True)])

    def image(self, x: Vector) -> Vector:
        size = dot(self.gauge, (*x, ONE))
        return tuple([a / size for a in (*x, ONE)])


def solve_homogenised(structure: Structure, reduced: Reduced, solve: Solver) -> bool:
    """Whether the bounded problem has settled it. A best point with t = 0 stands for a ray."""
    rays = []

    def solve_bounded(part: Task) -> None:
        assert isinstance(part.record.objective, Graph)
        part.presolved, part.stated = rewritten(part.record.objective, part.algebra, part.edition), part.system
        solve(part)
        if part.record.best is not None and not part.record.best.x[-1]:
            rays.append(part.record.best.x[:-1])

    with suppress(Undecidable):
        solve_reduced(structure.task, reduced, solve_bounded)
    check_attainment(structure.task, structure.graph, rays)
    return structure.record.is_done


def homogenised(task: Task, graph: Graph) -> Reduced | None:
    """The last variable of the result is t."""
    system, n = task.system, task.system.size
    terms = [(term, weight) for term, weight in summands(graph.root) if term.rational is None]
    powers = [factor for term, _ in terms for factor in factors(term)]
    if (
        graph.domain.guards
        or any(base.op != "affine" or base.constant or not isinstance(power, int) for base, power in powers)
        or any(_degree(term) > 0 for term, _ in terms)
        or (None, None) in zip(system.lower, system.upper, strict=True)
    ):
        return None
    slopes = [ONE if high is None else -ONE if low is None else ZERO for low, high in system.column_bounds()[:n]]
    gauge = (*slopes, 1 - dot(slopes, system.corner))
    cone = _cone(system).with_rows([Row.dense(gauge, ONE, ONE)])
    algebra, program = Algebra(cone.lower, cone.upper), program_for(cone, task.budget)
    forms = {base: algebra.affine(dict(base.data[0]) | {n: base.data[1]}) for base, _ in powers}
    signs = {}
    for base in dict.fromkeys(base for base, power in powers if power < 0):
        sign = graph.domain.signs.get(base, 0)
        least = program.minimize(coefficients(forms[base], n + 1, sign)).value
        if least is None or least <= 0:
            return None
        factor, unit = algebra.unit(forms[base])
        signs[unit] = sign if factor > 0 else -sign
    shift = sum([term.data[1] * weight for term, weight in summands(graph.root) if term.rational is not None], ZERO)
    parts = [
        (algebra.multiply([(algebra.variable(n), -_degree(term)), *((forms[b], p) for b, p in factors(term))]), weight)
        for term, weight in terms
    ]
    objective = Graph(algebra.add([*parts, (algebra.constant(shift), ONE)]), n + 1, Domain((), signs))
    return Reduced(cone, (*task.names, "(scale)"), objective, _Perspective(gauge, task.program.point), algebra)


def _degree(term: Node) -> int:
    return int(sum(power for _, power in factors(term)))


def _cone(system: System) -> System:
    """Each side with its bound multiplied by t. A variable's bound of 0 stays a bound."""
    n, rows = system.size, []

    def times_t(terms: AffineTerms, bound: fmpq) -> AffineTerms:
        return (*terms, (n, -bound)) if bound else terms

    for k, (low, high) in enumerate(system.column_bounds()):
        if low is not None and (k >= n or low):
            rows.append(Row(times_t(system.terms(k), low), ZERO, ZERO if low == high else None))
        if high is not None and low != high and (k >= n or high):
            rows.append(Row(times_t(system.terms(k), high), None, ZERO))
    lower = [ZERO if low is not None and low >= 0 else None for low in system.lower]
    upper = [ZERO if high is not None and high <= 0 else None for high in system.upper]
    return System((*lower, ZERO), (*upper, None), tuple(rows))
