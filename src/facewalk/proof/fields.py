"""Read the fields of a certificate, which is untrusted JSON."""

from __future__ import annotations

import re
from typing import Any, TypeVar

from flint import fmpq, fmpz

_NUMBER = re.compile(r"(-?[0-9]+)(?:/([0-9]*[1-9][0-9]*))?")
_T = TypeVar("_T")


class CertificateError(ValueError):
    """The certificate does not prove its claim about this problem. The message says where it fails."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise CertificateError(failure)


def typed(value: Any, kind: type[_T], what: str) -> _T:
    require(type(value) is kind, f"{what} is missing or is not a {kind.__name__}")
    return value  # type: ignore[no-any-return]


def number(value: Any, what: str) -> fmpq:
    found = _NUMBER.fullmatch(value) if isinstance(value, str) and value.count("/") <= 1 else None
    if found is None:
        raise CertificateError(f'{what} is not a fraction in quotes, such as "-3/4"')
    return fmpq(fmpz(found[1]), fmpz(found[2] or 1))


def vector(value: Any, size: int, what: str) -> tuple[fmpq, ...]:
    require(len(typed(value, list, what)) == size, f"{what} does not have {size} entries")
    return tuple([number(entry, f"an entry of {what}") for entry in value])
