"""The page: the answer, its pictures and its tables. It loads nothing, and its one script holds no text of a user's."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from facewalk.base.budget import Budget
from facewalk.model.printing import expression_text
from facewalk.model.result import Outcome, origin_of
from facewalk.report.optima import optima_lines
from facewalk.report.picture.figures import Figures, figures
from facewalk.report.picture.frame import symbol
from facewalk.report.picture.history import progress
from facewalk.report.picture.markup import Content, Markup, shortened, tag
from facewalk.report.picture.solid import SCRIPT
from facewalk.report.picture.style import STYLE
from facewalk.report.text import bound_lines, number_text

# Seconds for the pictures.
_FOR_A_FILE, _FOR_A_CELL = 10.0, 1.0
_OPEN_ROWS, _MOST_ROWS = 12, 500
_HEADLINES = {
    "infeasible": "Infeasible", "unbounded": "Unbounded", "not_attained": "The best value is not attained",
    "limit": "Stopped at a limit", "unproved": "Not proved",
}  # fmt: skip
# Classes that keep a notebook from reading dollar signs as TeX.
_ROOT = "div.facewalk.tex2jax_ignore.mathjax_ignore"


def document(result: Outcome) -> str:
    head = Markup('<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">')
    icon = Markup('<link rel="icon" href="data:,">')
    title = tag("title", f"{_headline(result)} - facewalk")
    try:
        body = _report(result, _FOR_A_FILE)
    except Exception as error:  # The answer is worth a page without its pictures.
        excuse = Figures(notes=[f"There is no picture: drawing it failed with {shortened(repr(error), 200)}."])
        body = _laid_out(result, excuse, list(_region(excuse)))
    page = tag("html", tag("head", head, icon, title), tag("body", body), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def fragment(result: Outcome) -> str:
    return str(_report(result, _FOR_A_CELL))


def _report(result: Outcome, seconds: float) -> Markup:
    with np.errstate(all="ignore"):
        drawn = _figures(result, seconds)
        return _laid_out(result, drawn, [*_region(drawn), *_search(result)])


def _laid_out(result: Outcome, drawn: Figures, pictures: list[Markup]) -> Markup:
    columns = tag("div.columns", tag("div.pictures", pictures) if pictures else (), tag("div.tables", _tables(result)))
    return tag(_ROOT, tag("style", STYLE), _header(result), columns, tag("script", SCRIPT) if drawn.turns else ())


def _figures(result: Outcome, seconds: float) -> Figures:
    if (origin := origin_of(result)) is None:
        return Figures()
    if origin.solved is None:
        return Figures(notes=["A result that has been pickled no longer has its problem, so there is no picture."])
    return figures(result, origin.solved, Budget(seconds))


def _headline(result: Outcome) -> str:
    if result.status != "optimal":
        return _HEADLINES[result.status]
    return f"{'Minimum' if result.sense == 'minimize' else 'Maximum'} {_value(result)}"


def _value(result: Outcome) -> str:
    exact = result.exact.objective if result.exact else None
    return "" if result.objective is None else number_text(result.objective, exact)


def _header(result: Outcome) -> Iterator[Markup]:
    yield tag("h1", _headline(result))
    yield tag("p.note", result.message[:1].upper(), result.message[1:])
    solved = (origin := origin_of(result)) and origin.solved
    if solved and solved.objective is not None:
        yield tag("p.formula", f"{result.sense} {expression_text(solved.problem.objective, 240)}")
    for warning in result.warnings:
        yield tag("p.warning", shortened(warning, 1000))


def _region(drawn: Figures) -> Iterator[Markup]:
    if drawn.drawings or drawn.notes:
        yield tag("h2", "Region")
        yield tag("div.slices" if len(drawn.drawings) > 1 else "div", drawn.drawings)
        yield _key(drawn.key)
        yield tag("p.note", " ".join(drawn.notes))


def _search(result: Outcome) -> Iterator[Markup]:
    """A solve that never had a bound short of the answer was no search."""
    moments = origin.moments if (origin := origin_of(result)) else []
    has_searched = result.nodes or result.status == "limit" or any(bound > -np.inf for _, _, bound in moments)
    if moments and result.method == "search" and has_searched and (chart := progress(result, moments)):
        yield from (tag("h2", "Search"), chart, _key({"incumbent": "best value", "bound": "proved bound"}))


def _key(meanings: Mapping[str, str]) -> Markup:
    def sample(kind: str) -> Markup:
        if kind in ("ray", "escape"):
            return tag(f"path.{kind}", d="M-9 0H8M3-4L8 0 3 4")
        return tag(f"path.{kind}", d="M-9 0H8") if kind in ("incumbent", "bound") else symbol(kind)

    items = [tag("span", tag("svg", sample(kind), viewBox="-11 -8 22 16"), text) for kind, text in meanings.items()]
    return tag("p.note.key", items)


def _tables(result: Outcome) -> Iterator[Content]:
    rates = result.multipliers or {}
    yield _table("Conflict", [[row] for row in _conflict(result)])
    yield _table("Point", _coordinates(result.x or {}, result.exact.x if result.exact else {}))
    yield _table("Ray", _coordinates(result.ray or {}, {}))
    tight = [[row, f"{rates[row]:.7g}" if row in rates else ""] for row in result.active]
    yield _table("Tight rows, and their multipliers" if rates else "Tight rows", tight)
    if rates:
        yield tag("p.note", "The rate at which the optimum changes as the row's right-hand side rises.")
    if result.multiplier_note:
        yield tag("p.note", "Note: ", shortened(result.multiplier_note, 400))
    if result.optima:
        count, *lines = optima_lines(result)
        yield _table(f"All optima: {count}", [[line] for line in lines])
    facts = [["status", result.status], ["value", _value(result)], *(["bound", line] for line in bound_lines(result))]
    facts += [["method", result.method], ["nodes", str(result.nodes or "")], ["time", f"{result.seconds:.3f} s"]]
    yield _table("Solve", [fact for fact in facts if fact[1]])


def _conflict(result: Outcome) -> list[str]:
    """In full where the problem is at hand, since names alone don't show why the rows disagree."""
    solved = (origin := origin_of(result)) and origin.solved
    if not solved or solved.conflict is None:
        return result.conflict or []
    return list(dict.fromkeys(str(solved.problem.sources[side]) for side in solved.conflict))


def _coordinates(point: Mapping[str, float], exact: Mapping[str, Fraction]) -> list[list[str]]:
    """Those of a long point that are not zero come first."""
    names = list(point) if len(point) <= _OPEN_ROWS else sorted(point, key=lambda name: not point[name])
    texts = [number_text(point[name], exact.get(name) if k < _MOST_ROWS else None) for k, name in enumerate(names)]
    return [[name, text if len(text) < 30 else text.split()[0]] for name, text in zip(names, texts, strict=True)]


def _table(heading: str, rows: Sequence[Sequence[str]]) -> Iterator[Markup]:
    lines = [tag("tr", [tag("td", shortened(cell, 160)) for cell in row]) for row in rows[:_MOST_ROWS]]
    if lines:
        yield from (tag("h2", heading), tag("table", lines[:_OPEN_ROWS]))
    if len(lines) > _OPEN_ROWS:
        rest = tag("p.note", f"and {len(rows) - len(lines)} more") if len(rows) > len(lines) else ()
        summary = tag("summary.note", f"{len(rows) - _OPEN_ROWS} more")
        yield tag("details", summary, tag("table", lines[_OPEN_ROWS:]), rest)
