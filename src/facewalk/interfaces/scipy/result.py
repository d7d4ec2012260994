"""A result with the fields of SciPy's ``OptimizeResult``."""

from __future__ import annotations

from typing import Any

import numpy as np

from facewalk.api.result import Result

# The first four are the codes of linprog and milp.
_WORDS = ("optimal", "limit", "infeasible", "unbounded", "not_attained", "unproved")


class Status(int):
    """An integer code, as SciPy's statuses are, that also equals facewalk's word for it and prints as that word."""

    def __eq__(self, other: object) -> bool:
        return str(self) == other if isinstance(other, str) else int(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = int.__hash__

    def __repr__(self) -> str:
        return _WORDS[self]

    def __format__(self, spec: str) -> str:
        return format(int(self) if spec.endswith(tuple("dnfg")) else str(self), spec)


class _Fields(dict[str, Any]):
    """Takes the place of ``OptimizeResult`` where SciPy is not installed."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


def fields(**values: Any) -> Any:
    try:
        from scipy.optimize import OptimizeResult
    except ImportError:
        return _Fields(values)
    return OptimizeResult(values)


def point_of(x: dict[str, float] | None) -> Any:
    return None if x is None else np.array(list(x.values()))


def scipy_result(result: Result, calls: int, success: bool) -> Any:
    return fields(
        x=point_of(result.x),
        fun=result.objective,
        success=success,
        status=Status(_WORDS.index(result.status)),
        message=f"{result.status}: {result.message}",
        nfev=calls,
        nit=result.nodes,
        bound=result.bound,
        gap=result.gap,
        result=result,
    )
