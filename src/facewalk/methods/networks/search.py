"""The search on a network with concave costs."""

from __future__ import annotations

from facewalk.base.errors import Unsuited
from facewalk.methods.networks.costs import costs_of, origins_of
from facewalk.methods.networks.incidence import incidence
from facewalk.methods.networks.network import network_of
from facewalk.methods.networks.rule import NetworkRule
from facewalk.model.graph import Graph
from facewalk.tree.rule_spec import RuleSpec
from facewalk.tree.search import Search
from facewalk.tree.structure.objective import Structure
from facewalk.tree.structure.terms import separated
from facewalk.tree.task import Task


def network_rule(structure: Structure) -> NetworkRule | None:
    """None unless the objective is a sum of concave costs on a network."""
    task = structure.task
    if len(task.system.rows) < 2 or structure.dimension < 2 or (shape := incidence(task.system)) is None:
        return None
    terms = separated(structure.graph, task.algebra)
    if terms.products or terms.long_forms:
        return None
    network = network_of(task.system, shape, origins_of(task.system, terms), task.budget)
    return NetworkRule(task, network, *costs_of(task, terms, network))


def search_network(structure: Structure, rule: NetworkRule) -> bool:
    """Whether the gap is closed."""
    arcs = rule.network.arcs
    spec = RuleSpec("network", rule.task, _rule, (structure.graph,), lambda: repr((rule.network.origins, arcs)).encode())
    Search(spec, rule, [rule.root]).run()
    return structure.record.is_done


def _rule(task: Task, graph: Graph) -> NetworkRule:
    if (rule := network_rule(Structure(task, graph))) is None:
        raise Unsuited
    return rule
