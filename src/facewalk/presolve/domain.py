"""The optimum is taken over the feasible points where f is defined.

A condition on an affine argument is decided by a linear program, and becomes a row where it cuts the region. Other
conditions stay with the interval kernels, and are looked at here only for the warning.
"""

from __future__ import annotations

from collections import deque
from dataclasses import replace

from flint import fmpq

from facewalk.base.errors import ModelError
from facewalk.kernels.intervals.code import Shape
from facewalk.linear.forms import AffineMap, bounds_box
from facewalk.linear.system import Row
from facewalk.model.classify import simplest
from facewalk.model.expression import Expression
from facewalk.model.formula import Terms
from facewalk.model.graph import Domain, Graph, Need, Node, below
from facewalk.model.printing import expression_text
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task

LEFT_OUT = "the objective is undefined at some feasible points, which are left out"
_IN_DOUBT = "the objective may be undefined at some feasible points; any such points are left out"
_BOXES = 200


def nowhere_defined() -> ModelError:
    return ModelError("the objective is undefined at every feasible point")


def restrict_to_domain(task: Task, graph: Graph) -> None:
    """Keep the task to the domain, and warn if that may leave out feasible points."""
    left_out, doubtful = _restrict(task, graph)
    if left_out:
        node, need = left_out[0]
        task.warnings.append(f"{LEFT_OUT}: {_form_text(node, task.names)} must be {need}")
    elif (
        doubtful and isinstance(settled := task.record.objective, Graph) and (warning := _look_for_gaps(task, settled))
    ):
        task.warnings.append(warning)


def keep_to_domain(task: Task) -> None:
    """After a change of variables, which may have made an argument affine. Its condition becomes a row too."""
    graph = task.record.objective
    if isinstance(graph, Graph):
        signed = (node for node, need in graph.needs() if node.op == "affine" and need in ("nonnegative", "positive"))
        if any(graph.domain.signs.get(node) != 1 and not (node.constant and node.data[1] > 0) for node in signed):
            _restrict(task, graph)


def _restrict(task: Task, graph: Graph) -> tuple[list[tuple[Node, Need]], bool]:
    """Cut the region, note the signs of the affine arguments, and drop harmless guards.

    Returns the conditions that fail at some feasible point, and whether any is left that the region may not meet.
    """
    needs = graph.needs()
    affine = [(node, need) for node, need in needs if node.op == "affine" and need != "no pole of tan"]
    cuts = [node for node, need in affine if need != "nonzero" and not _at_least(task, node, 1, strictly=False)]
    if cuts:
        task.restrict(task.system.with_rows(Row(node.data[0], -node.data[1], None) for node in cuts))
        if task.program.conflict is not None:
            raise nowhere_defined()
    touched: list[tuple[Node, Need]] = []
    signs = dict(graph.domain.signs)
    for node, need in affine:
        sign = 1 if need != "nonzero" else next((s for s in (1, -1) if _at_least(task, node, s, strictly=False)), 0)
        signs[node] = 1 if signs.get(node) == 1 else sign or signs.get(node, 0)
        if need != "nonnegative" and not (sign and _at_least(task, node, sign, strictly=True)):
            touched.append((node, need))
    doubtful = {*touched, *set(needs).difference(affine), *_zero_powers(task, graph)}
    guards = tuple(guard for guard in graph.domain.guards if _needs_below(guard) & doubtful)
    settled = replace(graph, domain=Domain(guards, signs))
    task.record.objective = simplest(settled, task.algebra) if len(guards) < len(graph.domain.guards) else settled
    return [*((node, "nonnegative") for node in cuts), *touched], bool(doubtful)


def _zero_powers(task: Task, graph: Graph) -> list[tuple[Node, Need]]:
    """The conditions that are not the whole story, since a base of 0 also needs an exponent that is not negative."""
    powers = (node.args for node in graph.nodes if node.op == "power")
    return [(base, "nonnegative") for base, exponent in powers if task.algebra.sign(exponent) <= 0]


def _form_text(form: Node, names: tuple[str, ...]) -> str:
    terms: Terms = {(names[j],): a for j, a in form.data[0]}
    return expression_text(Expression("terms", (), terms | {(): form.data[1]}), limit=80)


def _needs_below(root: Node) -> set[tuple[Node, Need]]:
    return {need for node in below([root]) for need in node.needs()}


def _at_least(task: Task, form: Node, sign: int, strictly: bool) -> bool:
    """Whether ``sign * form`` is nonnegative, or positive, on the region. The bounds alone often tell."""

    def enough(value: fmpq | None) -> bool:
        return value is not None and bool(value > 0 if strictly else value >= 0)

    end = task.algebra.span(form)[sign < 0]
    return enough(None if end is None else sign * end) or enough(task.least(form, sign))


def _look_for_gaps(task: Task, graph: Graph) -> str | None:
    """Bisect a little, to show that f is defined throughout or to find where it is not."""
    tape, rows = CompiledGraph(graph).tape(), AffineMap.of_columns(task.system).rounded()
    is_plain = all(task.algebra.sign(node) > 0 and need == "nonnegative" for node, need in graph.needs())
    if is_plain and not _zero_powers(task, graph):
        return None
    boxes = deque([bounds_box(task.system)])
    for _ in range(_BOXES):
        task.budget.check()
        box = rows.contracted(boxes.popleft())
        shape = Shape.DEFINED if box is None else tape.enclose(box)[0]
        if shape == Shape.UNDEFINED and rows.contain(box):
            return LEFT_OUT
        if shape != Shape.DEFINED:
            if not box:
                break
            boxes += _halves(box)
        if not boxes:
            return None
    return _IN_DOUBT


def _halves(box: list[float]) -> tuple[list[float], list[float]]:
    k = max(range(0, len(box), 2), key=lambda k: box[k + 1] - box[k])
    low, high = max(box[k], min(-1.0, 4 * box[k + 1])), min(box[k + 1], max(1.0, 4 * box[k]))
    middle = (box[k] + box[k + 1]) / 2 if box[k + 1] - box[k] < 1e300 else (low + high) / 2
    return [*box[: k + 1], middle, *box[k + 2 :]], [*box[:k], middle, *box[k + 1 :]]
