"""``minimize`` and ``scipy_method``: SciPy's conventions, and a proof wherever the function has a trace."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from facewalk.api.arrays import is_listing
from facewalk.api.result import Result, result_of
from facewalk.base.budget import Budget, LimitReached
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ZERO
from facewalk.blackbox.solve import solve_function
from facewalk.interfaces.scipy.result import fields, point_of, scipy_result
from facewalk.interfaces.scipy.rows import Rows, numbers, with_args
from facewalk.model.expression import constant
from facewalk.model.problem import build_model
from facewalk.model.result import Progress
from facewalk.model.settings import METHODS, Settings

_OURS = ("time_limit", "gap", "method", "feasibility_tol", "memory_limit")
_READ = ("maxtime", "maxfev", "maxfun", "minimizer_kwargs")
# What steers SciPy's own algorithms, and has no bearing on the problem.
_IGNORED = """
    n iters sampling_method workers disp verbose iprint maxiter maxev ftol gtol xtol xatol fatol f_tol f_min eps
    catol rhobeg return_all maxcor maxls norm adaptive initial_simplex direc finite_diff_rel_step barrier_tol
    minhgrd symmetry jac hess hessp minimize_every_iter local_iter infty_constraints initial_tr_radius
"""
_SCIPY_METHODS = """
    nelder-mead powell cg bfgs newton-cg l-bfgs-b tnc cobyla cobyqa slsqp trust-constr dogleg trust-ncg trust-exact
    trust-krylov
"""
_LEAST_GAP = 1e-9


def minimize(
    fun: Callable[..., Any],
    x0: Any = None,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more: Any,
) -> Any:
    """The global minimum of ``fun(x, *args)``, from the arguments of ``scipy.optimize.minimize`` or ``shgo``.

    Constraints must be linear. ``time_limit``, ``gap``, ``feasibility_tol`` and ``memory_limit`` are those of
    ``Problem.solve``, and may be keywords or ``options``. The answer is an ``OptimizeResult`` that also has ``bound``,
    ``gap`` and the whole ``result``. Its ``status`` equals both an integer code and a word: "optimal" if the minimum
    is proved, and "unproved" if ``fun`` can't be traced, for which ``message`` gives the reason.
    """
    given = {**(options or {}), **more}
    settings = _settings(given, method, tol, callback)
    budget = Budget(settings.time_limit)
    start, bounds = _start_and_bounds(x0, bounds)
    constraints = (given.get("minimizer_kwargs") or {}).get("constraints") if _absent(constraints) else constraints
    if start is None and bounds is None and not _has_matrix(constraints):
        raise ModelError("the number of variables is unknown: give x0, bounds or a LinearConstraint")
    objective = _objective(fun, args, jac, given)
    rows = Rows(start, bounds, constraints)
    try:
        rows.read_constraints(budget)
    except (LimitReached, KeyboardInterrupt) as error:
        message = str(error) or "the search was interrupted"
        result = Result(status="limit", sense="minimize", method="search", seconds=budget.elapsed, message=message)
        return scipy_result(result, 0, success=False)
    frame = build_model("minimize", constant(ZERO), rows.rows, rows.names)
    found = solve_function(frame, objective, settings, budget, start, _most_calls(given))
    result = result_of(found.outcome)
    success = result.status in ("optimal", "unproved") and not found.stopped
    return scipy_result(_doubted(result, rows) if rows.guesses else result, found.calls, success)


def scipy_method(fun: Callable[..., Any], x0: Any, args: Any = (), **options: Any) -> Any:
    """``minimize``, as the ``method`` of ``scipy.optimize.minimize``. facewalk's settings go in ``options``."""
    # With jac=True, SciPy wraps the function in a cache that compares points, which would block the trace.
    if type(fun).__name__ == "MemoizeJac":
        fun, options["jac"] = fun.fun, True  # type: ignore[attr-defined]
    return minimize(fun, x0, args, **options)


def _objective(fun: Any, args: Any, jac: Any, given: dict[str, Any]) -> Callable[[Any], Any]:
    function = with_args(fun, args if isinstance(args, tuple) else (args,), "fun")
    if jac is not True and (given.get("minimizer_kwargs") or {}).get("jac", given.get("jac")) is not True:
        return function

    def value(x: Any) -> Any:
        pair = function(x)
        if not isinstance(pair, tuple | list):
            raise TypeError("with jac=True, fun must return a pair: its value and its gradient")
        return pair[0]

    return value


def _start_and_bounds(x0: Any, bounds: Any) -> tuple[Any, Any]:
    """shgo has its bounds in the place of x0, which SciPy allows only one dimension."""
    if x0 is None:
        return None, bounds
    x0 = list(x0) if is_listing(x0) else x0
    pairs = isinstance(x0, list) and x0 and all(is_listing(entry) and len(entry) == 2 for entry in x0)
    if bounds is None and (pairs or hasattr(x0, "lb")):
        return None, x0
    start = numbers(x0, "x0")
    if np.isinf(start).any():
        raise ModelError(f"entry {np.isinf(start).argmax()} of x0 is infinite")
    return start, bounds


def _absent(constraints: Any) -> bool:
    return constraints is None or (isinstance(constraints, tuple) and not constraints)


def _has_matrix(constraints: Any) -> bool:
    return any(hasattr(item, "A") for item in (constraints if isinstance(constraints, list | tuple) else [constraints]))


def _settings(given: dict[str, Any], method: Any, tol: float | None, callback: Any) -> Settings:
    if unknown := sorted(given.keys() - {*_OURS, *_READ, *_IGNORED.split()}):
        warnings.warn(f"unknown options are ignored: {', '.join(unknown)}", RuntimeWarning, stacklevel=3)
    chosen = {"time_limit": given.get("maxtime")}
    if tol is not None:
        chosen["gap"] = max(Settings(gap=tol).gap, _LEAST_GAP)
    if isinstance(method, str) and method.lower() in METHODS:
        chosen["method"] = method.lower()
    elif not (method is None or callable(method) or str(method).lower() in _SCIPY_METHODS.split()):
        raise ModelError(f"the method must be auto, faces, search or one of SciPy's, not {method!r:.60}")
    ours: dict[str, Any] = chosen | {name: given[name] for name in _OURS if name in given}
    return Settings(**ours, callback=_reporter(callback) if callable(callback) else callback)


def _most_calls(given: dict[str, Any]) -> int | None:
    most = given.get("maxfev", given.get("maxfun"))
    if most is None or most == math.inf:
        return None
    if isinstance(most, str) or not most >= 1:
        raise ModelError(f"maxfev must be a number that is 1 or more, not {most!r}")
    return int(most)


def _reporter(callback: Callable[..., Any]) -> Callable[[Progress], object]:
    """Calls back at each better point, in the one of SciPy's three ways that the signature asks for."""
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:
        parameters = inspect.Signature().parameters
    required = [p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]
    last: dict[str, float] | None = None

    def report(progress: Progress) -> object:
        nonlocal last
        if progress.x is None or progress.x == last:
            return None
        last, x = progress.x, point_of(progress.x)
        if set(parameters) != {"intermediate_result"} and len(required) != 2:
            return callback(x)
        state = fields(x=x, fun=progress.objective, bound=progress.bound, gap=progress.gap, nit=progress.nodes)
        return callback(x, state) if len(required) == 2 else callback(intermediate_result=state)

    return report


def _doubted(result: Result, rows: Rows) -> Result:
    """Nothing is proved about a problem whose rows were guessed."""
    for guess in rows.guesses if result.x is not None else ():
        guess.confirm(point_of(result.x))
    guess = rows.guesses[0]
    message = (
        f"if {guess.function.label} is linear, as it seems, the status is {result.status} ({result.message}). "
        f"There is no proof, as it {guess.why}, or give it as a LinearConstraint"
    )
    return replace(result, status="unproved", message=message, bound=None, gap=None, exact=None)
