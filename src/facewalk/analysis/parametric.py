"""The parametric form as expressions: x(λ, μ), and f(λ, μ) = f(x(λ, μ)).

Each polynomial part of f is multiplied out while it stays small. The rest keeps its written shape, and so its domain.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from facewalk.model.expression import Expression, constant, multiply, total, variable
from facewalk.model.formula import args_of, op_of, postorder, terms_of
from facewalk.polyhedra.parametric import Parametrisation

_MOST_TERMS = 1000
_MOST_PRODUCTS = 100_000
_MOST_DEGREE = 64
_MOST_BITS = 10_000

_Part: TypeAlias = fmpq_mpoly | Expression


class ParametricForm:
    """A region or a face in terms of its vertices (λ), rays (μ) and lines (ν)."""

    def __init__(self, form: Parametrisation, names: tuple[str, ...]) -> None:
        self._form, self._names = form, names
        self._x = tuple(self._coordinate(j) for j in range(len(names)))

    @property
    def x(self) -> tuple[Expression, ...]:
        """Each variable as an expression in the parameters."""
        return self._x

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters."""
        return self._form.parameters

    def objective(self, f: Expression) -> Expression:
        return _Substitution(dict(zip(self._names, self._x, strict=True)), self.parameters).apply(f)

    def __repr__(self) -> str:
        lines = [f"{name} = {value}" for name, value in zip(self._names, self._x, strict=True)]
        return "\n".join(lines + self._form.conditions())

    def _coordinate(self, j: int) -> Expression:
        pairs = zip(self._form.parameters, self._form.generators, strict=True)
        terms: dict[tuple[str, ...], fmpq] = {(name,): vector[j] for name, vector in pairs if vector[j]}
        if self._form.origin[j] or not terms:
            terms[()] = self._form.origin[j]
        return Expression("terms", (), terms)


class _Substitution:
    """Rewrites an expression from the leaves up, holding each part as a polynomial for as long as it is one."""

    def __init__(self, coordinates: dict[str, Expression], parameters: tuple[str, ...]) -> None:
        expand = len(parameters) <= _MOST_TERMS
        self.parameters = parameters if expand else ()
        self.ring = fmpq_mpoly_ctx.get(("p", len(self.parameters)), "deglex")
        self.values: dict[str, _Part] = dict(coordinates)
        if expand:
            self.values = dict(zip(parameters, self.ring.gens(), strict=True))
            self.values = {name: self._leaf(value) for name, value in coordinates.items()}

    def apply(self, root: Expression) -> Expression:
        done: dict[int, _Part] = {}
        for part in postorder(root):
            args = [done[id(arg)] for arg in args_of(part)]
            done[id(part)] = self._leaf(part) if terms_of(part) is not None else self._combine(op_of(part), args)
        return self._expression(done[id(root)])

    def _leaf(self, leaf: Expression) -> _Part:
        terms = []
        for monomial, a in (terms_of(leaf) or {}).items():
            factors = [self.ring.constant(a)] if a != 1 or not monomial else []
            factors += [self.values[name] for name in monomial]
            terms.append(reduce(lambda left, right: self._combine("*", [left, right]), factors))
        return terms[0] if len(terms) == 1 else self._combine("+", terms)

    def _combine(self, op: str, args: list[_Part]) -> _Part:
        if not any(isinstance(arg, Expression) for arg in args):
            expanded = self._expand(op, args)
            if expanded is not None and len(expanded) <= _MOST_TERMS:
                return expanded
        parts = tuple(map(self._expression, args))
        return multiply(*parts) if op == "*" else Expression(op, parts)

    def _expand(self, op: str, args: list[fmpq_mpoly]) -> fmpq_mpoly | None:
        """The result, if it is a polynomial and cheap to compute."""
        if op == "+":
            return sum(args, self.ring.constant(0))
        if op not in ("*", "/", "^"):
            return None
        left, right = args
        if op == "*":
            small = len(left) * len(right) <= _MOST_PRODUCTS and _bits(left) + _bits(right) <= _MOST_BITS
            return left * right if small else None
        if not right.is_constant():
            return None
        number = sum(right.coeffs(), fmpq(0))
        if op == "/":
            return left / number if number else None
        if number.q != 1 or not 0 <= number * max(1, left.total_degree()) <= _MOST_DEGREE:
            return None
        power = int(number)
        small = math.comb(len(left) + power, power) <= _MOST_PRODUCTS and _bits(left) * power <= _MOST_BITS
        return left**power if small else None

    def _expression(self, part: _Part) -> Expression:
        if isinstance(part, Expression):
            return part
        return total([self._term(powers, a) for powers, a in part.terms()])

    def _term(self, powers: Sequence[int], a: fmpq) -> Expression:
        used = [(name, int(power)) for name, power in zip(self.parameters, powers, strict=True) if power]
        if sum(power for _, power in used) <= 2:
            return Expression("terms", (), {tuple(sorted(name for name, power in used for _ in range(power))): a})
        factors = [variable(name) if power == 1 else variable(name) ** power for name, power in used]
        return reduce(multiply, factors if a == 1 else [constant(a), *factors])


def _bits(polynomial: fmpq_mpoly) -> int:
    return max([int(a.height_bits()) for a in polynomial.coeffs()], default=0)
