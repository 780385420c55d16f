"""A periodic orbit as piecewise polynomials, on a mesh that is fitted to it.

The mesh spreads an estimate of the error evenly over its intervals (de Boor, "Good approximation
by splines with variable knots II", 1974). An orbit that needs more than `MAX_INTERVALS` gets that
many, and is then less accurate.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nullcline.solver.kernels import polynomials
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.polynomials import DEGREE

# Intervals per unit of the error monitor: 30 for a sine wave, whose error is then about 1e-8.
RESOLUTION = 4.8
MIN_INTERVALS, MAX_INTERVALS = 20, 400
# A variable's error counts against its swing, but against no less than this share of the widest
# swing, lest rounding set the mesh; and against no more than a swing of e^2, lest a deep trough
# excuse errors at the peak.
_LEAST_SWING, _GREATEST_SWING = 0.02, 2.0
# This far below its peak a logarithm only counts down to its return, and its error is relative.
_DEEP = 10.0
# Keeps the monitor finite for an orbit that is a point.
_NO_SWING = 1e-12
# Added to the monitor, so that a flat stretch keeps a few intervals.
_MONITOR_FLOOR = 0.5
# An orbit repeats within its period if it does so to this share of its amplitude.
_REPEATS = 1e-4
_SAMPLES_PER_PART = 64
# A mesh point this near the end of a part, as a share of the part, would leave a sliver.
_SLIVER = 1e-3
_NODE_FRACTIONS = np.arange(DEGREE) / DEGREE


@dataclass(frozen=True)
class Orbit:
    """The duration of each interval, the values at the nodes, and the fractions of two axes.

    `nodes * units` are in the solver's own units. Logarithms always have the unit 1.
    """

    durations: Floats
    nodes: Floats
    fractions: Floats
    units: Floats | float = 1.0

    @cached_property
    def period(self) -> float:
        return float(self.durations.sum())

    @property
    def fraction(self) -> float:
        return float(self.fractions[0])

    @cached_property
    def widths(self) -> Floats:
        return self.durations / self.period

    @cached_property
    def mesh(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.widths)])

    @cached_property
    def pieces(self) -> Floats:
        """Each interval's nodes, both ends included."""
        closed = np.concatenate([self.nodes, self.nodes[:1]])
        return closed[DEGREE * np.arange(self.widths.size)[:, None] + np.arange(DEGREE + 1)]

    @cached_property
    def bounds(self) -> Floats:
        return polynomials.extremes(self.nodes)

    @cached_property
    def swings(self) -> Floats:
        return np.asarray(self.bounds[1] - self.bounds[0])

    @cached_property
    def amplitude(self) -> float:
        return float(self.swings.max())

    def at(self, times: Floats) -> Floats:
        return polynomials.resample(self.mesh, self.nodes, times)

    def on(self, mesh: Floats) -> "Orbit":
        durations = (mesh[1:] - mesh[:-1]) * self.period
        return Orbit(durations, self.at(node_times(mesh)), self.fractions, self.units)

    def in_units(self, units: Floats | float = 1.0) -> "Orbit":
        return Orbit(self.durations, self.nodes * (self.units / units), self.fractions, units)

    def placed(self, fraction: float) -> "Orbit":
        """The same curve, as a guess at another fraction of the first axis."""
        return replace(self, fractions=np.array([fraction, self.fractions[1]]))

    def parts_of(self, move: Floats) -> tuple[Floats, Floats, Floats]:
        """A move's stretches, changes of the nodes and changes of the fractions."""
        size = self.nodes.size
        return move[size:-2], move[:size].reshape(self.nodes.shape), move[-2:]

    def moved(self, move: Floats) -> "Orbit":
        stretch, change, fractions = self.parts_of(move)
        durations = self.durations * np.where(stretch > 0, 1 + stretch, 1 / (1 + np.abs(stretch)))
        return Orbit(durations, self.nodes + change, self.fractions + fractions, self.units)

    def refitted(self, move: Floats, mesh: Floats | None = None) -> tuple["Orbit", Floats]:
        """The orbit and a move of it, both on another mesh: by default a fitted one."""
        mesh = self.fitted_mesh() if mesh is None else mesh
        stretch, change, fractions = self.parts_of(move)
        delays = np.interp(
            mesh, self.mesh, np.concatenate([[0.0], np.cumsum(stretch * self.widths)])
        )
        change = polynomials.resample(self.mesh, change, node_times(mesh))
        stretch = (delays[1:] - delays[:-1]) / (mesh[1:] - mesh[:-1])
        return self.on(mesh), np.concatenate([change.ravel(), stretch, fractions])

    def fitted_mesh(self) -> Floats:
        """Spread the error evenly: intervals shrink as the fifth root of the fifth derivative."""
        widths = self.widths
        least = _LEAST_SWING * self.amplitude + _NO_SWING
        swing = np.minimum(np.maximum(self.swings, least), _GREATEST_SWING) / 2
        excused = np.maximum(self.bounds[1] - self.nodes[::DEGREE], _DEEP) / _DEEP
        fifth = polynomials.fifth_derivatives(self.nodes, widths, swing * excused)
        root = fifth ** (1 / (DEGREE + 1))
        density = (root[1:] + root[:-1]) / 2 + _MONITOR_FLOOR
        monitor = np.concatenate([[0.0], np.cumsum(density * widths)])
        count = int(min(max(RESOLUTION * monitor[-1], MIN_INTERVALS), MAX_INTERVALS))
        return np.asarray(np.interp(np.arange(count + 1) * monitor[-1] / count, monitor, self.mesh))

    def first_part(self, parts: int) -> "Orbit":
        """One of so many equal parts of the period, taken as a whole orbit."""
        mesh = np.append(self.mesh[self.mesh < (1 - _SLIVER) / parts] * parts, 1.0)
        nodes = self.at(node_times(mesh) / parts)
        return Orbit(np.diff(mesh) * self.period / parts, nodes, self.fractions, self.units)


def node_times(mesh: Floats) -> Floats:
    return (mesh[:-1, None] + (mesh[1:] - mesh[:-1])[:, None] * _NODE_FRACTIONS).ravel()


def shift_difference(orbit: Orbit, parts: int = 2) -> Floats:
    """The orbit minus itself a fraction of a period later: 0 if it repeats within its period."""
    count = _SAMPLES_PER_PART * parts
    samples = orbit.at(np.arange(count) / count)
    return samples - np.roll(samples, _SAMPLES_PER_PART, axis=0)


def once_round(orbit: Orbit) -> Orbit:
    """The orbit over its least period. The number of turns divides that of its upward swings."""
    widest = int(orbit.swings.argmax())
    above = orbit.nodes[:, widest] > orbit.bounds[:, widest].mean()
    swings = int((above & ~np.roll(above, 1)).sum())
    for parts in range(swings, 1, -1):
        if swings % parts:
            continue
        if np.abs(shift_difference(orbit, parts)).max() < _REPEATS * orbit.amplitude:
            return orbit.first_part(parts)
    return orbit
