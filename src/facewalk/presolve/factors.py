"""A quadratic that is too long to multiply out stays short if each long factor is a variable, defined by a row."""

from __future__ import annotations

from dataclasses import dataclass

from facewalk.base.numbers import ONE, Vector
from facewalk.linear.system import Row, System
from facewalk.model.graph import Graph, factors, summands
from facewalk.model.quadratic import Quadratic
from facewalk.presolve.reduction import Inverse, Reduced
from facewalk.tree.task import Task

_LONG = 10


@dataclass(frozen=True)
class _Factors(Inverse):
    """Each new variable is the value of one of the ``forms``, less its lower bound."""

    size: int
    forms: list[Row]

    def point(self, y: Vector) -> Vector:
        return y[: self.size]

    def ray(self, direction: Vector) -> Vector:
        return direction[: self.size]

    def image(self, x: Vector) -> Vector:
        return (*x, *(form.value(x) - form.lower for form in self.forms))


def name_long_factors(task: Task) -> Reduced | None:
    graph, system, algebra = task.record.objective, task.system, task.algebra
    if (
        not isinstance(graph, Graph)
        or graph.domain.guards
        or not all(Quadratic.is_term(t) for t, _ in summands(graph.root))
    ):
        return None
    bases = (base for term, _ in summands(graph.root) if term.op == "product" for base in term.args)
    long = [base for base in dict.fromkeys(bases) if len(base.data[0]) > _LONG]
    named = {base: algebra.variable(j) for j, base in enumerate(long, system.size)}
    terms = [
        (algebra.multiply([(named.get(base, base), k) for base, k in factors(term)]) if term.args else term, weight)
        for term, weight in summands(graph.root)
    ]
    quadratic = Quadratic.of_node(algebra.add(terms), system.size + len(long))
    if quadratic is None:
        return None
    forms = [Row(base.data[0], -base.data[1], -base.data[1]) for base in long]
    rows = [Row((*form.terms, (j, -ONE)), form.lower, form.upper) for j, form in enumerate(forms, system.size)]
    free = (None,) * len(long)
    larger = System(system.lower + free, system.upper + free, (*system.rows, *rows))
    names = (*task.names, *(f"(factor {j})" for j in range(len(long))))
    return Reduced(larger, names, quadratic, _Factors(system.size, forms))
