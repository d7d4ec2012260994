"""What kind of code a frame runs: the user's, or code that may notice an operation's failure."""

from __future__ import annotations

import sys
import warnings
from types import FrameType

import numpy as np

_LIBRARIES = {"facewalk", "numpy", "scipy", "pandas", *sys.stdlib_module_names} - {"__main__"}
# Libraries that may look for NaN and infinities, which they never find among symbols, and their parts that don't.
_WATCHFUL = ("pandas.", "scipy.", "numpy.ma.")
_HEEDLESS = ("scipy._lib.", "scipy._external.", "scipy.sparse.", "scipy.optimize.", "scipy.special._logsumexp")
# Their functions that only hand out entries or multiply them.
_ACCESSORS = {
    *("values", "to_numpy", "T", "shape", "size", "ndim", "loc", "iloc", "dot", "__matmul__", "__rmatmul__"),
    *("__getitem__", "__getattr__", "__array__", "__len__", "__iter__"),
}


def is_users(frame: FrameType) -> bool:
    return _module(frame).partition(".")[0] not in _LIBRARIES


def may_inspect(frame: FrameType) -> bool:
    """Whether a library may be about to skip or replace the entries that are not numbers."""
    module, name = _module(frame), frame.f_code.co_name
    if not module.startswith(_WATCHFUL) or module.startswith(_HEEDLESS):
        return name.startswith("nan") and module.startswith("numpy.")
    is_entry = frame.f_back is None or not _module(frame.f_back).startswith(("pandas.", "numpy.ma.", "abc"))
    return "isna" in name or (is_entry and name not in _ACCESSORS)


def may_swallow(frame: FrameType) -> bool:
    """Whether an ``__exit__`` ends a block of the user's, and may hide an error or have kept a warning from it."""
    caller, manager = frame.f_back, frame.f_locals.get("self")
    if caller is None or not (is_users(caller) or _module(caller) == "contextlib"):
        return False
    is_filter = type(manager) is warnings.catch_warnings and not getattr(manager, "_record", True)
    return not is_filter and type(manager) is not np.errstate


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))
