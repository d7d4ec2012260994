"""The search on a network with concave costs."""

from __future__ import annotations

from facewalk.methods.networks.costs import costs_of, origins_of, plain_terms
from facewalk.methods.networks.incidence import Incidence
from facewalk.methods.networks.network import network_of
from facewalk.methods.networks.rule import NetworkRule
from facewalk.model.graph import Graph
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.task import Task


class NetworkSearch:
    """Raises ``Unsuited`` unless the objective is a sum of concave costs of single arcs."""

    def __init__(self, task: Task, graph: Graph, shape: Incidence) -> None:
        self._rule = _rule(task, graph, shape)
        self._spec = RuleSpec("network", task, _rule, (graph, shape), self._rule.network.coordinates)

    def run(self) -> bool:
        """Whether the gap is closed."""
        record = self._spec.task.record
        Search(self._spec, self._rule, [self._rule.root]).run()
        if record.is_done:
            # Newton's method has nothing to add where every cost is concave.
            record.polished = record.best
        return record.is_done


def _rule(task: Task, graph: Graph, shape: Incidence) -> NetworkRule:
    terms = plain_terms(task, graph)
    network = network_of(task.system, shape, origins_of(task.system, terms), task.budget)
    return NetworkRule(task, network, *costs_of(task, terms, network))
