"""Show that a bound on a trace is a bound on its function: the conditions of its hazards hold on the region.

Each condition is shown where its own argument is defined. That is enough, since the first operation to fail at a point
has defined arguments. Signs are tried first, then intervals, and then a short solve.
"""

from __future__ import annotations

from dataclasses import replace

from flint import fmpq

from facewalk.base.budget import Budget
from facewalk.base.errors import ModelError
from facewalk.base.numbers import ONE
from facewalk.blackbox.tracing.hazards import Condition, Hazards
from facewalk.blackbox.tracing.run import Untraceable
from facewalk.kernels.intervals.code import Shape
from facewalk.linear.forms import AffineMap, bounds_box
from facewalk.model.algebra import Algebra
from facewalk.model.expression import Expression
from facewalk.model.formula import args_of, op_of, terms_of
from facewalk.model.functions.table import FUNCTIONS
from facewalk.model.graph import Graph, Node, below
from facewalk.model.normalise import normalise
from facewalk.model.problem import Model
from facewalk.model.result import Progress
from facewalk.model.settings import Settings
from facewalk.solver.solve import solve
from facewalk.tree.taping import CompiledGraph
from facewalk.tree.task import Task

# One solve may take so many seconds, and at most half of the time that is left.
_SECONDS = 5.0
_GAP = 1e-9
# What is known of a sign.
_UNKNOWN, _NONNEGATIVE, _POSITIVE = range(3)


class Clearance:
    """``task`` has the region of ``frame``, which is not empty."""

    def __init__(self, frame: Model, task: Task, settings: Settings) -> None:
        self._frame, self._task, self._settings = frame, task, settings
        self._algebra = Algebra(task.system.lower, task.system.upper)
        self._index = {name: j for j, name in enumerate(frame.variables)}
        self._signs: dict[Node, int] = {}
        self._shown: dict[tuple[Node, bool], bool] = {}
        self._box: list[float] = []

    def clear(self, hazards: Hazards) -> Condition | None:
        """Raise ``Untraceable``, or return a condition that fails only where the function is a limit of its trace.

        Arithmetic with infinities is continuous as long as it gives no NaN. So a value that comes of log(0) or 1/0 is
        the limit along any segment on which the trace is defined, and no lower than a bound on the trace. The segment
        to a point of the domain is such a one if the conditions in doubt are all on affine forms.
        """
        touched = None
        for condition in hazards.conditions:
            may_touch = hazards.edges is not None and self._is_approached(condition)
            if not self._holds(condition, by_solving=not may_touch):
                if not may_touch:
                    raise Untraceable(condition.obstacle())
                touched = condition
        for edge in hazards.edges or ():
            if touched is not None and not (_is_affine(self._node(edge.argument)) or self._holds(edge)):
                raise Untraceable(touched.obstacle())
        return touched

    def _is_approached(self, condition: Condition) -> bool:
        """Whether the argument is 0 only where an affine form is, and gives the infinity that it tends to."""
        argument, is_even = condition.argument, condition.is_even
        while op_of(argument) == "abs" or (op_of(argument) == "^" and terms_of(args_of(argument)[1]) == {(): 2}):
            argument, is_even = args_of(argument)[0], True
        node = self._node(argument)
        if condition.need != "nonzero" or not _is_affine(node) or node.constant:
            return False
        # 1/-0 is -inf. A variable is never -0, nor a number that is not 0, nor a sum with either.
        terms = [terms_of(part) or {} for part in (args_of(argument) if op_of(argument) == "+" else [argument])]
        is_plus = any(len(leaf) == 1 and all(a is ONE or (a and not key) for key, a in leaf.items()) for leaf in terms)
        return is_even or (is_plus and self._above_zero(argument, strictly=False))

    def _holds(self, condition: Condition, by_solving: bool = True) -> bool:
        strictly = condition.need == "nonzero"
        sides = [condition.argument, -condition.argument] if strictly else [condition.argument]
        if any(self._above_zero(side, strictly) for side in sides):
            return True
        is_open = by_solving and not _is_affine(self._node(condition.argument))
        return is_open and any(self._solved_above_zero(side, strictly) for side in sides)

    def _node(self, expression: Expression) -> Node:
        self._task.budget.check()
        return normalise(expression, self._index, self._algebra, budget=self._task.budget).root

    def _above_zero(self, expression: Expression, strictly: bool) -> bool:
        root = self._node(expression)
        if (root, strictly) not in self._shown:
            for node in below([root]):
                if node not in self._signs:
                    self._signs[node] = self._sign(node)
            is_plain = self._signs[root] >= _NONNEGATIVE + strictly
            self._shown[root, strictly] = is_plain or _is_enough(self._least(root), strictly)
        return self._shown[root, strictly]

    def _sign(self, node: Node) -> int:
        signs = [self._signs[arg] for arg in node.args]
        if node.op == "affine":
            least = self._algebra.span(node)[0]
            return _is_enough(least, strictly=False) + _is_enough(least, strictly=True)
        if node.op == "sum":
            return max(signs) if min(signs) and min(node.data) > 0 else _UNKNOWN
        if node.op == "product":
            # A power that is not odd has no sign, and a negative power is never 0.
            powers = zip(signs, node.data, strict=True)
            signs = [max(sign, not isinstance(power, int) or power % 2 == 0) for sign, power in powers]
            return min(_POSITIVE if sign and power < 0 else sign for sign, power in zip(signs, node.data, strict=True))
        if node.op in ("min", "max"):
            return min(signs) if node.op == "min" else max(signs)
        if node.op not in FUNCTIONS:
            return max(signs[0], _NONNEGATIVE) if node.op == "power" else _POSITIVE if node.op == "pi" else _UNKNOWN
        function = FUNCTIONS[node.op]
        own = _POSITIVE if function.sign == "positive" else _NONNEGATIVE if function.sign else _UNKNOWN
        return max(own, signs[0]) if function.keeps_positive else own

    def _least(self, node: Node) -> fmpq | float | None:
        system = self._task.system
        if _is_affine(node):
            return self._task.least(node)
        if not self._box:
            self._box = AffineMap.of_columns(system).rounded().contracted(bounds_box(system)) or bounds_box(system)
        shape, (least, _) = CompiledGraph(Graph(node, system.size)).tape().enclose(self._box)
        return None if shape == Shape.UNDEFINED else least

    def _solved_above_zero(self, expression: Expression, strictly: bool) -> bool:
        def is_settled(progress: Progress) -> bool:
            self._task.budget.check()
            is_refuted = progress.objective is not None and not _is_enough(progress.objective, strictly)
            return is_refuted or _is_enough(progress.bound, strictly)

        given, budget = self._settings, Budget(min(_SECONDS, self._task.budget.remaining / 2))
        settings = Settings(None, _GAP, "auto", given.feasibility_tol, given.memory_limit, is_settled)
        try:
            result = solve(replace(self._frame, objective=expression), settings, budget)
        except ModelError:
            return False
        if "interrupted" in result.message:
            raise KeyboardInterrupt
        return _is_enough(result.bound, strictly)


def _is_affine(node: Node) -> bool:
    return node.op == "affine"


def _is_enough(least: fmpq | float | None, strictly: bool) -> bool:
    return least is not None and bool(least > 0 if strictly else least >= 0)
