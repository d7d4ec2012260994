"""A CVXPY problem as ours, with a variable for each entry that its attributes leave open."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from facewalk.api.objective import Maximize, Minimize
from facewalk.api.polyhedron import Polyhedron
from facewalk.api.problem import Problem
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ZERO
from facewalk.interfaces.cvxpy.atoms import dense, domain, objects, requiring, translate
from facewalk.interfaces.cvxpy.rows import at_most_zero
from facewalk.model.constraint import Constraint
from facewalk.model.expression import Expression, compare, constant, variable
from facewalk.model.formula import postorder
from facewalk.model.linear import linear_terms

_REFUSED = {
    "an integer variable": ("integer", "boolean"),
    "a complex variable": ("complex", "imag", "hermitian"),
    "a semidefinite matrix": ("PSD", "NSD"),
}


class Translation:
    """``names`` holds an array for each variable's id: the names of its entries, with None for those that are zero.

    The formula of a relative entropy has no value at (0, 0). Given a ``region``, a second argument that is nowhere
    positive on it is taken for 0, at the cost of a linear program for each entry.
    """

    def __init__(self, source: Any, region: Polyhedron | None = None) -> None:
        self._region, self.has_relative_entropy = region, False
        self._forced: list[Expression] = []
        leaves = source.variables()
        self.names = _distinct_names(leaves)
        # Each part is kept beside its entries, so that its id stays its own.
        self._done: dict[int, tuple[Any, Any]] = {}
        goal = Maximize if isinstance(source.objective, cp.Maximize) else Minimize
        objective = objects(self._entries(source.objective.expr)).item()
        # By constraint's id: the name of each of its rows, and the entry that the row belongs to.
        self.places: dict[int, list[tuple[str, tuple[int, ...]]]] = {}
        rows = [row for leaf in leaves for row in self._bounds(leaf)]
        rows += [row for k, given in enumerate(source.constraints) for row in self._rows(given, f"constraints[{k}]")]
        order = dict.fromkeys(name for names in self.names.values() for name in names.flat if name)
        self.problem = Problem(goal(requiring(objective, [*self._forced, *self._lost_domains(objective)])), rows, order)

    def _lost_domains(self, objective: Expression) -> Iterator[Expression]:
        """An atom's domain holds for all its entries, also for those that the objective and the rows leave out."""
        kept: set[int] = set()
        for part, entries in self._done.values():
            if entries.dtype != object or not part.args:
                continue
            if conditions := domain(part, [self._done[id(arg)][1] for arg in part.args], entries):
                kept = kept or set(map(id, postorder(objective)))
                if any(id(entry) not in kept for entry in entries.flat):
                    yield from conditions

    def _entries(self, root: Any) -> Any:
        stack = [root]
        while stack:
            part = stack[-1]
            if id(part) not in self._done:
                if waiting := [arg for arg in part.args if id(arg) not in self._done]:
                    stack += waiting
                    continue
                self._done[id(part)] = part, self._built(part, [self._done[id(arg)][1] for arg in part.args])
            stack.pop()
        return self._done[id(root)][1]

    def _built(self, part: Any, args: list[Any]) -> Any:
        if isinstance(part, cp.Variable):
            entries = [variable(name) if name else constant(ZERO) for name in self.names[part.id].flat]
            return np.array(entries, dtype=object).reshape(part.shape)
        if any(arg.dtype == object for arg in args) or (not args and part.variables()):
            if isinstance(part, cp.rel_entr | cp.kl_div) and args[1].dtype == object:
                self.has_relative_entropy = True
                args = [args[0], np.vectorize(self._zero_if_forced, [object])(args[1])]
            return translate(part, args)
        return _numbers(part)

    def _zero_if_forced(self, entry: Expression) -> Expression:
        if self._region is None:
            return entry
        try:
            linear_terms(entry)
        except ModelError:
            return entry
        highest = self._region.maximize(entry, feasibility_tol=0)
        if highest.status != "optimal" or highest.exact is None or highest.exact.objective > 0:
            return entry
        self._forced.append(entry)
        return constant(ZERO)

    def _bounds(self, leaf: Any) -> Iterator[Constraint]:
        marks = leaf.attributes
        lower, upper = [[side] for side in marks.get("bounds") or (None, None)]
        lower += [0] if marks["nonneg"] or marks["pos"] else []
        upper += [0] if marks["nonpos"] or marks["neg"] else []
        for sides, method in ((lower, "__ge__"), (upper, "__le__")):
            for side in [side for side in sides if side is not None]:
                limits = np.broadcast_to(dense(_numbers(side) if isinstance(side, cp.Expression) else side), leaf.shape)
                for name, limit in zip(self.names[leaf.id].flat, limits.flat, strict=True):
                    if name:
                        yield getattr(variable(name), method)(limit.item())

    def _rows(self, given: Any, name: str) -> list[Constraint]:
        kind = type(given).__name__
        try:
            if kind not in ("Inequality", "NonPos", "NonNeg", "Equality", "Zero"):
                raise ModelError(f"constraints must be linear, and one of the kind {kind} is not")
            rows: list[Constraint] = []
            places = self.places.setdefault(given.id, [])
            for place, difference in self._differences(given):
                if kind in ("Equality", "Zero"):
                    found = [compare(difference, "=", ZERO)]
                else:
                    found = at_most_zero(-difference if kind == "NonNeg" else difference)
                label = _indexed(name, place)
                for k, row in enumerate(found):
                    rows.append(row.named(own := f"{label}.{k}" if len(found) > 1 else label))
                    places.append((own, place))
        except ModelError as error:
            raise ModelError(f"{name}, {str(given)[:200]}: {error}") from None
        return rows

    def _differences(self, given: Any) -> Iterator[tuple[tuple[int, ...], Any]]:
        """The left side less the right at each place, except where an infinite side bounds nothing."""
        sides = [dense(self._entries(arg)) for arg in given.args]
        left, right = (np.broadcast_to(side, given.shape) for side in [*sides, 0][:2])
        open_ended = type(given).__name__ == "Inequality"
        for place in np.ndindex(given.shape):
            a, b = left[place], right[place]
            if not (open_ended and (_equals(a, -np.inf) or _equals(b, np.inf))):
                yield place, objects(a).item() - objects(b).item()


def _equals(entry: Any, number: float) -> bool:
    return isinstance(entry, np.floating) and bool(entry == number)


def _numbers(part: Any) -> Any:
    """The value of a part without variables, as CVXPY computes it. A sparse matrix stays sparse."""
    value = part.value
    if value is None:
        unset = [parameter.name() for parameter in part.parameters() if parameter.value is None]
        raise ModelError(f"the parameter {unset[0]} has no value" if unset else f"{str(part)[:200]} has no value")
    if np.iscomplexobj(value):
        raise ModelError(f"{str(part)[:200]} is complex, and facewalk takes only real numbers")
    return (value if hasattr(value, "tocoo") else np.asarray(value)).astype(float)


def _indexed(name: str, place: tuple[int, ...]) -> str:
    return f"{name}[{','.join(map(str, place))}]" if place else name


def _distinct_names(leaves: list[Any]) -> dict[int, Any]:
    """CVXPY tells variables apart by id, so that is added to any name which clashes, as x[0] does with a vector x."""
    stems = {leaf.id: leaf.name() or f"var{leaf.id}" for leaf in leaves}
    while True:
        names = {leaf.id: _names(leaf, stems[leaf.id]) for leaf in leaves}
        used = {key: {stems[key], *filter(None, entries.flat)} for key, entries in names.items()}
        counts = Counter(name for own in used.values() for name in own)
        clashing = [key for key, own in used.items() if any(counts[name] > 1 for name in own)]
        if not clashing:
            return names
        stems |= {key: f"{stems[key]}#{key}" for key in clashing}


def _names(leaf: Any, stem: str) -> Any:
    marks = leaf.attributes
    for kind, keys in _REFUSED.items():
        if any(marks[key] is not False and np.size(marks[key]) for key in keys):
            raise ModelError(f"{leaf.name()} is {kind}, and facewalk takes only continuous, linearly constrained ones")
    present = np.eye(leaf.shape[0], dtype=bool) if marks["diag"] else np.ones(leaf.shape, dtype=bool)
    if leaf.sparse_idx is not None:
        present = np.zeros(leaf.shape, dtype=bool)
        present[leaf.sparse_idx] = True
    names = np.full(leaf.shape, None, dtype=object)
    for place in np.ndindex(leaf.shape):
        if present[place]:
            names[place] = _indexed(stem, (*place[:-2], *sorted(place[-2:])) if marks["symmetric"] else place)
    return names
