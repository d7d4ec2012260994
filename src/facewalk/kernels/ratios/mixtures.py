"""The least value on a box of a weighted sum of a few separable functions, for one set of weights after another.

Each variable has a tree of cells that grows as needed. A cell holds, for each function, its values at the two ends and
the range of its second derivative. On a cell, a mixture is above the parabola through its ends that has its greatest
curvature. So the functions have to be twice differentiable on the whole root, or ``ArithmeticError`` is raised.
"""

from typing import Any

import cython
from cython.cimports.facewalk.kernels.intervals.code import Shape
from cython.cimports.facewalk.kernels.intervals.interval import down, least, most, up
from cython.cimports.facewalk.kernels.intervals.rounding import rounding_error
from cython.cimports.facewalk.kernels.memory import doubles, zeros
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy

_DEEPEST = cython.declare(cython.int, 26)
_MOST_CELLS = cython.declare(cython.int, 400_000)

# ``data`` has the values at the low end and at the high end, then the least and the greatest curvatures.
Cell = cython.struct(
    low=cython.double, high=cython.double, data=cython.p_double, left=cython.p_void, right=cython.p_void
)
Cells = cython.typedef(cython.pointer[Cell])


@cython.final
@cython.cclass
class Mixtures:
    memory: list[Any]
    tapes: list[Any]
    n: cython.int
    count: cython.int
    cells: cython.int
    roots: Cells
    # For each function, the greatest size and the greatest error of a stored value.
    sizes: cython.p_double
    errors: cython.p_double
    # The state of one descent.
    weights: cython.p_double
    found: cython.p_double
    price: cython.double
    low: cython.double
    high: cython.double
    tolerance: cython.double
    best: cython.double
    place: cython.double

    def __init__(self, tapes: list[Any], box: Any):
        """``tapes[j][r]`` is the part of function r that depends on variable j, or None."""
        self.memory, self.tapes, self.n, self.count, self.cells = [], tapes, len(tapes), len(tapes[0]), 0
        self.sizes = doubles(self.memory, [0.0] * 2 * self.count, 2 * self.count)
        self.errors = self.sizes + self.count
        self.roots = cython.cast(Cells, zeros(self.memory, self.n, cython.sizeof(Cell)))
        for j, (low, high) in enumerate(box):
            root = self.roots + cython.cast(cython.int, j)
            self._open(j, root, low, high)
            self._evaluate(j, low, root.data)
            self._evaluate(j, high, root.data + self.count)

    def minimize(
        self,
        weights: cython.double[:, ::1],
        prices: cython.double[::1],
        box: cython.const[cython.double][:, ::1],
        tolerance: cython.double,
        found: cython.double[:, ::1],
    ) -> None:
        """For each row of weights, with ``prices . x`` added. A row of ``found`` gets a lower bound, the functions'
        values at a point that is nearly the best, and that point. The box is made of whole cells."""
        n, count = self.n, self.count
        self.tolerance = tolerance / n
        for v in range(weights.shape[0]):
            total: cython.double = 0
            size: cython.double = 0
            error: cython.double = 0
            found[v, :] = 0
            self.weights = cython.address(weights[v, 0])
            for j in range(n):
                self.price, self.low, self.high, self.best = prices[j], box[j, 0], box[j, 1], INFINITY
                self.found, self.place = self.roots[j].data, self.low
                part = self._descend(j, self.roots + j, 0)
                total += part
                size += fabs(part) + fabs(self.price) * most(fabs(self.roots[j].low), fabs(self.roots[j].high))
                found[v, 1 + count + j] = self.place
                for r in range(count):
                    found[v, 1 + r] += self.found[r]
            for r in range(count):
                size += n * fabs(weights[v, r]) * self.sizes[r]
                error = up(error + up(up(n * fabs(weights[v, r])) * self.errors[r]))
            # The weights may be a rounding away from the true ones.
            bound = down(total - up(2 * error + rounding_error(4 * count + n + 24, size)))
            found[v, 0] = bound if size < INFINITY else -INFINITY

    def value_near(self, j: cython.int, x: cython.double, reach: cython.double, weights: Any) -> tuple[float, float]:
        """The end of a cell that is within reach of x, and an estimate of variable j's part of the mixture there."""
        cell = self.roots + j
        for _ in range(_DEEPEST):
            if x - cell.low <= reach or not self._divide(j, cell):
                break
            cell = cython.cast(Cells, cell.left if x < cython.cast(Cells, cell.left).high else cell.right)
        value: cython.double = 0
        for r in range(self.count):
            value += weights[r] * cell.data[r]
        return cell.low, value

    @cython.cfunc
    @cython.exceptval(-1, check=True)
    def _descend(self, j: cython.int, cell: Cells, depth: cython.int) -> cython.double:
        if cell.high <= self.low or cell.low >= self.high:
            return INFINITY
        count, data = self.count, cell.data
        near, far = self.price * cell.low, self.price * cell.high
        bend: cython.double = 0
        size: cython.double = 0
        for r in range(count):
            w = self.weights[r]
            near, far = near + w * data[r], far + w * data[count + r]
            part = w * data[(3 if w > 0 else 2) * count + r]
            bend, size = bend + part, size + fabs(part)
        if near < self.best and cell.low >= self.low:
            self.best, self.place, self.found = near, cell.low, data
        if far < self.best and cell.high <= self.high:
            self.best, self.place, self.found = far, cell.high, data + count
        sag = (bend + rounding_error(count + 16, size)) * (cell.high - cell.low) * (cell.high - cell.low) / 2
        over = sag - fabs(far - near)
        bound = least(near, far) - (over * (over / sag) / 4 if over > 0 else 0)
        if bound >= self.best - self.tolerance or depth >= _DEEPEST or not self._divide(j, cell):
            return bound
        first = self._descend(j, cython.cast(Cells, cell.left if near < far else cell.right), depth + 1)
        return least(first, self._descend(j, cython.cast(Cells, cell.right if near < far else cell.left), depth + 1))

    @cython.cfunc
    @cython.exceptval(-1)
    def _divide(self, j: cython.int, cell: Cells) -> cython.int:
        """Whether the cell has halves."""
        middle = cell.low / 2 + cell.high / 2
        if cell.left == cython.NULL and cell.low < middle < cell.high and self.cells < _MOST_CELLS:
            count, halves = self.count, cython.cast(Cells, zeros(self.memory, 2, cython.sizeof(Cell)))
            self._open(j, halves, cell.low, middle)
            self._open(j, halves + 1, middle, cell.high)
            self._evaluate(j, middle, halves[1].data)
            memcpy(halves[0].data, cell.data, 8 * count)
            memcpy(halves[0].data + count, halves[1].data, 8 * count)
            memcpy(halves[1].data + count, cell.data + count, 8 * count)
            cell.left, cell.right = halves, halves + 1
        return cell.left != cython.NULL

    @cython.cfunc
    @cython.exceptval(-1)
    def _open(self, j: cython.int, cell: Cells, low: cython.double, high: cython.double) -> cython.int:
        self.cells += 1
        cell.low, cell.high = low, high
        cell.data = cython.cast(cython.p_double, zeros(self.memory, 4 * self.count, 8))
        for r in range(self.count):
            cell.data[2 * self.count + r], cell.data[3 * self.count + r] = _enclose(self.tapes[j][r], low, high, 2)
        return 0

    @cython.cfunc
    @cython.exceptval(-1)
    def _evaluate(self, j: cython.int, x: cython.double, values: cython.p_double) -> cython.int:
        low: cython.double
        high: cython.double
        for r in range(self.count):
            low, high = _enclose(self.tapes[j][r], x, x, 0)
            values[r] = low
            self.sizes[r], self.errors[r] = most(self.sizes[r], fabs(low)), most(self.errors[r], up(high - low))
        return 0


def _enclose(tape: Any, low: float, high: float, order: int) -> Any:
    if tape is None:
        return 0.0, 0.0
    shape, ends = tape.enclose((low, high), order)
    if shape != Shape.DEFINED or not -1e40 < ends[0] <= ends[1] < 1e40:
        raise ArithmeticError
    return ends
