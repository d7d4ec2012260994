"""Solve the doubly nonnegative relaxation of one node roughly, by ADMM.

An iteration projects on the semidefinite matrices whose range lies in the affine hull, and then on the cuts. All of it
is in floats and only proposes multipliers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from facewalk.kernels.relaxations.cuts import CutPool
from facewalk.linear.float_region import Floats
from facewalk.methods.quadratic.lagrangian import Frame, Minorant
from facewalk.methods.quadratic.spectrum import Spectrum

ITERATIONS_PER_ROUND = 10
_OVER_RELAXATION = 1.6
_SWEEPS = 2


class Geometry(NamedTuple):
    """What all nodes share: the cost in z = (1, x), a central value of each column, which columns lie at an end of
    their range, the weight of the constant coordinate, and how many triangles a round may add for each column."""

    cost: Floats
    centre: Floats
    at_end: np.ndarray[tuple[int, ...], np.dtype[np.bool_]]
    weight: float
    triangles: int


class Iterate(NamedTuple):
    """A start for another node: the columns, a factor of their second moments, the multipliers and the penalty."""

    kept: bytes
    moments: bytes
    diagonal: bytes
    cuts: bytes
    penalty: float


class Admm:
    def __init__(self, frame: Frame, geometry: Geometry, start: Iterate | None) -> None:
        self.frame, self.geometry = frame, geometry
        size = self.size = len(frame.scaled)
        centre = np.concatenate([[0.0], np.clip((geometry.centre - frame.middle) / frame.radius, -1, 1)[frame.kept]])
        centre[np.abs(centre) < 1e-6] = 0
        self._pool = CutPool(centre, geometry.weight, [0, *geometry.at_end[frame.kept].tolist()])
        arrays = np.frombuffer(self._pool.arrays, count=3 * size * size + size)
        self._y, self._slack, self._target = arrays[:-size].reshape(3, size, size)
        self._diagonal = arrays[-size:]
        self._to_u, to_t = np.eye(size), np.eye(size)
        self._to_u[:, 0] = np.concatenate([[1.0], centre[1:]]) / geometry.weight
        to_t[:, 0] = np.concatenate([[geometry.weight], -centre[1:]])
        in_z = np.column_stack([frame.origin, frame.axes])
        span, triangle = np.linalg.qr(to_t @ np.column_stack([frame.nearest, frame.basis]))
        from_t = np.linalg.solve(triangle, span.T)
        self._span = span if span.shape[1] < size else None
        self._to_z = in_z @ from_t
        self._reduced = in_z.T @ geometry.cost @ in_z
        # The cost's constant part would only spoil the scaling.
        varying = self._reduced.copy()
        varying[0, 0] = 0
        self._cost = from_t.T @ varying @ from_t
        self._penalty = float(np.linalg.norm(self._cost)) / size + 1e-100
        self._y[0, 0] = geometry.weight**2
        self._slack[:] = self._cost / self._penalty
        if start is not None:
            self._resume(start, to_t)
        self._pool.rescale(1.0)
        self._factor = np.zeros((size, 0))
        self._spectrum = Spectrum()

    def run(self) -> Minorant:
        """One round: iterate, balance the two residuals, and look for violated cuts."""
        for iteration in range(ITERATIONS_PER_ROUND):
            self._project(afresh=iteration == 0)
            apart, change = self._pool.step(self._factor @ self._factor.T, _OVER_RELAXATION, _SWEEPS)
        # The ratio of the residuals hardly responds to the penalty. That of the two matrices keeps it from drifting.
        sizes = np.linalg.norm(np.tril(self._slack)) / np.linalg.norm(np.tril(self._y))
        factor = min(max(float(apart / (change + 1e-300) * sizes**0.1) ** 0.5, 0.7), 1.4)
        self._penalty *= factor
        self._pool.rescale(1 / factor)
        self._pool.separate(self.geometry.triangles * self.size)
        return self.minorant()

    def minorant(self) -> Minorant:
        multipliers = self._penalty * self._multipliers()
        cuts = np.frombuffer(self._pool.saved()).reshape(-1, 5) * [1, 1, 1, 1, self._penalty]
        return Minorant.of(self.frame, self.geometry.cost, self._reduced, multipliers, cuts)

    def value(self) -> float:
        """The relaxation's objective at the iterate, which is not quite feasible."""
        return float(np.sum((self._cost @ self._factor) * self._factor) + self._reduced[0, 0])

    def samples(self, count: int, random: np.random.Generator) -> Floats:
        """The relaxation's mean, and points around it with its covariance."""
        mean, spread = _mean_and_spread(self._to_z @ self._factor)
        return np.vstack([mean, mean + random.standard_normal((count, spread.shape[1])) @ spread.T])[:, 1:]

    def doubts(self) -> tuple[Floats, Floats]:
        """The mean of each u, and how much its covariances cost the bound."""
        mean, spread = _mean_and_spread(self._to_u @ self._factor)
        return mean[1:], np.abs(self._cost * (spread @ spread.T)).sum(axis=1)[1:]

    def saved(self) -> Iterate:
        frame, moments = self.frame, self._to_u @ self._factor
        moments /= np.linalg.norm(moments[0]) + 1e-300
        moments[1:] = moments[1:] * frame.radius[frame.kept, None] + np.outer(frame.middle[frame.kept], moments[0])
        kept = frame.kept.astype(np.int64).tobytes()
        return Iterate(kept, moments.tobytes(), self._diagonal.tobytes(), self._pool.saved(), self._penalty)

    def _resume(self, start: Iterate, to_t: Floats) -> None:
        frame = self.frame
        place = np.full(len(frame.middle), -1)
        place[frame.kept] = np.arange(1, self.size)
        renumbered = np.concatenate([[0], place[np.frombuffer(start.kept, np.int64)]])
        staying = np.flatnonzero(renumbered >= 0)
        if len(staying) != self.size:
            return
        moments = np.frombuffer(start.moments).reshape(len(renumbered), -1)[staying]
        moments[1:] = (moments[1:] - np.outer(frame.middle[frame.kept], moments[0])) / frame.radius[frame.kept, None]
        moments[1:] /= np.maximum(1, np.linalg.norm(moments[1:], axis=1))[:, None]
        factor = to_t @ moments
        self._y[:], self._penalty = factor @ factor.T, start.penalty
        self._diagonal[:] = np.frombuffer(start.diagonal)[staying]
        self._pool.restore(start.cuts, renumbered.tolist())
        self._slack[:] = self._cost / self._penalty - self._to_u.T @ self._multipliers() @ self._to_u
        self._slack[0, 0] -= np.sum(self._slack * self._y) / self.geometry.weight**2

    def _project(self, afresh: bool) -> None:
        span = self._span
        factor = self._spectrum.positive_part(self._target if span is None else span.T @ self._target @ span, afresh)
        self._factor = factor if span is None else span @ factor

    def _multipliers(self) -> Floats:
        return np.frombuffer(self._pool.multipliers()).reshape(self.size, self.size)


def _mean_and_spread(factor: Floats) -> tuple[Floats, Floats]:
    """From a factor of second moments whose first coordinate is constant: the means, and a factor of the covariance."""
    factor = factor / (np.linalg.norm(factor[0]) + 1e-300)
    mean = factor @ factor[0]
    return mean, factor - np.outer(mean, factor[0])
