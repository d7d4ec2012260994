"""A problem as the text of a .model file, with every number exact."""

from __future__ import annotations

import re
from collections.abc import Iterable

from facewalk.base.errors import ModelError
from facewalk.formats.modelfile.statements import VERSION_LINE, parse_model
from facewalk.formats.modelfile.tokens import RESERVED, SENSES, UNRESERVED, Scanner
from facewalk.formats.source import Source
from facewalk.formats.text import MAX_BYTES
from facewalk.model.constraint import Constraint, coefficients_of, limits_of
from facewalk.model.expression import Expression
from facewalk.model.formula import args_of, op_of, postorder, terms_of
from facewalk.model.printing import expression_text
from facewalk.model.problem import Model

_TAKEN = frozenset((*RESERVED, *SENSES, "bin", "gin", "general", "generals", "constraints", "where"))
_LONGEST_LABEL = 60
_WIDTH = 100


def model_text(problem: Model) -> str:
    """The text, which has been read back to be sure that it is within the format's limits."""
    if _written_parts(problem.objective) > MAX_BYTES // 8:
        raise ModelError("the objective can't be written as a .model file: its shared parts make the text too long")
    # A function that the objective calls can't share its name with a variable.
    banned = {"e", *UNRESERVED.intersection(op_of(part) for part in postorder(problem.objective))}
    text = _text(problem, banned)
    # `1e16` is refused beside a variable `e16`.
    if exponents := set(re.findall(r"(?<=\d)e\d+", text)).intersection(problem.variables):
        text = _text(problem, banned | exponents)
    try:
        parse_model(text)
    except ModelError as error:
        raise ModelError(f"the problem can't be written as a .model file: {error}") from None
    return text


def _written_parts(expression: Expression) -> int:
    """The size of the tree, in which a shared part counts each time it is used."""
    sizes: dict[int, int] = {}
    for part in postorder(expression):
        sizes[id(part)] = min(MAX_BYTES, 1 + len(terms_of(part) or ()) + sum(sizes[id(arg)] for arg in args_of(part)))
    return sizes[id(expression)]


def _text(problem: Model, banned: set[str]) -> str:
    names = _safe_names(problem.variables, banned, None)
    labels = _safe_names([row.name for row in problem.constraints if row.name], set(), _LONGEST_LABEL)
    rows = [_row_text(row, names, labels) for row in problem.constraints]
    listed = {name for row in problem.constraints for name, a in coefficients_of(row).items() if a}
    rows += [f"{names[name]} free" for name in problem.variables if name not in listed]
    lines = [VERSION_LINE]
    lines += [f"# {new} stands for {old!r}" for old, new in (*names.items(), *labels.items()) if new != old]
    lines.append(f"{problem.sense} {_wrapped(expression_text(_renamed(problem.objective, names)))}")
    if rows:
        lines.append("subject to")
    # A line that starts with a sign could continue the one above.
    lines += [f"  {row}{';' * after.startswith('-')}" for row, after in zip(rows, [*rows[1:], ""], strict=False)]
    return "\n".join(lines) + "\n"


def _row_text(row: Constraint, names: dict[str, str], labels: dict[str, str]) -> str:
    terms = {names[name]: a for name, a in coefficients_of(row).items()}
    return _wrapped(repr(Constraint(terms, *limits_of(row), labels[row.name] if row.name else None)))


def _wrapped(text: str) -> str:
    """Long lines are broken after a sign, which leaves no doubt that they go on."""
    if len(text) <= _WIDTH:
        return text
    return re.sub(rf"(.{{{_WIDTH - 20}}}.*? [-+]) |.+", lambda part: f"{part[1]}\n    " if part[1] else part[0], text)


def _renamed(expression: Expression, names: dict[str, str]) -> Expression:
    copies: dict[int, Expression] = {}
    for part in postorder(expression):
        leaf = terms_of(part)
        terms = leaf and {tuple(names[name] for name in monomial): a for monomial, a in leaf.items()}
        copies[id(part)] = Expression(op_of(part), tuple(copies[id(arg)] for arg in args_of(part)), terms)
    return copies[id(expression)]


def _safe_names(names: Iterable[str], banned: set[str], longest: int | None) -> dict[str, str]:
    """A distinct name for each, which is the name itself wherever the syntax can hold it."""
    safe = {name: name if name not in banned and name[:longest] == name and _is_safe(name) else "" for name in names}
    taken, counts = set(safe.values()) | banned, dict[str, int]()
    for name in [name for name, kept in safe.items() if not kept]:
        stem = re.sub(r"\W+", "_", name).strip("_")[:longest]
        if not _is_safe(stem):
            stem = "_" + re.sub(r"\W", "_", stem, flags=re.ASCII)
        new = stem
        while new in taken:
            counts[stem] = counts.get(stem, 1) + 1
            new = f"{stem}_{counts[stem]}"
        taken.add(new)
        safe[name] = new
    return safe


def _is_safe(name: str) -> bool:
    if name.lower() in _TAKEN or name == "E":
        return False
    if name.isascii() and name.isidentifier():
        return True
    scanner = Scanner(Source("", name))
    return scanner.kind == "name" and scanner.value == name and scanner.end == len(name)
