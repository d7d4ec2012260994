"""The public functions that open files: problems and certificates."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from facewalk.api.problem import Problem, model_of, problem_of
from facewalk.base.budget import Budget
from facewalk.formats import read_problem

if TYPE_CHECKING:
    from facewalk.proof.verify import Verified


def read(path: str | os.PathLike[str]) -> Problem:
    """The problem in a file, or on standard input for ``"-"``. Raises ModelError, naming the place, if it is bad."""
    return problem_of(read_problem(path, Budget()))


def verify(
    problem: Problem, certificate: dict[str, Any] | str | os.PathLike[str], *, gap: float | None = None
) -> Verified:
    """Check a certificate, or a file that holds one. Raises ``CertificateError`` unless it proves its claim.

    With ``gap``, a proof of an optimum is also rejected unless it is to within ``gap * max(1, abs(objective))``.
    """
    from facewalk.proof.verify import check_certificate

    return check_certificate(model_of(problem), certificate, gap)
