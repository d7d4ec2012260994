"""Searches by linear relaxations, of a general objective and of a quadratic."""

from __future__ import annotations

import math
from functools import cached_property

from facewalk.kernels.intervals.code import Code, Op
from facewalk.kernels.relaxations.estimates import CONCAVE
from facewalk.linear.network import vertex_grid
from facewalk.methods.envelopes.factorable import lift
from facewalk.methods.envelopes.quadratic_forms import add_quadratic
from facewalk.methods.envelopes.relaxation import LARGEST_TABLEAU, Lifting
from facewalk.methods.envelopes.rule import RelaxationRule
from facewalk.model.graph import Graph
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.structure.objective import Structure
from facewalk.tree.task import Task

# About a third of a second, in the rule's units of work.
_TRIAL = 3e8
_FEW_ARGUMENTS = 16
_MANY_DIMENSIONS = 16
_MOST_ROWS = 50
_SQUARE = Code([(Op.WHOLE_POWER, 0, 2, 0, 0)], [0.0, 0.0], [], [], 0)


class EnvelopeSearch:
    """For a general objective on a bounded region. Raises ``Unsuited`` if that has no relaxation."""

    def __init__(self, structure: Structure) -> None:
        self.structure, task, enclosures = structure, structure.task, structure.enclosures
        self.bound = -math.inf
        if not math.isfinite(sum(enclosures.ranges[structure.graph.root])):
            # Near a pole the ranges are unbounded, unless they are narrowed to the points that matter.
            structure.propose(task.floats.inner_point())
            enclosures = enclosures.narrowed(task.record.upper)
        lifting = self.lifting = lift(enclosures, task.floats, task.algebra)
        is_concave = lifting.convex_part is None and all(term.kind == CONCAVE for term in lifting.terms)
        stated = task.system if task.presolved is None else task.stated
        if is_concave and enclosures.is_defined and stated is not None:
            lifting.grid = vertex_grid(stated)

    def is_promising(self, dimension: int) -> bool:
        """Relaxations suit an objective of few linear forms, a separable one, and one with kinks."""
        forms = sum(map(self.lifting.is_linear, self.lifting.arguments))
        return (
            len(self.lifting.terms) <= forms + 1 or forms < dimension or dimension > 10 or self.structure.graph.kinked
        )

    def advance(self, trials: float) -> bool:
        """Go on until so many trials' work has been done in all. Whether the gap is closed."""
        self._search.run(trials * _TRIAL)
        self.bound = self._search.frontier.bound
        return self.structure.record.is_done

    @cached_property
    def _search(self) -> Search:
        if self.structure.task.edition >= 2 and self.structure.dimension >= _MANY_DIMENSIONS:
            # The root is probed only once, and that narrows it far more with a good cutoff.
            self.structure.propose(self.structure.start())
        probing = 2**30 if len(self.lifting.arguments) <= _FEW_ARGUMENTS else 1
        return _search("relaxation", self.structure, self.lifting, probing, self.structure.record.upper)


def relax_quadratic(structure: Structure, is_last_resort: bool) -> bool:
    """It suits few terms or few curved directions, since a node then takes microseconds.

    Unless it is the last resort, it gets about the time that the semidefinite bound needs for its root.
    """
    local, region = structure.active_set, structure.task.floats
    lifting = Lifting(region, _SQUARE)
    lifting.cost = dict(enumerate([*local.linear.tolist(), local.constant]))
    add_quadratic(lifting, local.hessian, 0, LARGEST_TABLEAU // region.size if is_last_resort else _MOST_ROWS)
    work = math.inf if is_last_resort else 2e7 + 60 * len(region.lower) ** 3
    _search("quadratic relaxation", structure, lifting, 1, math.inf).run(work)
    return structure.record.is_done


def _search(name: str, structure: Structure, lifting: Lifting, probing: int, floor: float) -> Search:
    task, graph = structure.task, structure.graph if isinstance(structure.objective, Graph) else None
    rule = RelaxationRule(task, lifting, structure.propose, probing)
    return Search(RuleSpec(name, task, _rule, (graph, lifting, probing), rule.coordinates), rule, [rule.root], floor)


def _rule(task: Task, graph: Graph | None, lifting: Lifting, probing: int) -> RelaxationRule:
    return RelaxationRule(task, lifting.on(task.floats), Structure(task, graph).propose, probing)
