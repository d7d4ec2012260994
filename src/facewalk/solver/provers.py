"""The strategy: every way to prove a bound, in the order in which they are tried.

A prover runs if it applies to the case. It returns True if nothing is left for those after it to do, raises a
``Verdict`` for a status other than "optimal", and raises ``Unsuited`` or ``Undecidable`` to pass the turn.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import facewalk.polyhedra.walk  # noqa: F401  The enumeration loads it only when needed, which would be during a solve.
from facewalk.kernels.intervals.code import Shape
from facewalk.methods.asymptotics.homogenisation import solve_homogenised
from facewalk.methods.asymptotics.rays import check_attainment, mixtures
from facewalk.methods.asymptotics.unbounded import follow_rays, search_unbounded
from facewalk.methods.convex.kinks import is_convex_with_kinks, solve_with_kinks
from facewalk.methods.convex.quadratic import solve_convex
from facewalk.methods.convex.ratio_beside import search_ratio
from facewalk.methods.convex.surrogates import has_surrogate, solve_by_surrogate
from facewalk.methods.convex.tangent import solve_convex_function
from facewalk.methods.envelopes.search import relax_quadratic
from facewalk.methods.faces import linear as faces
from facewalk.methods.faces.general import FaceSearch
from facewalk.methods.faces.quadratic import solve_quadratic
from facewalk.methods.linear import programs
from facewalk.methods.polynomials.search import search_polynomial
from facewalk.methods.polynomials.squares import bound_by_squares, suits_squares
from facewalk.methods.projection.search import search_projected
from facewalk.methods.quadratic.recession import confine
from facewalk.methods.quadratic.semidefinite import search_semidefinite
from facewalk.methods.ratios.denominators import search_denominators
from facewalk.methods.ratios.rates import search_rates
from facewalk.model.quadratic import Ratio
from facewalk.model.step import StepKind
from facewalk.presolve.monotone import solve_wrapped_quadratic, solve_wrapped_sum
from facewalk.presolve.reduction import Reduced, solve_reduced
from facewalk.presolve.table import solve_apart, solve_smaller
from facewalk.presolve.variables import far_from_origin, translated
from facewalk.solver.case import Case
from facewalk.tree.local.frank_wolfe import descend_sparsely
from facewalk.tree.structure.quadratic_convexity import has_plain_saddle
from facewalk.tree.task import Task

FACES = "face method"
_STARTS = 16


class Prover(NamedTuple):
    """One without a name finds out as it runs whether it applies, and records its own step."""

    name: str | None
    applies: Callable[[Case], object]
    run: Callable[[Case], object]
    kind: StepKind = "method"
    edition: int = 1


def _by_faces(c: Case) -> bool:
    if isinstance(c.objective, Ratio):
        faces.solve_ratio(c.task, c.objective)
    elif not c.is_general:
        (solve_quadratic if c.is_quadratic else faces.solve_linear)(c.task, c.quadratic)
    elif (search := FaceSearch(c, c.stalls())).rays:
        search_unbounded(c.task, c.graph, search.within, search.hull, search.vertices, search.rays)
    else:
        search.within(None, math.inf)
    return True


def _by_programs(c: Case) -> bool:
    if isinstance(c.objective, Ratio):
        programs.solve_ratio(c.task, c.objective)
    else:
        programs.solve_linear(c.task, c.quadratic)
    return True


def _through(c: Case, simpler: Reduced | Task | None) -> bool:
    """The subproblem has had every prover, so it is the last word."""
    assert simpler is not None
    c.solve(simpler) if isinstance(simpler, Task) else solve_reduced(c.task, simpler, c.solve)
    return True


def _by_intervals(c: Case) -> bool:
    """No later bound is worse than this one. The others still run, since they also look for the point."""
    shape, (least, _) = c.newton.tape.enclose(c.task.floats.box)
    if shape != Shape.UNDEFINED:
        c.record.raise_bound(least)
    return False


def _from_many_starts(c: Case) -> bool:
    region = c.task.floats
    if c.is_quadratic:
        c.active_set.improve([None, *region.scattered(min(2 + region.size // 4, 20))])
    for start in region.scattered(_STARTS) if c.is_general else ():
        c.propose(start)
    return c.record.is_done


def _by_envelopes(c: Case, trials: float) -> bool:
    return c.envelopes is not None and c.envelopes.advance(trials)


def _by_projection(c: Case) -> bool:
    if is_done := search_projected(c.task, c.graph):
        check_attainment(c.task, c.graph, mixtures(c.rays))
    return is_done


def _by_open_boxes(c: Case) -> bool:
    search_unbounded(c.task, c.graph, c.boxes.within, c.boxes.hull, [c.task.program.point], c.rays)
    return True


def _general(condition: Callable[[Case], object] = bool) -> Callable[[Case], object]:
    return lambda c: c.is_general and c.on_polytope and condition(c)


def _open(condition: Callable[[Case], object] = bool) -> Callable[[Case], object]:
    return lambda c: c.is_general and c.is_open and condition(c)


def _quadratic(c: Case) -> bool:
    return c.is_quadratic and c.on_polytope


def _is_left_to_faces(c: Case) -> bool:
    """The face method is complete, but it can't even start on a quadratic in many dimensions."""
    return c.is_small if c.stalled else c.is_general or not c.is_large


# fmt: off
PROVERS = (
    Prover(FACES, lambda c: c.suits_faces, _by_faces),
    Prover("linear program", lambda c: c.is_linear, _by_programs),
    Prover("linear-fractional program", lambda c: isinstance(c.objective, Ratio), _by_programs),
    # Before the reductions, which could hide the network.
    Prover("flow by destination", lambda c: c.is_general and c.network, lambda c: c.network and c.network.run(),
           edition=2),
    # Simpler tasks, each of which goes through this table.
    Prover(None, lambda c: c.is_fresh, lambda c: solve_smaller(c.task, c.solve)),
    Prover("convex quadratic program", lambda c: c.is_quadratic and not has_plain_saddle(c.task.system, c.quadratic),
           lambda c: solve_convex(c.task, c.quadratic)),
    Prover(None, lambda c: c.is_fresh, lambda c: solve_apart(c.task, c.solve)),
    Prover(None, lambda c: c.is_fresh and c.is_general, lambda c: solve_wrapped_quadratic(c.task, c.solve)),
    Prover("sparse local search", lambda c: c.is_quadratic and c.is_large,
           lambda c: descend_sparsely(c.task, c.quadratic)),
    Prover("translation", lambda c: c.is_fresh and c.on_polytope and far_from_origin(c.task),
           lambda c: _through(c, translated(c.task, far_from_origin(c.task))), "reduction"),
    # Nonconvex quadratics.
    Prover("recession cone", lambda c: c.is_quadratic and c.is_open,
           lambda c: _through(c, confine(c.active_set, c.solve)), "reduction"),
    Prover("local search", _quadratic, _from_many_starts),
    Prover("envelopes", _quadratic, lambda c: relax_quadratic(c, is_last_resort=c.is_large)),
    Prover("semidefinite relaxation", _quadratic, lambda c: search_semidefinite(c, may_hand_over=c.is_small)),
    Prover(None, _general(), _by_intervals),
    # General objectives that are convex, or can be made so.
    Prover("tangent plane", lambda c: c.suits_tangents and c.is_convex, lambda c: solve_convex_function(c, c.start())),
    Prover("convex surrogate", lambda c: c.suits_tangents and has_surrogate(c),
           lambda c: solve_by_surrogate(c, c.solve)),
    Prover("rates", _general(lambda c: c.rates), lambda c: c.rates and search_rates(c, c.rates), edition=2),
    Prover("separable envelopes", lambda c: c.is_general and c.terms,
           lambda c: c.separable.advance(math.inf), edition=2),
    Prover(None, _general(lambda c: c.is_fresh and c.dimension > 3),
           lambda c: solve_wrapped_sum(c.task, c.graph, c.solve), edition=2),
    Prover("centred polynomial", _general(lambda c: c.monomials),
           lambda c: c.monomials and search_polynomial(c, c.monomials), edition=2),
    Prover("tangent plane", lambda c: c.suits_tangents and is_convex_with_kinks(c),
           lambda c: solve_with_kinks(c, c.start(), c.solve), edition=2),
    Prover("ratio beside convex terms", _general(lambda c: c.ratio), lambda c: c.ratio and search_ratio(c, c.ratio),
           edition=2),
    Prover("denominators", _general(lambda c: c.fractions),
           lambda c: c.fractions and search_denominators(c, c.fractions), edition=2),
    Prover("sum of squares", _general(suits_squares), bound_by_squares, edition=2),
    # Others on an unbounded region.
    Prover("rays", _open(), lambda c: follow_rays(c, c.rays)),
    Prover("variable projection", _open(), _by_projection, edition=2),
    Prover("total supply", _open(lambda c: c.supply), lambda c: _through(c, c.supply), "reduction"),
    Prover("level set", _open(lambda c: c.level_set), lambda c: _through(c, c.level_set), "reduction"),
    Prover("homogenisation", _open(lambda c: c.homogenised),
           lambda c: c.homogenised and solve_homogenised(c, c.homogenised, c.solve), "reduction"),
    Prover("boxes", _open(), _by_open_boxes),
    # Others on a bounded region. Where several bounds suit, each gets a trial, and the one that did best goes on.
    Prover("envelopes", _general(lambda c: c.envelopes_lead), lambda c: _by_envelopes(c, 1), edition=2),
    Prover("Taylor models", _general(lambda c: c.models), lambda c: c.models and c.models.advance(2), edition=2),
    Prover("envelopes", _general(lambda c: c.favours_envelopes), lambda c: _by_envelopes(c, 1)),
    Prover("boxes", _general(lambda c: not c.favours_envelopes), lambda c: c.boxes.advance(1)),
    Prover("local search", _general(), _from_many_starts),
    Prover("boxes", _general(lambda c: c.suits_both and c.favours_envelopes), lambda c: c.boxes.advance(1)),
    Prover("envelopes", _general(lambda c: c.suits_both and not c.favours_envelopes), lambda c: _by_envelopes(c, 1)),
    Prover("Taylor models", _general(lambda c: c.models_won),
           lambda c: c.models and c.models.advance(math.inf), edition=2),
    Prover("envelopes", _general(lambda c: c.envelopes_won), lambda c: _by_envelopes(c, math.inf)),
    Prover("boxes", _general(), lambda c: c.boxes.advance(math.inf) or True),
    Prover(FACES, _is_left_to_faces, _by_faces),
)
# fmt: on
