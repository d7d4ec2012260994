"""Write the same problem in another way. Each disguise carries the oracles' points along, exactly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from fuzz.case import Case
from fuzz.draw import Draw
from fuzz.model import Model, Row
from fuzz.tree import Point, Tree, affine, call, is_fractional, is_quadratic, total, variable


def _with(case: Case, model: Model, move: Callable[[Point], Point]) -> Case:
    return replace(case, model=model, points=tuple(map(move, case.points)), optima=tuple(map(move, case.optima)))


def padded(case: Case, d: Draw) -> Case:
    """New variables that are best at 0. They use up the slack of a row, so that they don't split off."""
    model = case.model
    pads = [variable(model.size + k) for k in range(d.randint(1, 4))]
    rows = [*model.rows, *(Row.of(pad, ">=") for pad in pads), *(Row.of(pad - 1, "<=") for pad in pads)]
    if sides := [row for row in model.rows if row.relation != "="]:
        side = d.choice(sides)
        rows.append(Row.of((side.form if side.relation == "<=" else -side.form) + total(pads), "<="))
    shapes: list[Callable[[Tree], Tree]] = [lambda p: p, lambda p: p, lambda p: p**2, lambda p: 0 * p]
    if not is_quadratic(model.objective):
        shapes += [lambda p: p ** Fraction(1, 2), lambda p: call("exp", p) - 1]
    shape = shapes[3] if is_fractional(model.objective) else d.choice(shapes)
    objective = model.objective + total(map(shape, pads))
    case = replace(case, largest=case.largest + 2 * len(pads))
    return _with(case, Model(model.size + len(pads), objective, tuple(rows)), lambda x: x + (Fraction(0),) * len(pads))


def copied(case: Case, d: Draw) -> Case:
    """A new variable, equal by a row to an old one, takes its place here and there."""
    model = case.model
    old, new = d.randrange(model.size), model.size

    def change(node: Tree) -> Tree:
        if node.terms and d.chance(0.5):
            return affine({new if j == old else j: a for j, a in node.terms}, node.number)
        return node

    link = variable(new) - variable(old)
    rows = [Row.of(link, "=")] if d.chance(0.7) else [Row.of(link, "<="), Row.of(link, ">=")]
    return _with(case, Model(new + 1, model.objective.mapped(change), (*model.rows, *rows)), lambda x: (*x, x[old]))


def fixed(case: Case, d: Draw) -> Case:
    """Some coefficients, constants and fractional exponents become variables that rows fix."""
    model = case.model
    values: list[Fraction] = []
    share = min(0.7, 3 / len(list(model.objective.nodes())))

    def standing_for(value: Fraction) -> Tree:
        values.append(value)
        return variable(model.size + len(values) - 1)

    def change(node: Tree) -> Tree:
        if len(values) == 3 or not d.chance(share):
            return node
        if node.op == "pow" and node.number.denominator != 1:
            return node.args[0] ** standing_for(node.number)
        if node.terms and d.chance(0.7):
            j, a = d.choice(node.terms)
            return node - a * variable(j) + standing_for(a) * variable(j)
        return node - node.number + standing_for(node.number) if node.op == "affine" else node

    objective, rows = model.objective.mapped(change), list(model.rows)
    for j, value in enumerate(values, model.size):
        form = variable(j) - value
        rows += [Row.of(form, "=")] if d.chance(0.7) else [Row.of(form, ">="), Row.of(form, "<=")]
    return _with(case, Model(model.size + len(values), objective, tuple(rows)), lambda x: (*x, *values))


def _measured(case: Case, units: list[Fraction], offsets: list[Fraction]) -> Case:
    """In the variables (x + offset) * unit."""

    def change(node: Tree) -> Tree:
        if not node.terms:
            return node
        return affine(
            {j: a / units[j] for j, a in node.terms}, node.number - sum(a * offsets[j] for j, a in node.terms)
        )

    rows = tuple(Row.of(change(row.form), row.relation) for row in case.model.rows)
    model = replace(case.model, objective=case.model.objective.mapped(change), rows=rows)
    return _with(case, model, lambda x: tuple((a + b) * unit for a, b, unit in zip(x, offsets, units, strict=True)))


def shifted(case: Case, d: Draw) -> Case:
    far = d.choice((1, 1, 1000, 10**6, 10**8, 10**9))
    offsets = [Fraction(d.randint(-2, 3) * far) for _ in range(case.model.size)]
    return _measured(case, [Fraction(1)] * len(offsets), offsets)


def scaled_variables(case: Case, d: Draw) -> Case:
    choices = d.choice(("-1 1 2 1/10", "1 1e3 1e-3", "1 1 1e6 1e-6", "1 1 1e9", "1 1 1e-9"))
    units = [d.fraction(choices) for _ in range(case.model.size)]
    return _measured(case, units, [Fraction(0)] * len(units))


def scaled_rows(case: Case, d: Draw) -> Case:
    rows = [Row.of(row.form * d.fraction("1 1 1 3 1/10 1e3 1e9 1e-9"), row.relation) for row in case.model.rows]
    d.shuffle(rows)
    return replace(case, model=replace(case.model, rows=tuple(rows)))


def scaled_objective(case: Case, d: Draw) -> Case:
    factor = d.fraction("1e-9 1e-9 1e9 1e-3 1e3")
    model = replace(case.model, objective=factor * case.model.objective)
    return replace(case, model=model, largest=factor * case.largest)


def negated(case: Case, d: Draw) -> Case:
    return replace(case, model=replace(case.model, objective=-case.model.objective, maximize=True))


# In the order in which they are applied, each with its chance.
DISGUISES: dict[Callable[[Case, Draw], Case], float] = {
    padded: 0.3,
    copied: 0.12,
    shifted: 0.2,
    scaled_variables: 0.12,
    fixed: 0.2,
    scaled_rows: 0.15,
    scaled_objective: 0.2,
    negated: 0.3,
}


def disguised(case: Case, d: Draw) -> Case:
    for disguise, chance in DISGUISES.items():
        if d.chance(chance):
            case = replace(disguise(case, d), disguises=(*case.disguises, disguise.__name__.replace("_", " ")))
    return case
