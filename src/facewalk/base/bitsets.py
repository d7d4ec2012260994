"""Sets of small numbers, held as the bits of an int."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


def members(bits: int) -> list[int]:
    """The members, in increasing order."""
    digits = bin(bits)[:1:-1]
    found = []
    place = digits.find("1")
    while place >= 0:
        found.append(place)
        place = digits.find("1", place + 1)
    return found


def maximal(sets: Iterable[int]) -> list[int]:
    """The distinct sets that no other contains, in their given order."""
    distinct = dict.fromkeys(sets)
    kept: list[int] = []
    for bits in sorted(distinct, key=int.bit_count, reverse=True):
        for larger in kept:
            if bits & larger == bits:
                del distinct[bits]
                break
        else:
            kept.append(bits)
    return list(distinct)


def holders(sets: Sequence[int], member: int) -> int:
    """The places of the sets that hold the member."""
    bit = 1 << member
    return int("0" + "".join(["1" if bits & bit else "0" for bits in reversed(sets)]), 2)
