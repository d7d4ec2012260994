"""The test mode: a solve that has been handed an optimum fails at the very step that discards it.

The record checks every bound against it, each tree checks its nodes, and each reduction has to keep it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from facewalk.base.numbers import Vector, rational
from facewalk.tree.record import Discarded, Record

_KNOWN: ContextVar[Mapping[str, Any] | None] = ContextVar("known optimum", default=None)


@contextmanager
def audited(x: Mapping[str, Any]) -> Iterator[None]:
    """Check the solves in this block against an optimum, given by the names of the variables."""
    token = _KNOWN.set(x)
    try:
        yield
    finally:
        _KNOWN.reset(token)


def known_optimum(names: tuple[str, ...]) -> Vector | None:
    x = _KNOWN.get()
    return None if x is None else tuple(rational(x[name]) for name in names)


def audit_reduction(parent: Record, child: Record, may_drop_optima: bool) -> None:
    """The image of a point that beats the best one has to be feasible, and its value no worse."""
    before = None if parent.known is None else parent.measure(parent.known)
    if before is None:
        return
    if child.known is None:
        if not may_drop_optima and before.upper < parent.cutoff:
            raise Discarded("a reduction cut off the known optimum")
    elif (after := child.measure(child.known)) is None or after.lower > before.upper:
        raise Discarded(f"a reduction changed the known optimum's value from {before.value} to {after and after.value}")
