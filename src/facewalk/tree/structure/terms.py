"""Write an objective as a sum of functions of one column each, however its terms were spelt.

Everything that depends on one linear form alone is one term. A form of several variables becomes a row without bounds.
Products of two different forms are gathered into one quadratic, which its eigenvectors turn into squares.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field

from flint import fmpq

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import ZERO
from facewalk.kernels.intervals.tape import Tape
from facewalk.linear.forms import AffineMap
from facewalk.model.algebra import Algebra
from facewalk.model.graph import Graph, Node, below, factors, summands
from facewalk.model.quadratic import Quadratic
from facewalk.tree.taping import CompiledGraph


@dataclass
class Terms:
    """``curved`` has the weighted nodes that depend on each form, whose first coefficient is 1."""

    graph: Graph
    algebra: Algebra
    curved: dict[Node, list[tuple[Node, fmpq]]] = field(default_factory=lambda: defaultdict(list))
    linear: dict[int, fmpq] = field(default_factory=dict)
    constants: list[tuple[Node, fmpq]] = field(default_factory=list)
    products: list[tuple[Node, fmpq]] = field(default_factory=list)

    @property
    def long_forms(self) -> list[Node]:
        return [form for form in self.curved if len(form.data[0]) > 1]

    def add(self, term: Node, weight: fmpq, form: Node | None) -> None:
        if term.op == "affine":
            self.linear.update({j: self.linear.get(j, ZERO) + a * weight for j, a in term.data[0]})
            self.constants.append((self.algebra.constant(term.data[1]), weight))
        elif term.constant:
            self.constants.append((term, weight))
        elif form is not None:
            self.curved[form].append((term, weight))
        else:
            self.products.append((term, weight))

    def tape(self, form: Node) -> tuple[Tape, bool, Hashable]:
        """The term as a function of its form's value, whether it has kinks, and a key that equal functions share."""
        graph = self.graph.with_root(self.algebra.add(self.curved[form]))
        compiled = CompiledGraph(graph)
        leaves = compiled.forms
        forms = [([(0, a) for _, a in tuple(terms)[:1]], shift) for terms, shift in leaves.forms]
        limits = zip(leaves.limits[::2], leaves.limits[1::2], strict=True)
        return (
            Tape(compiled.code, AffineMap(forms, limits, 1).rounded()),
            graph.kinked,
            (repr(compiled.code.__reduce__()[1]), str(forms)),
        )


def separated(graph: Graph, algebra: Algebra) -> Terms:
    """Raises ``Unsuited`` if a term that is not quadratic depends on several forms."""
    if graph.domain.guards:
        raise Unsuited
    terms, waiting = Terms(graph, algebra), summands(graph.root)
    for term, weight in waiting:
        if term.op == "affine" or term.constant:
            terms.add(term, weight, None)
            continue
        forms = {_form(leaf, algebra) for leaf in below([term]) if leaf.op == "affine" and not leaf.constant}
        varying = [factor for factor in factors(term) if not factor[0].constant]
        if len(forms) == 1 or Quadratic.is_term(term):
            terms.add(term, weight, forms.pop() if len(forms) == 1 else None)
        elif len(varying) == 1 and varying[0][0].op == "sum" and varying[0][1] == 1:
            # An irrational constant, as in log10, is not multiplied into a sum by the normal form.
            constants = [factor for factor in factors(term) if factor[0].constant]
            waiting += [(algebra.multiply([*constants, (part, 1)]), weight * a) for part, a in varying[0][0].pairs()]
        else:
            raise Unsuited
    return terms


def _form(leaf: Node, algebra: Algebra) -> Node:
    (first, lead), *others = terms = leaf.data[0]
    return algebra.affine({j: a / lead for j, a in terms}) if others else algebra.variable(first)
