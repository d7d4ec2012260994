"""Stand-ins for the library functions that lose symbols before NumPy's hooks can see them.

``np.asarray(x, dtype=float)``, ``np.zeros(n)`` and ``np.max([a, b])`` are of that kind. For the length of one run, the
globals of the user's functions that name such a function, or a module of NumPy or SciPy, are replaced. The libraries
themselves are never changed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np

from facewalk.blackbox.tracing.symbols import Symbols, as_symbols, run_of

_FUNCTION_TYPES = (BuiltinFunctionType, FunctionType, np.ufunc, type(np.sum))


@contextmanager
def replacing() -> Iterator[Callable[[dict[str, Any]], None]]:
    """A function that puts stand-ins into a dictionary of globals. They are all taken out at the end."""
    seen: set[int] = set()
    replaced: list[tuple[dict[str, Any], str, Any, Any]] = []

    def replace_in(scope: dict[str, Any]) -> None:
        if id(scope) not in seen:
            seen.add(id(scope))
            for name, value in list(scope.items()):
                if (other := _stand_in(value)) is not value:
                    replaced.append((scope, name, value, other))
                    scope[name] = other

    try:
        yield replace_in
    finally:
        for scope, name, value, other in replaced:
            if scope.get(name) is other:
                scope[name] = value


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return _stand_in(getattr(self._module, name))


def _stand_in(value: Any) -> Any:
    if type(value) is ModuleType and value.__name__.partition(".")[0] in ("numpy", "scipy"):
        return _Module(value)
    if type(value) not in _FUNCTION_TYPES:
        return value
    if value in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray):
        return partial(_converted, value)
    if value in (np.zeros, np.ones, np.empty):
        return partial(_allocated, value)
    if value in (np.max, np.min, np.amax, np.amin, np.clip, np.linalg.norm):
        return partial(_on_symbols, value)
    if value.__name__ == "logsumexp" and value.__module__.startswith("scipy."):
        return partial(_logsumexp, value)
    return value


def _converted(function: Any, entries: Any, dtype: Any = None, **options: Any) -> Any:
    if run_of(entries) and dtype in (None, float, np.float64, "float", "float64"):
        return as_symbols(function(entries, dtype=object, **options))
    return function(entries, dtype=dtype, **options)


def _on_symbols(function: Any, first: Any, *args: Any, **options: Any) -> Any:
    return function(_converted(np.asanyarray, first) if run_of(first) else first, *args, **options)


def _allocated(function: Any, *args: Any, **options: Any) -> Any:
    array = function(*args, **options)
    return array.astype(object).view(Symbols) if array.dtype == float else array


def _logsumexp(function: Any, entries: Any, axis: Any = None, *args: Any, **options: Any) -> Any:
    if args or options or not run_of(entries):
        return function(entries, axis, *args, **options)
    return np.log(np.exp(_converted(np.asarray, entries)).sum(axis=axis))
