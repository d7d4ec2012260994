"""The AMPL solver protocol: read STUB.nl, and write whatever comes of it, errors too, to STUB.sol."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from facewalk.base.budget import Budget, LimitReached
from facewalk.base.errors import ModelError
from facewalk.base.numbers import nearest
from facewalk.base.version import __version__
from facewalk.formats.clashes import check_outputs
from facewalk.formats.nl.header import Header
from facewalk.formats.nl.reader import NlModel, Reader
from facewalk.formats.objective_variable import defining_rates
from facewalk.formats.saving import save_text
from facewalk.formats.source import Source
from facewalk.formats.text import read_text
from facewalk.model.result import Outcome
from facewalk.model.settings import Settings

# Codes from 100 to 199 are read as optimal, so an optimum that is not attained goes with the limits.
_CODES = {"optimal": 0, "infeasible": 200, "unbounded": 300, "limit": 400, "not_attained": 420}
_LIMIT_WITHOUT_POINT, _FAILURE = 470, 500
_OPTIONS = {
    "time_limit": float, "gap": float, "method": str, "feasibility_tol": float, "memory_limit": float, "objno": int,
}  # fmt: skip
_PAIR = re.compile(r"""([^\s=]+)\s*=?\s*("[^"]*"|'[^']*'|\S*)""")
_USUAL_HEADER_OPTIONS = (1, 1, 0)


@dataclass(frozen=True)
class _Answer:
    code: int
    message: str
    primal: Sequence[float] = ()
    dual: Sequence[float] = ()


def write_solution(stub: str, arguments: list[str]) -> str:
    """Write the .sol file, and return its message. Raises only if that file can't be written."""
    stub = stub.removesuffix(".nl")
    check_outputs([f"{stub}.nl"], {"the solution": f"{stub}.sol"})
    header = None
    try:
        start = perf_counter()
        reader = Reader(Source(f"{stub}.nl", read_text(f"{stub}.nl")))
        header = reader.header
        outcome = _solved(reader, _options(arguments), start)
    except (LimitReached, KeyboardInterrupt, MemoryError) as error:
        reason = "memory ran out" if isinstance(error, MemoryError) else str(error) or "interrupted"
        outcome = _Answer(_LIMIT_WITHOUT_POINT, f"limit: {reason}")
    except ModelError as error:
        outcome = _Answer(_FAILURE, f"error: {error}")
    except Exception as error:  # The caller learns of an outcome only through the file.
        outcome = _Answer(_FAILURE, f"internal error: {error!r}")
    # A blank line would end the message.
    lines = [line for line in f"facewalk {__version__}: {outcome.message}".splitlines() if line.strip()]
    message = "\n".join(line + "." if line.strip() == "Options" else line for line in lines)
    save_text(f"{stub}.sol", _sol_text(message, header, outcome))
    return message


def _options(arguments: list[str]) -> dict[str, Any]:
    """Those of the environment, overridden by those of the command line."""
    options = {}
    for text in (os.environ.get("facewalk_options", ""), " ".join(arguments)):  # noqa: SIM112
        for word, value in _PAIR.findall(text):
            key = word.lower()
            if key not in _OPTIONS:
                raise ModelError(f"{word} is not an option: facewalk has {', '.join(_OPTIONS)}")
            try:
                options[key] = _OPTIONS[key](value.strip("\"'"))
            except ValueError:
                kind = "a whole number" if key == "objno" else "a number"
                raise ModelError(f"the option {key} must be {kind}, not {value!r}") from None
    return options


def _solved(reader: Reader, options: dict[str, Any], start: float) -> _Answer:
    from facewalk.analysis.answer import answer

    objective = options.pop("objno", None)
    settings = Settings(**options)
    budget = Budget(settings.time_limit, start)
    model = reader.model(budget, objective)
    result = answer(model.problem, settings, budget)
    x = result.x or {}
    primal = [x[name] for name in model.columns] if all(name in x for name in model.columns) else []
    code = _LIMIT_WITHOUT_POINT if result.status == "limit" and result.x is None else _CODES[result.status]
    return _Answer(code, _message(result), primal, _duals(model, result))


def _duals(model: NlModel, result: Outcome) -> list[float]:
    """d objective / d right-hand side for each row in the file's order, or none at all if they are not known."""
    if result.multipliers is None or not set(result.active).difference(result.multipliers).isdisjoint(model.rows):
        return []
    derived = model.problem.derived
    defining = defining_rates(model.objective, model.nonlinear, derived) if derived else {}
    return [nearest(defining[name]) if name in defining else result.multipliers.get(name, 0.0) for name in model.rows]


def _message(result: Outcome) -> str:
    figures = [f"{name} {value!r}" for name in ("objective", "bound") if (value := getattr(result, name)) is not None]
    lines = ["; ".join([result.status, *figures]), result.message]
    if result.conflict:
        lines.append("conflict: " + "; ".join(result.conflict))
    if result.multiplier_note:
        lines.append(f"note: {result.multiplier_note[:400]}")
    return "\n".join([*lines, *(f"warning: {warning}" for warning in result.warnings)])


def _sol_text(message: str, header: Header | None, outcome: _Answer) -> str:
    """The objno line must be there, or the outcome is read as optimal, and no blank line may follow it."""
    options = header.options if header else ()
    # Any other form would announce a tolerance that we don't write.
    if not 2 <= len(options) <= 4 or options[1] == 3:
        options = _USUAL_HEADER_OPTIONS
    rows, columns = (header.rows, header.variables) if header else (0, 0)
    counts = (len(options), *options, rows, len(outcome.dual), columns, len(outcome.primal))
    values = (repr(float(value)) for value in (*outcome.dual, *outcome.primal))
    return "\n".join([message, "", "Options", *map(str, counts), *values, f"objno 0 {outcome.code}"]) + "\n"
