"""Dense exact matrices. FLINT ends the process if it can't allocate one, so their size is checked first."""

from __future__ import annotations

from flint import fmpq_mat

from facewalk.base.budget import LimitReached

# An entry takes 16 bytes in FLINT and about 100 as a Python object, and work on a matrix can't be interrupted.
_MOST_ENTRIES = 10**7


def require_room(rows: int, columns: int) -> None:
    if rows * columns > _MOST_ENTRIES:
        raise LimitReached(f"the problem is too large: it would take a dense matrix of {rows:,} by {columns:,}")


def zeros(rows: int, columns: int) -> fmpq_mat:
    require_room(rows, columns)
    return fmpq_mat(rows, columns)
