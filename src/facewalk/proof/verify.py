"""Check a certificate against a problem. The certificate supplies only points, splits and multipliers.

The objective f is the one that is minimised: the negative of the user's for a maximum.
"""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass, field, replace
from fractions import Fraction
from numbers import Real
from typing import Any

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE, Vector, dot, fraction, nearest, rational
from facewalk.model.certificate import FORMAT, VERSION, certifiable_objective
from facewalk.model.problem import Model
from facewalk.model.quadratic import Quadratic, Ratio
from facewalk.model.result import Outcome
from facewalk.proof.fields import CertificateError, number, require, typed, vector
from facewalk.proof.nonnegative import Checker, Form

_LARGEST_FILE = 2**30


@dataclass(frozen=True)
class Verified:
    """What a certificate has proved.

    For "optimal", x is feasible and has the value ``objective``, and no feasible point is better than ``bound``.
    ``warnings`` are those of reading the problem: the proof is about the problem as it was read.
    """

    status: str
    objective: Fraction | None = None
    bound: Fraction | None = None
    x: dict[str, Fraction] | None = None
    ray: dict[str, Fraction] | None = None
    warnings: list[str] = field(default_factory=list, compare=False)

    @property
    def gap(self) -> float | None:
        gap = _exact_gap(self)
        return None if gap is None else max(nearest(gap), math.ulp(0.0) if gap else 0.0)


def _exact_gap(verified: Verified) -> fmpq | None:
    if verified.objective is None or verified.bound is None:
        return None
    value = rational(verified.objective)
    return abs(value - rational(verified.bound)) / max(ONE, abs(value))


def check_certificate(
    problem: Model, certificate: dict[str, Any] | str | os.PathLike[str], gap: float | None
) -> Verified:
    """What a certificate, or a file that holds one, proves to within ``gap``. Otherwise ``CertificateError``."""
    if gap is not None and (isinstance(gap, bool) or not isinstance(gap, Real) or not gap >= 0):
        raise ModelError(f"the gap must be a number that is zero or more, not {gap!r}")
    if isinstance(certificate, str | os.PathLike):
        certificate = _load(certificate)
    verified = _check(problem, certificate, Budget())
    if gap is not None and gap < math.inf and (_exact_gap(verified) or 0) > rational(gap):
        raise CertificateError(f"the proof leaves a gap of {verified.gap:.3g}, which is wider than {gap}")
    return replace(verified, warnings=list(problem.warnings))


def vouched_for(problem: Model, outcome: Outcome, certificate: dict[str, Any], budget: Budget) -> Outcome:
    """The outcome with the certificate, or with a warning if that has not passed its check."""
    try:
        _check(problem, certificate, budget)
    except (Exception, KeyboardInterrupt) as error:  # The answer has been proved, and must not be lost.
        cause = "interrupted" if isinstance(error, KeyboardInterrupt) else str(error) or type(error).__name__
        warning = f"there is no certificate: its check ended early ({cause})"
        return replace(outcome, warnings=[*outcome.warnings, warning])
    return replace(outcome, certificate=certificate)


def _check(problem: Model, certificate: Any, budget: Budget) -> Verified:
    require(typed(certificate, dict, "the certificate").get("format") == FORMAT, "this is not a facewalk certificate")
    version = certificate.get("version")
    require(version == VERSION, f"the certificate has version {str(version)[:20]}, and this facewalk reads {VERSION}")
    require(certificate.get("variables") == list(problem.variables), "the certificate is for other variables")
    require(certificate.get("sense") == problem.sense, f"the certificate is not for a problem to {problem.sense}")
    status = typed(certificate.get("status"), str, "the status")
    require(status in ("optimal", "infeasible", "unbounded", "not_attained"), "the status is unknown")
    return getattr(_Claims(problem, certificate, budget), status)()  # type: ignore[no-any-return]


def _load(path: str | os.PathLike[str]) -> Any:
    try:
        with open(path, "rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise ModelError(f"{os.fspath(path)}: {error.strerror}") from None
    require(len(data) <= _LARGEST_FILE, "the certificate is larger than the limit of 1 GiB")
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"the certificate is not valid JSON: {error}") from None


class _Claims:
    """One method for each status."""

    def __init__(self, problem: Model, certificate: dict[str, Any], budget: Budget) -> None:
        self.problem, self.system, self.fields = problem, problem.system, certificate
        self.size, self.sign = self.system.size, problem.sign
        self.checker = Checker(self.system, budget)

    def infeasible(self) -> Verified:
        self.checker.check({(self.size, self.size): -ONE}, self.fields.get("tree"), [])
        return Verified("infeasible")

    def optimal(self) -> Verified:
        f, x = self._objective(), self._point("x")
        bound = self.sign * number(self.fields.get("bound"), "the bound")
        if isinstance(f, Ratio):
            require(f.denominator.value(x), "the objective is undefined at x")
            self._bound_ratio(f, bound, fmpq(0))
        else:
            self.checker.check(self._form(f, ONE, -bound), self.fields.get("tree"), [])
        value = number(self.fields.get("objective"), "the objective")
        require(value == self.sign * f.value(x), "the objective at x is not the one claimed")
        return Verified("optimal", fraction(value), fraction(self.sign * bound), self._named(x))

    def not_attained(self) -> Verified:
        f, x, ray = self._objective(), self._point("x"), self._ray()
        if not isinstance(f, Ratio) or not dot(f.denominator.linear, ray):
            raise CertificateError("the objective has no finite limit along the ray that it does not reach")
        limit, margin = (
            dot(f.numerator.linear, ray) / dot(f.denominator.linear, ray),
            number(self.fields.get("margin"), "the margin"),
        )
        require(margin > 0, "the margin is not positive")
        self._bound_ratio(f, limit, margin)
        return Verified("not_attained", None, fraction(self.sign * limit), self._named(x), self._named(ray))

    def unbounded(self) -> Verified:
        f, x = self._objective(), self._point("x")
        if isinstance(f, Ratio) and "from" in self.fields:
            near = self._point("from")
            falls = not f.denominator.value(x) and f.numerator.value(x) * f.denominator.value(near) < 0
            require(falls, "the objective has no pole at x that it falls towards")
            return Verified("unbounded", x=self._named(x))
        ray = self._ray()
        if isinstance(f, Ratio):
            falls = not dot(f.denominator.linear, ray) and dot(f.numerator.linear, ray) * f.denominator.value(x) < 0
        else:
            falls = (f.curvature(ray), dot(f.gradient(x), ray)) < (0, 0)
        require(falls, "the objective does not improve without limit along the ray")
        return Verified("unbounded", x=self._named(x), ray=self._named(ray))

    def _bound_ratio(self, f: Ratio, bound: fmpq, margin: fmpq) -> None:
        """On each side of D = 0, either sign * (N - bound * D) is at least the margin, or D vanishes throughout."""
        sides = typed(self.fields.get("sides"), list, "the list of sides")
        require(len(sides) == 2, "a ratio needs a proof for each sign of its denominator")
        for sign, side in zip((ONE, -ONE), sides, strict=True):
            below = self._form(f.denominator, sign)
            if typed(side, dict, "a side").get("void") is True:
                claim = self._form(f.denominator, -sign)
            else:
                above = self._form(f.numerator, sign, -margin)
                claim = {key: above[key] - bound * below[key] for key in above}
            self.checker.check(claim, side.get("tree"), [{j: a for (j, _), a in below.items() if a}])

    def _objective(self) -> Quadratic | Ratio:
        objective = certifiable_objective(self.problem)
        if objective is None:
            raise CertificateError("this problem's objective is not linear, linear-fractional or quadratic")
        return objective

    def _form(self, f: Quadratic, factor: fmpq, shift: fmpq | int = 0) -> Form:
        n = self.size
        form = {key: factor * a for key, a in f.products.items()} | {(j, n): factor * a for j, a in enumerate(f.linear)}
        return form | {(n, n): factor * f.constant + shift}

    def _point(self, name: str) -> Vector:
        x = vector(self.fields.get(name), self.size, f'"{name}"')
        require(self.system.contains(x), f'the point "{name}" does not satisfy the constraints')
        return x

    def _ray(self) -> Vector:
        ray = vector(self.fields.get("ray"), self.size, "the ray")
        cone = self.system.with_limits([None if limit is None else fmpq(0) for limit in self.system.limits])
        require(cone.contains(ray), "the ray leaves the region")
        return ray

    def _named(self, x: Vector) -> dict[str, Fraction]:
        return dict(zip(self.problem.variables, map(fraction, x), strict=True))
