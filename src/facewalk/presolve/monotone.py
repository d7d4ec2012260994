"""Take off monotone functions, which leaves a simpler objective with the same best points.

wrappers  f = g(h) with g increasing, or else g(-h). Whatever bounds h from below, g of it bounds f.
products  -u*v is -exp(log u + log v) where u and v are positive, and higher where one is 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from flint import fmpq

from facewalk.base.numbers import ONE, Vector, from_binary
from facewalk.model.algebra import Algebra, Exponent
from facewalk.model.arithmetic import Number
from facewalk.model.evaluate import evaluate
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import Graph, Node, factors, summands
from facewalk.model.quadratic import Quadratic
from facewalk.tree.record import Objective, Point, Record, Verdict, ends
from facewalk.tree.stalls import Undecidable
from facewalk.tree.structure.terms import separated
from facewalk.tree.task import Solver, Task

# 1 for a node that is never negative on the region, -1 for one that is never positive, and otherwise 0.
Signs = Callable[[Node], int]

_DEEPEST = 8


@dataclass(frozen=True)
class ScaledProduct:
    """f is ``shift + weight * product(constants) * product(varying)``, and ``sign`` is that of the constant factor."""

    shift: Node
    weight: fmpq
    constants: list[tuple[Node, Exponent]]
    varying: list[tuple[Node, Exponent]]
    sign: int

    @staticmethod
    def of(node: Node, algebra: Algebra) -> ScaledProduct | None:
        changing = [term for term in summands(node) if not term[0].constant]
        if len(changing) != 1 or changing[0][0].op == "affine":
            return None
        ((term, weight),) = changing
        constants = [factor for factor in factors(term) if factor[0].constant]
        sign = 1 if weight > 0 else -1
        for base, power in constants:
            try:
                low, high = ends(evaluate(Graph(base, 0), ()))
            except ArithmeticError:
                return None
            sign *= 1 if low > 0 else (-1 if power % 2 else 1) if high < 0 and isinstance(power, int) else 0
        varying = [factor for factor in factors(term) if not factor[0].constant]
        shift = algebra.add(other for other in summands(node) if other[0].constant)
        return ScaledProduct(shift, weight, constants, varying, sign) if sign and varying else None

    def around(self, node: Node, algebra: Algebra) -> Node:
        """f with the node for its varying part."""
        product = algebra.multiply([*self.constants, (node, 1)])
        return algebra.add([(product, self.weight), (self.shift, ONE)])


@dataclass(frozen=True)
class Wrapper:
    """Wherever ``inner`` is at least t, f is at least ``outer(t)``, unless that raises an ``ArithmeticError``."""

    inner: Node
    outer: Callable[[fmpq], Number]


def wrapped_task(parent: Task, inner: Objective, outer: Callable[[fmpq], Number]) -> Task:
    """A task for an inner function, whose points and bounds reach the parent."""
    child = parent.on(parent.system)
    child.record = _WrappedRecord(parent.record, outer)
    child.record.objective, child.record.known = inner, parent.record.known
    child.record.offer(parent.program.point)
    return child


class _WrappedRecord(Record):
    def __init__(self, parent: Record, outer: Callable[[fmpq], Number]) -> None:
        # The wrapper may widen a gap. If it does so by more than this allows for, the usual search takes over.
        super().__init__(parent.gap / 64)
        self.parent, self.outer = parent, outer

    def offer(self, x: Vector, exact: bool = True) -> Point | None:
        point = super().offer(x, exact)
        if point is not None and point is self.best:
            self.parent.offer(x, exact)
        return point

    def raise_bound(self, bound: float) -> None:
        if self.bound < bound < math.inf:
            self._pass_on(from_binary(bound))
        super().raise_bound(bound)

    def close(self) -> None:
        super().close()
        if self.best is not None and isinstance(self.best.value, fmpq):
            self._pass_on(self.best.value)

    def _pass_on(self, bound: fmpq) -> None:
        with suppress(ArithmeticError):
            self.parent.raise_bound(ends(self.outer(bound))[0])


def unwrapped(root: Node, algebra: Algebra, signs: Signs) -> Wrapper | None:
    """Take off monotone functions of one argument, and at last turn a product into a sum."""
    layers: list[Callable[[fmpq], Node]] = []
    while len(layers) < _DEEPEST and (term := ScaledProduct.of(root, algebra)) is not None:
        found = _monotone(term, algebra, signs) if len(term.varying) == 1 else _logarithm(term, algebra, signs)
        if found is None:
            break
        root = found[0]
        layers.append(found[1])

    def outer(bound: fmpq) -> Number:
        value: Number = bound
        for layer in reversed(layers):
            value = evaluate(Graph(layer(value if isinstance(value, fmpq) else _below(value)), 0), ())
        return value

    return Wrapper(root, outer) if layers else None


def _below(value: Number) -> fmpq:
    if not math.isfinite(low := ends(value)[0]):
        raise OverflowError
    return from_binary(low)


def _monotone(term: ScaledProduct, algebra: Algebra, signs: Signs) -> tuple[Node, Callable[[fmpq], Node]] | None:
    """A power is monotone where its base keeps one sign, so a bound of the other sign is of no use."""
    ((base, power),) = term.varying
    if power == 1:
        along = term.sign * FUNCTIONS[base.op].direction_on(0) if base.op in FUNCTIONS else 0
        if not along:
            return None
        return algebra.scale(base.args[0], fmpq(along)), lambda t: term.around(
            algebra.function(base.op, algebra.constant(along * t)), algebra
        )
    side = signs(base) if isinstance(power, int) else 1
    if not side:
        return None
    turn = term.sign * (1 if power > 0 else -1) * (1 if side > 0 or power % 2 else -1)

    def layer(t: fmpq) -> Node:
        if side * turn * t < 0 or (power < 0 and not t):
            raise ArithmeticError
        return term.around(algebra.multiply([(algebra.constant(turn * t), power)]), algebra)

    return algebra.scale(base, fmpq(turn)), layer


def _logarithm(term: ScaledProduct, algebra: Algebra, signs: Signs) -> tuple[Node, Callable[[fmpq], Node]] | None:
    sized = signed_powers(term.varying, algebra, signs)
    if sized is None or sized[0] * term.sign > 0 or any(power < 0 for _, power in term.varying):
        return None
    total = algebra.add([(algebra.function("log", base), -fmpq(power)) for base, power in sized[1]])
    return total, lambda t: term.around(
        algebra.scale(algebra.function("exp", algebra.constant(-t)), fmpq(sized[0])), algebra
    )


def signed_powers(
    powers: list[tuple[Node, Exponent]], algebra: Algebra, signs: Signs
) -> tuple[int, list[tuple[Node, Exponent]]] | None:
    """The product as a sign times powers of bases that are never negative where it is defined."""
    sign, sized = 1, []
    for base, power in powers:
        side = signs(base) if isinstance(power, int) else 1
        if not side:
            return None
        sign *= -1 if side < 0 and power % 2 else 1
        sized.append((algebra.scale(base, fmpq(side)), power))
    return sign, sized


def solve_wrapped_quadratic(task: Task, solve: Solver) -> bool:
    """Whether f is a monotone function of a quadratic, and solving that has settled it."""
    graph = task.record.objective
    assert isinstance(graph, Graph)
    wrapper = unwrapped(graph.root, task.algebra, task.algebra.sign)
    quadratic = None if wrapper is None or graph.domain.guards else Quadratic.of_node(wrapper.inner, graph.size)
    if wrapper is None or quadratic is None:
        return False
    # That the quadratic has no minimum says nothing of f.
    with task.trail.step("monotone function of a quadratic", "reduction", graph.size), suppress(Verdict):
        solve(wrapped_task(task, quadratic, wrapper.outer))
        return task.record.proves(task.record.gap)
    return False


def solve_wrapped_sum(task: Task, graph: Graph, solve: Solver) -> bool:
    """Whether f is a monotone function of a separable sum, and solving that has settled it."""
    wrapper = None if graph.domain.guards else unwrapped(graph.root, task.algebra, task.algebra.sign)
    if wrapper is None or wrapper.inner.op != "sum":
        return False
    inner = graph.with_root(wrapper.inner)
    # The logarithm of a product may ask for more than f does, or be unbounded where f is not.
    if not set(inner.needs()) <= set(graph.needs()) or separated(inner, task.algebra).long_forms:
        return False
    with (
        task.trail.step("monotone function of a separable sum", "reduction", graph.size),
        suppress(Verdict, Undecidable),
    ):
        solve(wrapped_task(task, inner, wrapper.outer))
    return task.record.is_done
