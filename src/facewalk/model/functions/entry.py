"""What the solver may know of a function of one argument. Proofs rest on each field, and a default claims nothing."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from flint import arb, fmpq

Number: TypeAlias = fmpq | arb
# What a function asks of its argument.
Need: TypeAlias = Literal["nonnegative", "positive", "nonzero", "no pole of tan"]


@dataclass(frozen=True)
class Names:
    """What others call a function. ``ufuncs`` are NumPy's and SciPy's, and ``nl`` is the opcode in an NL file."""

    ufuncs: tuple[str, ...] = ()
    sympy: str | None = None
    cvxpy: str | None = None
    nl: int | None = None
    # Its words in a .model file. A word that is reserved can't name a variable, so the reserved ones must not grow.
    words: tuple[str, ...] = ()
    is_reserved: bool = False


@dataclass(frozen=True)
class Function:
    """It is continuous on its domain. ``name`` is the op of its nodes, and in capitals that of its instruction."""

    name: str
    names: Names
    # On a ball that may leave the domain, the result must not be finite. The derivative is given the value too.
    value: Callable[[Number], Number]
    derivative: Callable[[arb, arb], arb]
    # The (argument, value) pairs that are rational.
    exact: tuple[tuple[int, int], ...] = ()
    # The domain: a condition on the argument, or a closed interval. The slope may be infinite at a closed end.
    need: Need | None = None
    within: tuple[int, int] | None = None
    # For u <= 0 and for u >= 0: 1 for convex or increasing, -1 for concave or decreasing, and 0 for neither.
    # Two that agree must hold across 0 as well. A direction is strict.
    curvature: tuple[int, int] = (0, 0)
    direction: tuple[int, int] = (0, 0)
    sign: Literal["positive", "nonnegative"] | None = None
    # Whether the value is 0 at 0, and positive where u is.
    keeps_positive: bool = False
    # The infimum and supremum, where both are finite.
    range: Callable[[], tuple[Number, Number]] | None = None
    # In multiples of pi.
    period: int | None = None
    # As u goes to infinity, or to 0 for a logarithm. None leaves it to the range and the direction.
    growth: Literal["exp(u)", "log(u)", "u log(u)", "|u|"] | None = None
    # Its values on an array, given the module numpy, if NumPy has no ufunc for it.
    floats: Callable[[Any, Any], Any] | None = None

    def curvature_on(self, sign: int) -> int:
        """For an argument that is never negative (1), never positive (-1), or of any sign (0)."""
        return _on(self.curvature, sign)

    def direction_on(self, sign: int) -> int:
        return _on(self.direction, sign)

    def excludes(self, u: Number) -> bool:
        """Whether u is certainly outside the domain."""
        if self.within is not None:
            return bool(u < self.within[0] or u > self.within[1])
        return bool(u <= 0 if self.need == "positive" else self.need == "nonnegative" and u < 0)

    def limits(self) -> tuple[Number, Number] | None:
        """Its values at minus and plus infinity, if it is bounded and monotone on the whole line. It takes neither."""
        if self.range is None or self.need or self.within or not self.direction_on(0):
            return None
        least, greatest = self.range()
        return (least, greatest) if self.direction_on(0) > 0 else (greatest, least)

    def on_floats(self, u: Any) -> Any:
        """Entry by entry, as NumPy would have it."""
        import numpy as np

        return getattr(np, self.names.ufuncs[0])(u) if self.floats is None else self.floats(np, u)


def _on(halves: tuple[int, int], sign: int) -> int:
    return halves[sign > 0] if sign or halves[0] == halves[1] else 0
