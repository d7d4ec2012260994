"""Making variables. A variable is identified by its name, so two calls with one name give the same variable."""

from __future__ import annotations

import operator
import re
from typing import TYPE_CHECKING, Any

from facewalk.base.errors import ModelError
from facewalk.model.expression import variable

if TYPE_CHECKING:
    from facewalk.model.array import Array

_NAME = re.compile(r"[^\W\d]\w*(\[[0-9]+\])*")


def variables(names: str) -> Any:
    """A tuple of variables from names between spaces or commas, or the variable itself for a single name."""
    if not isinstance(names, str):
        raise TypeError('variables takes the names in one string, as in variables("x y")')
    listed = [_checked(name) for name in names.replace(",", " ").split()]
    if not listed:
        raise ModelError('variables needs at least one name, as in variables("x y")')
    if len(set(listed)) < len(listed):
        raise ModelError(f"a name is repeated in {names!r}")
    return variable(listed[0]) if len(listed) == 1 else tuple(map(variable, listed))


def vector(name: str, size: int) -> Array:
    """The variables ``name[0]`` to ``name[size - 1]``, as an array that works with NumPy's and SciPy's matrices."""
    from facewalk.model.array import Array

    if not isinstance(name, str) or not hasattr(size, "__index__"):
        raise TypeError('vector takes a name and a whole number, as in vector("x", 10)')
    if size < 1:
        raise ModelError(f"a vector needs at least one entry, not {size}")
    _checked(name)
    return Array([variable(f"{name}[{k}]") for k in range(operator.index(size))])


def _checked(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise ModelError(f"{name!r} can't name a variable: use letters, digits and _, and don't start with a digit")
    return name
