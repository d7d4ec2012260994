"""Turn multipliers of the doubly nonnegative relaxation into a bound that holds in spite of rounding.

With z = (1, x), the objective is z'Cz, and the columns scaled to [-1, 1] are u = Pz. The cuts give a matrix M with
u'Mu >= 0. Where the equalities Gz = 0 hold,

    z'Cz  =  u'Mu  +  b  +  |Rz|^2  +  2 (Lz).(Gz)  +  z'Ez

for any b, R and L, if E is what is left over. They are chosen in floats to make E tiny, and then the last two terms
are bounded entry by entry. The identity also confines every point below the cutoff to an ellipsoid.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from facewalk.linear.float_region import Floats
from facewalk.linear.verified import less_error, norms_above, rounded_up, rounding_error, underflow_error, up

_SHIFTS = np.concatenate([[1e-13], np.logspace(-10, 0, 41)])[:, None]


class Frame:
    """The coordinates of one node. ``columns`` writes each column in z, and ``ranges`` holds their ranges.

    A column whose range is tiny beside its size or its first ``widths`` counts as an equality with some play.
    """

    def __init__(self, columns: Floats, ranges: Floats, widths: Floats) -> None:
        size = columns.shape[1]
        self.reach = np.concatenate([[1.0], np.abs(ranges[: size - 1]).max(axis=1)])
        self.middle, half = ranges.mean(axis=1), (ranges[:, 1] - ranges[:, 0]) / 2
        bulk = np.abs(columns) @ self.reach + np.abs(self.middle)
        # An entry of ``scaled`` meets two roundings as data and one division. The middle, the half width and this sum
        # have one each, and an end of a range is within two of the stated bound.
        self.noise = rounding_error(8, bulk)
        self.radius = half + self.noise
        wide = half > 1e-10 * (bulk + widths)
        self.kept = np.flatnonzero(wide)
        rows = columns.copy()
        rows[:, 0] = -self.middle
        self.scaled = np.vstack([np.eye(1, size), rows[self.kept] / self.radius[self.kept, None]])
        # How far short of 1 the size of u may be at an end of its range: the noise in the radius, and its own.
        self.shortfall = np.concatenate([[0.0], 3 * self.noise[self.kept] / half[self.kept]])
        thin = np.flatnonzero(~wide & columns.any(axis=1))
        self.equalities, self.play = rows[thin], self.radius[thin]
        typical = np.where(wide, half, bulk + widths)[: size - 1]
        self._span(np.concatenate([[1.0], np.where(typical > 1e-100, typical, 1.0)]))

    def _span(self, scale: Floats) -> None:
        """Find z = origin + axes y on the equalities, such that y is orthonormal in u and ``along @ z`` is y."""
        size = len(scale)
        directions, origin = np.diag(scale)[:, 1:], np.eye(size)[0]
        self.inverse = np.zeros((size, 0))
        if len(self.equalities):
            rows = self.equalities[:, 1:] * scale[1:]
            length = np.linalg.norm(rows, axis=1)
            left, values, right = np.linalg.svd(rows / length[:, None])
            rank = np.count_nonzero(values > 1e-10)
            self.inverse = directions @ (right[:rank].T / values[:rank]) @ (left[:, :rank].T / length)
            directions, origin = directions @ right[rank:].T, origin - self.inverse @ self.equalities[:, 0]
        self.basis, triangle = np.linalg.qr(self.scaled @ directions)
        self.axes = directions @ np.linalg.inv(triangle)
        self.along = self.basis.T @ self.scaled
        self.origin = origin - self.axes @ (self.along @ origin)
        self.nearest = self.scaled @ self.origin

    def excess(self, rows: Floats) -> Floats:
        """Once rounded up, a bound on |rows @ z| in the node. It is tiny for combinations of the equalities."""
        weights = rows @ self.inverse
        rest = np.abs(rows - weights @ self.equalities)
        rest += self.rounding(np.abs(rows) + np.abs(weights) @ np.abs(self.equalities))
        return rest @ self.reach + np.abs(weights) @ self.play

    def unscaled(self, confined: Floats) -> tuple[Floats, Floats]:
        """Ranges of the kept columns from ranges of u, and the margins by which they were widened.

        A column differs from middle + radius * u by roundings of its terms, which may be far larger than their sum.
        """
        middle, radius = self.middle[self.kept], self.radius[self.kept]
        margin = self.noise[self.kept] + rounding_error(3, radius)
        return middle[:, None] + radius[:, None] * confined + np.outer(margin, [-1, 1]), margin

    def rounding(self, size: Floats) -> Floats:
        """The error of two products in a row, each over at most all columns and the 1, and of 14 more roundings."""
        return rounding_error(2 * len(self.middle) + 16, size)


@dataclass(frozen=True)
class Minorant:
    """f less the cuts, made convex by ``shift`` times the sum of 1 - u^2. Its least value is about ``estimate``."""

    frame: Frame
    cost: Floats
    multipliers: Floats
    # A row for each cut in the multipliers: its three columns, its signs and its weight.
    cuts: Floats
    shift: float
    curvatures: Floats
    directions: Floats
    least_point: Floats
    estimate: float

    @staticmethod
    def of(frame: Frame, cost: Floats, reduced: Floats, multipliers: Floats, cuts: Floats) -> Minorant:
        """``reduced`` is the cost in the coordinates (1, y)."""
        frame_u = np.column_stack([frame.nearest, frame.basis])
        matrix = reduced - frame_u.T @ multipliers @ frame_u
        values, vectors = np.linalg.eigh(matrix[1:, 1:])
        slopes = matrix[0, 1:] @ vectors
        shifts = max(0.0, -values.min(initial=0)) + _SHIFTS * (
            np.abs(values).max(initial=0) + np.abs(slopes).max(initial=0) + 1e-100
        )
        room = len(frame.nearest) - frame.nearest @ frame.nearest
        bounds = matrix[0, 0] - shifts[:, 0] * room - (slopes**2 / (values + shifts)).sum(axis=1)
        best = int(np.argmax(bounds))
        shift = float(shifts[best, 0])
        point = -slopes / (values + shift)
        return Minorant(frame, cost, multipliers, cuts, shift, values + shift, vectors, point, float(bounds[best]))

    def prove(self) -> float:
        """A lower bound of f in the node."""
        frame, total = self.frame, self.multipliers.copy()
        size = len(total)
        total[np.diag_indices(size)] -= self.shift
        total[0, 0] += size * self.shift
        root = self._root()
        rest = self.cost - frame.scaled.T @ total @ frame.scaled - root.T @ root
        rest[0, 0] -= self.estimate
        u_reach, root_reach = np.abs(frame.scaled) @ frame.reach, np.abs(root) @ frame.reach
        bulk = frame.reach @ np.abs(self.cost) @ frame.reach + u_reach @ np.abs(total) @ u_reach
        bulk += root_reach @ root_reach + abs(self.estimate)
        # z = Jz + (z - Jz), where Jz is almost 0, and rest vanishes between two points that satisfy the equalities.
        part = frame.inverse @ frame.equalities
        weights = frame.inverse.T @ (rest - rest @ part / 2)
        mixed = weights.T @ frame.equalities
        lever = np.abs(weights) @ frame.reach
        bulk += 2 * lever @ (np.abs(frame.equalities) @ frame.reach)
        error = frame.reach @ np.abs(rest - mixed - mixed.T) @ frame.reach + 2 * lever @ frame.play
        diagonal = -np.diag(self.multipliers)[1:]
        summed = abs(self.multipliers[0, 0]) + 2 * np.abs(diagonal).sum() + 2 * size * self.shift
        # Each multiplier is added into M[0, 0] and into three times its weight of other entries, and |u| <= 1.
        error += frame.rounding(bulk) + rounding_error(len(self.cuts) + size, 4 * summed)
        error += 2 * np.maximum(-diagonal, 0) @ frame.shortfall[1:]
        return less_error(self.estimate, error + underflow_error(frame.reach.sum()) * frame.reach.sum())

    def confine(self, room: float) -> Floats:
        """Ranges of u for the points at which f is less than ``room`` above the proved bound."""
        frame = self.frame
        turned = frame.basis @ self.directions
        centre, weights = frame.nearest + turned @ self.least_point, turned / np.sqrt(self.curvatures)
        root = self._root()
        rest = frame.scaled - weights @ root
        rest[:, 0] -= centre
        bulk = (np.abs(frame.scaled) + np.abs(weights) @ np.abs(root)) @ frame.reach + np.abs(centre)
        radius = rounded_up(math.sqrt(room) * norms_above(weights) + frame.excess(rest) + frame.rounding(bulk))
        return np.column_stack([centre - radius, centre + radius])[1:]

    def confine_by_products(self, confined: Floats, room: float, least: Callable[[Floats], float]) -> None:
        """Narrow those ranges further. The cuts that are one slack times others add up to that slack times a linear
        form, and to less than the room. Where ``least`` shows the form to be positive, that caps the slack."""
        frame, size = self.frame, len(confined)
        _, j, k, signs, weight = self.cuts[self.cuts[:, 0] == 0].T
        first, second = (j - 1 + size * (signs >= 2)).astype(int), (k - 1 + size * (signs % 2)).astype(int)
        weights = np.zeros((2 * size, 2 * size))
        weights[first, second] = weights[second, first] = weight
        slacks = np.vstack([frame.scaled[0] + frame.scaled[1:], frame.scaled[0] - frame.scaled[1:]])
        bulk = np.tile(1 + np.abs(frame.scaled[1:]) @ frame.reach, 2)
        forms, errors = weights @ slacks, frame.rounding(weights @ bulk)
        for side in np.flatnonzero(weights.sum(axis=1) > room / 2):
            rate = forms[side, 0] + least(forms[side, 1:]) - errors[side]
            if 2 * rate > room:
                end, ends = up(rounded_up(room / rate) - 1), confined[side % size]
                ends[:] = (ends[0], min(ends[1], end)) if side < size else (max(ends[0], -end), ends[1])

    def _root(self) -> Floats:
        rows = self.directions.T @ self.frame.along
        rows[:, 0] -= self.least_point
        return np.sqrt(self.curvatures)[:, None] * rows
