"""One periodic orbit: solving for it, fitting its mesh, and its Floquet multipliers."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import Ending, integrate
from nullcline.solver.kernels import collocation, polynomials
from nullcline.solver.kernels.base import LOG_LIMIT, Flags, Floats
from nullcline.solver.kernels.polynomials import DEGREE, SLOPES, TO_POWERS, VALUES, WEIGHTS
from nullcline.solver.phase_space.stability import Complexes, Stability

# Intervals per unit of the error monitor: 30 for a sine wave, whose error is then about 1e-8.
RESOLUTION = 4.8
MIN_INTERVALS, MAX_INTERVALS = 20, 400
# A multiplier whose logarithm is nearer 0 than this is on the unit circle.
NEUTRAL = 1e-7
_NODE_FRACTIONS = np.arange(DEGREE) / DEGREE


@dataclass(frozen=True)
class Orbit:
    """The duration of each interval, the values at the nodes, and the fractions of two axes."""

    durations: Floats
    nodes: Floats
    fractions: Floats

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
    def amplitude(self) -> float:
        return float((self.bounds[1] - self.bounds[0]).max())

    def at(self, times: Floats) -> Floats:
        return polynomials.resample(self.mesh, self.nodes, times)

    def on(self, mesh: Floats) -> "Orbit":
        return Orbit(
            (mesh[1:] - mesh[:-1]) * self.period, self.at(node_times(mesh)), self.fractions
        )

    def parts_of(self, move: Floats) -> tuple[Floats, Floats, Floats]:
        """A move's stretches, changes of the nodes and changes of the fractions."""
        size = self.nodes.size
        return move[size:-2], move[:size].reshape(self.nodes.shape), move[-2:]

    def moved(self, move: Floats) -> "Orbit":
        stretch, change, fractions = self.parts_of(move)
        factors = np.where(stretch > 0, 1 + stretch, 1 / (1 + np.abs(stretch)))
        return Orbit(self.durations * factors, self.nodes + change, self.fractions + fractions)

    def refitted(self, move: Floats) -> tuple["Orbit", Floats]:
        """The orbit and a move of it, both on a fitted mesh."""
        mesh = self.fitted_mesh()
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
        swing = np.clip(self.bounds[1] - self.bounds[0], 0.02 * self.amplitude + 1e-12, 2.0) / 2
        fourth = 24 * (TO_POWERS[DEGREE] @ self.pieces) / swing / widths[:, None] ** DEGREE
        fourth = np.concatenate([fourth[-1:], fourth, fourth[:1]])
        padded = np.concatenate([widths[-1:], widths, widths[:1]])
        fifth = np.abs(fourth[1:] - fourth[:-1]).max(axis=1) / (0.5 * (padded[1:] + padded[:-1]))
        root = fifth ** (1 / (DEGREE + 1))
        monitor = np.concatenate([[0.0], np.cumsum((0.5 * (root[1:] + root[:-1]) + 0.5) * widths)])
        count = int(min(max(RESOLUTION * monitor[-1], MIN_INTERVALS), MAX_INTERVALS))
        return np.asarray(np.interp(np.arange(count + 1) * monitor[-1] / count, monitor, self.mesh))


@dataclass(frozen=True)
class Floquet:
    """Logarithms of the multipliers, without the trivial one: they can be as small as e^-10000."""

    within: Complexes
    invasion: Floats  # of each absent species

    @property
    def growth(self) -> float:
        return float(np.concatenate([self.within.real, self.invasion]).max())

    @property
    def stability(self) -> Stability:
        return Stability(0 if abs(self.growth) < NEUTRAL else int(np.sign(self.growth)))

    @property
    def multipliers(self) -> Complexes:
        logs = np.concatenate([self.within, self.invasion])
        return np.asarray(np.exp(np.minimum(logs.real, 700.0) + 1j * logs.imag))


class Solved(NamedTuple):
    orbit: Orbit
    heading: Floats  # a move along the branch, of unit length
    iterations: int
    alignment: float  # the cosine of its angle to the heading given


def node_times(mesh: Floats) -> Floats:
    return (mesh[:-1, None] + (mesh[1:] - mesh[:-1])[:, None] * _NODE_FRACTIONS).ravel()


class OrbitSolver:
    """Periodic orbits on one face, at fixed parameters or along one axis.

    They lie on the sides of zero that `dynamics` is on. With a `second` axis the period is held,
    and both parameters vary.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        present: Flags,
        axis: Axis | None = None,
        second: Axis | None = None,
    ) -> None:
        self.dynamics, self.present, self.axis = dynamics, present, axis
        self.free = np.flatnonzero(present)
        self.logarithmic = dynamics.factored[self.free]
        self.scale = dynamics.scale[self.free]
        self._ode = dynamics.ode
        axes = [each for each in (axis, second) if each]
        rows = np.array([each.row for each in axes]).reshape(-1, 3)
        slots = dynamics.slots([each.name for each in axes])
        self._problem = collocation.Problem(self.free, self.logarithmic, slots, rows)

    def to_nodes(self, states: Floats) -> Floats:
        values = states[..., self.free]
        return np.where(
            self.logarithmic, np.log(np.maximum(np.abs(values), 1e-300)), values / self.scale
        )

    def to_states(self, nodes: Floats) -> Floats:
        states = np.zeros((len(nodes), self.dynamics.size))
        grown = np.exp(np.minimum(nodes, LOG_LIMIT)) * self.dynamics.sides[self.free]
        states[:, self.free] = np.where(self.logarithmic, grown, nodes * self.scale)
        return states

    def bounds(self, orbit: Orbit) -> Floats:
        """Rows of each variable's least and greatest value."""
        return np.sort(self.to_states(orbit.bounds), axis=0)

    def solve(
        self, guess: Orbit, heading: Floats | None = None, hold: int | None = None
    ) -> Solved | None:
        """The orbit nearest to a guess, or the one that keeps the fraction numbered `hold`.

        Without a `heading` a fraction is held, and the new heading is towards its higher values.
        """
        if heading is None:
            hold = hold or 0
            heading = np.zeros(guess.nodes.size + guess.durations.size + 2)
            heading[hold - 2] = 1.0
        durations, nodes, fractions = (
            guess.durations.copy(),
            guess.nodes.copy(),
            guess.fractions.copy(),
        )
        heading, held = heading.copy(), collocation.HOLD_NOTHING if hold is None else hold
        iterations, alignment = collocation.correct_orbit(
            self._ode, self._problem, nodes, durations, fractions, heading, held
        )
        return (
            Solved(Orbit(durations, nodes, fractions), heading, iterations, alignment)
            if iterations
            else None
        )

    def from_motion(self, state: Floats, period: float, backward: bool = False) -> Orbit | None:
        """One period of a simulation, as a guess."""
        dynamics = self.dynamics
        sketch = integrate(dynamics, state, period, backward=backward)
        if sketch.ending is not Ending.COMPLETE or len(sketch.times) < 8:
            return None
        count = min(max(len(sketch.times) // 3, 2 * MIN_INTERVALS), MAX_INTERVALS)
        indexes = np.linspace(0, len(sketch.times) - 1, count + 1)
        mesh = np.interp(indexes, np.arange(len(sketch.times)), sketch.times) / period
        if backward:
            mesh = 1 - mesh[::-1]
        times = period * (1 - node_times(mesh)[::-1] if backward else node_times(mesh))
        # In working coordinates, since a trough can lie below the smallest double.
        exact = integrate(
            dynamics, state, period, at=np.concatenate([[0.0], times, [period]]), backward=backward
        )
        if exact.working is None or exact.problem:
            return None
        nodes = exact.working[:, self.free] / np.where(self.logarithmic, 1.0, self.scale)
        gap, nodes = nodes[-1] - nodes[0], nodes[1:]
        # Spread the gap between the two ends over the whole period.
        nodes = nodes[:-1] - gap * (times / period)[:, None]
        return Orbit(
            np.diff(mesh) * period, np.array(nodes[::-1] if backward else nodes), np.zeros(2)
        )

    def polish(self, guess: Orbit) -> Orbit | None:
        """The true orbit near a guess, on a fitted mesh, traversed once."""
        for _ in range(3):
            if (solved := self.solve(guess)) is None:
                return None
            if solved[0].amplitude < 0.5 * guess.amplitude:  # it shrank onto an equilibrium
                return None
            orbit = _once_round(solved[0])
            guess = orbit.on(orbit.fitted_mesh())
        return orbit

    def floquet(self, orbit: Orbit) -> Floquet:
        k, count = self.free.size, orbit.widths.size
        states = self.to_states(np.maximum((VALUES @ orbit.pieces).reshape(-1, k), self._least))
        names = (self.axis.name,) if self.axis else ()
        values = np.full((len(states), 1), self.axis.value(orbit.fraction)) if self.axis else None
        rates, rate_jacobians = self.dynamics.linearise(states, names, values)
        durations = orbit.durations
        weights = (durations[:, None] * WEIGHTS).ravel()
        invasion = weights @ rates[:, ~self.present]

        stretch = np.where(self.logarithmic, states[:, self.free], self.scale)
        shrink = np.where(self.logarithmic, 1.0, self.scale)
        jacobians = (
            rate_jacobians[:, self.free][:, :, self.free] * stretch[:, None] / shrink[:, None]
        )
        if k == 2:  # Liouville's formula, which no stiffness upsets
            log_multiplier = weights @ (jacobians[:, 0, 0] + jacobians[:, 1, 1])
            return Floquet(np.array([log_multiplier], complex), invasion)

        couplings = jacobians.reshape(count, DEGREE, k, 1, k) * durations.reshape(-1, 1, 1, 1, 1)
        blocks = (
            SLOPES[:, None, :, None] * np.eye(k)[:, None] - couplings * VALUES[:, None, :, None]
        )
        blocks = blocks.reshape(count, DEGREE * k, (DEGREE + 1) * k)
        transfers = np.linalg.solve(blocks[:, :, k:], -blocks[:, :, :k])[:, -k:]
        # Projecting off the direction of motion at every mesh point removes the trivial multiplier.
        motion = np.roll(TO_POWERS[1] @ orbit.pieces, -1, axis=0)
        motion /= np.linalg.norm(motion, axis=1, keepdims=True) + 1e-300
        transfers -= motion[:, :, None] * (motion[:, None] @ transfers)
        log_size = 0.0
        while len(transfers) > 1:
            paired = len(transfers) // 2 * 2
            products = transfers[1:paired:2] @ transfers[:paired:2]
            sizes = np.abs(products).max(axis=(1, 2), keepdims=True) + 1e-300
            log_size += float(np.log(sizes).sum())
            transfers = np.concatenate([products / sizes, transfers[paired:]])
        multipliers = np.linalg.eigvals(transfers[0]).astype(complex)
        multipliers = multipliers[np.argsort(-np.abs(multipliers))][:-1]
        return Floquet(np.log(multipliers + 1e-300) + log_size, invasion)

    @property
    def _least(self) -> Floats:
        return np.where(self.logarithmic, -LOG_LIMIT, -np.inf)


def shift_difference(orbit: Orbit, parts: int = 2) -> Floats:
    """The orbit minus itself a fraction of a period later: 0 if it repeats within its period."""
    samples = orbit.at(np.arange(64 * parts) / (64 * parts))
    return samples - np.roll(samples, 64, axis=0)


def _once_round(orbit: Orbit) -> Orbit:
    for parts in (2, 3, 5):
        if np.abs(shift_difference(orbit, parts)).max() < 1e-4 * orbit.amplitude:
            mesh = np.append(orbit.mesh[orbit.mesh < 0.999 / parts] * parts, 1.0)
            nodes = orbit.at(node_times(mesh) / parts)
            return _once_round(Orbit(np.diff(mesh) * orbit.period / parts, nodes, orbit.fractions))
    return orbit
