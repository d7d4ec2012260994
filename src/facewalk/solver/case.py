"""A task on its way through the table of provers: the conditions that they ask for, and the searches under way."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from facewalk.base.errors import Unsuited
from facewalk.base.numbers import Vector
from facewalk.linear.forms import AffineMap, bounds_box
from facewalk.methods.asymptotics.homogenisation import homogenised
from facewalk.methods.asymptotics.level_set import around_vertices, within_level_set
from facewalk.methods.asymptotics.unbounded import spanning_rays
from facewalk.methods.asymptotics.witnesses import Witnesses
from facewalk.methods.boxes.search import BoxSearch
from facewalk.methods.convex.ratio_beside import Parts, ratio_beside
from facewalk.methods.envelopes.search import EnvelopeSearch
from facewalk.methods.models.search import ModelSearch, has_many_terms
from facewalk.methods.networks.incidence import incidence
from facewalk.methods.polynomials.monomials import Monomials
from facewalk.methods.polynomials.search import suited_monomials
from facewalk.methods.quadratic.semidefinite import LARGEST
from facewalk.methods.ratios.fractions import separable_fractions
from facewalk.methods.ratios.rates import Rates, rates
from facewalk.methods.separable.search import SeparableSearch
from facewalk.model.graph import Graph
from facewalk.model.quadratic import Quadratic
from facewalk.presolve.reduction import Reduced
from facewalk.tree.stalls import Stalls
from facewalk.tree.structure.objective import Structure
from facewalk.tree.structure.terms import Terms, separated
from facewalk.tree.task import Solver, Task

if TYPE_CHECKING:
    from facewalk.methods.networks.search import NetworkSearch

# Numbers of vertices. The face method is as quick as a search on a tiny polygon, and takes seconds on a small region.
_TINY, _SMALL = 10, 30_000
_LEAST_FLOAT_GAP = 1e-13
_MOST_FOR_BOXES = 16


class Case(Structure):
    """``method`` is the user's choice, and ``solve`` takes a subproblem through the table."""

    def __init__(self, task: Task, method: str, solve: Solver) -> None:
        super().__init__(task)
        self.method, self.solve = method, solve
        # The provers that could get no further, by name.
        self.stalled: set[str] = set()
        self.is_general, self.is_fresh = isinstance(self.objective, Graph), task.presolved is None
        self.is_quadratic = isinstance(self.objective, Quadratic) and bool(self.objective.products)
        self.is_linear = isinstance(self.objective, Quadratic) and not self.is_quadratic
        self.is_large = task.system.size > LARGEST

    @property
    def suits_faces(self) -> bool:
        system = self.task.system
        if self.method != "auto" or not self.is_fresh:
            return self.method == "faces"
        is_tiny = system.size <= 2 and not self._may_have_more_vertices(_TINY)
        if is_tiny and self.is_general:
            # The search has more ways to settle what a general objective does far away.
            is_tiny = math.isfinite(sum(AffineMap.of_columns(system).rounded().contracted(bounds_box(system)) or ()))
        return is_tiny or self.task.region.enumerated is not None

    @property
    def is_small(self) -> bool:
        return not self._may_have_more_vertices(_SMALL)

    @cached_property
    def suits_floats(self) -> bool:
        """On a small region, the face method gives a quadratic the exactness that floats can't."""
        return not (self.is_quadratic and self.record.gap < _LEAST_FLOAT_GAP and self.is_small) and self.has_floats

    @property
    def on_polytope(self) -> bool:
        return self.suits_floats and self.is_bounded

    @property
    def is_open(self) -> bool:
        return self.suits_floats and not self.is_bounded

    @property
    def suits_tangents(self) -> bool:
        """In one or two bounded variables, boxes are as quick as the test of convexity."""
        return self.is_general and self.suits_floats and (self.task.system.size > 2 or self.is_open)

    @cached_property
    def rays(self) -> list[Vector]:
        return spanning_rays(self.task)

    @cached_property
    def supply(self) -> Task | None:
        return around_vertices(self)

    @cached_property
    def level_set(self) -> Task | None:
        return within_level_set(self)

    @cached_property
    def homogenised(self) -> Reduced | None:
        return homogenised(self.task, self.graph) if self.dimension > 2 else None

    def stalls(self) -> Stalls:
        return Stalls(self.task, Witnesses(self.task, self.graph).examine)

    @cached_property
    def boxes(self) -> BoxSearch:
        return BoxSearch(self, self.stalls())

    @cached_property
    def network(self) -> NetworkSearch | None:
        """Raises ``Unsuited`` if the rows are a network's, but its arcs' costs are not concave."""
        if len(self.task.system.rows) < 2 or self.dimension < 2 or (shape := incidence(self.task.system)) is None:
            return None
        from facewalk.methods.networks.search import NetworkSearch

        return NetworkSearch(self.task, self.graph, shape)

    @cached_property
    def terms(self) -> Terms | None:
        """Those of an objective that is separable, in few enough forms, on a bounded region."""
        with suppress(Unsuited):
            terms = separated(self.graph, self.task.algebra)
            most = self.dimension * (3 if self.dimension > _MOST_FOR_BOXES else 1)
            if self.dimension > 1 and len(terms.long_forms) <= most and self.is_bounded:
                return terms
        return None

    @cached_property
    def separable(self) -> SeparableSearch:
        assert self.terms is not None
        return SeparableSearch(self, self.terms)

    @cached_property
    def models(self) -> ModelSearch | None:
        with suppress(Unsuited):
            return ModelSearch(self) if has_many_terms(self.graph, self.dimension) else None
        return None

    @cached_property
    def monomials(self) -> Monomials | None:
        return suited_monomials(self)

    @cached_property
    def rates(self) -> Rates | None:
        return rates(self)

    @cached_property
    def fractions(self) -> list[Terms] | None:
        return separable_fractions(self)

    @cached_property
    def ratio(self) -> Parts | None:
        return ratio_beside(self)

    @cached_property
    def envelopes(self) -> EnvelopeSearch | None:
        if self._breadth > 3 or (self.graph.kinked and self._breadth > 1):
            with suppress(Unsuited, ArithmeticError):
                return EnvelopeSearch(self)
        return None

    @cached_property
    def favours_envelopes(self) -> bool:
        return self.envelopes is not None and self.envelopes.is_promising(self._breadth)

    @property
    def envelopes_lead(self) -> bool:
        """Whether they go before Taylor models: for kinks in linear forms, or where boxes would be very many."""
        is_apt = self.dimension > 7 or (self.graph.kinked and self.graph.root.depth <= 2)
        return is_apt and has_many_terms(self.graph, self.dimension) and self.favours_envelopes

    @property
    def suits_both(self) -> bool:
        return self.envelopes is not None and self._breadth <= _MOST_FOR_BOXES

    @property
    def envelopes_won(self) -> bool:
        """After the trials. The one that was not favoured has to have done clearly better to take over."""
        if self.envelopes is None or not self.suits_both or "boxes" in self.stalled:
            return self.envelopes is not None
        envelopes, boxes = (self.record.cutoff - search.bound for search in (self.envelopes, self.boxes))
        return not boxes < envelopes / 2 if self.favours_envelopes else envelopes < boxes / 2

    @property
    def models_won(self) -> bool:
        """After the trials. Another search has to have done clearly better to take over."""
        cutoff = self.record.cutoff
        if self.models is None or self.models.bound == -math.inf:
            return False
        return not cutoff - self.record.bound < (cutoff - self.models.bound) / 2

    @property
    def _breadth(self) -> int:
        return max(self.dimension, self.task.system.size // 2)

    def _may_have_more_vertices(self, count: int) -> bool:
        """By McMullen's upper bound theorem."""
        sides = sum(limit is not None for limit in self.task.system.limits) - 2 * len(self.task.system.equalities)
        dimension = min(self.dimension, sides - 1)
        if self.is_large or dimension < 1:
            return self.is_large
        half, rest = dimension // 2, (dimension + 1) // 2
        return math.comb(sides - rest, half) + math.comb(sides - half - 1, rest - 1) > count
