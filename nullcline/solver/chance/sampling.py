"""A scenario's noisy runs, in seeded batches. `kernels.noisy_runs` has the scheme.

Each Brownian path has random numbers of its own, which depend only on the seed and the run. So
they stay the same when a parameter, another noise or the number of runs changes.

The step is short against the fastest time scale of the run without noise, in working coordinates,
where a population's crash is not stiff. With a rate r and a step h, a variance is too small by
about (r h)²/6. Noisy runs that visit much faster regions still follow the equations accurately
there, but get too little spread.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.models.model import Scenario
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.disturbed import endless, run_of, undefined
from nullcline.solver.integration.rules import (
    MAX_FIRINGS,
    Rulebook,
    by_variable,
    is_quiet_at_zero,
    populations_of,
)
from nullcline.solver.kernels import noisy_runs as scheme
from nullcline.solver.kernels.base import LOG_LIMIT, Flags, Floats, Indices
from nullcline.solver.kernels.diagnostics import BLOW_UP
from nullcline.solver.kernels.evaluation import evaluate_rows
from nullcline.solver.kernels.noise import Noise
from nullcline.solver.structure.signs import non_negative

# Results are sampled at the ends of so many intervals, which are halved to give the steps.
INTERVALS, BATCH = 200, 10
FEWEST_HALVINGS, CHEAP_HALVINGS, MOST_HALVINGS = 2, 4, 9
# The rate times the step: what is aimed at while that is cheap, and otherwise.
FINE, COARSE = 0.15, 0.7
# Relative variance counts as a rate so many times as large.
VARIANCE_RATE = 5.0
# For a batch, in numbers: about 30 MB.
MOST_NORMALS = 4e6
# A step's estimated error, which is some times its true one, may be this share of the step's
# noise, within these bounds.
ERROR_SHARE, TOLERANCES = 0.2, (1e-7, 4e-3)
# A run may try so many steps of the equations for each of the noise, and so many more.
TRIES_PER_STEP, SPARE_TRIES = 8, 200_000
PROBES = 64

_ENDINGS = {
    scheme.UNDEFINED: "The equations have no finite value somewhere",
    scheme.TOO_STIFF: "The equations need too many steps",
}


class Batch(NamedTuple):
    # By run, time and variable. NaN once a run has stopped.
    states: Floats
    # For each run, its ending and the variable or event to blame.
    endings: Indices
    # In steps of one variable.
    work: float


def noisy_populations(scenario: Scenario) -> Flags:
    """The variables whose environmental noise is in proportion to them, and that stop at 0.

    They are those of `populations_of`; those given demographic variance; and any other that the
    equations keep non-negative, if neither an event nor the equations' own noise could undo that.
    """
    model, own = scenario.model, scenario.disturbances
    dynamics = Dynamics(scenario.frozen_at())
    flags = dynamics.population | (by_variable(model, own.demographic) > 0)
    # A model that starts at 0 altogether, and would stay there, is about deviations.
    if dynamics.factored.all() and not (own.events or any(model.defaults().start + scenario.start)):
        return flags
    assigned = {name for event in own.events for name, _ in event.changes}
    kept = set(non_negative(dynamics, scenario.start, ())) - assigned
    supplied = is_quiet_at_zero(model) & [name in kept for name in model.variables]
    return np.asarray(flags | populations_of(scenario, dynamics) | supplied)


class Sampler:
    """`halvings` overrides the choice of the step, and `populations` that of `noisy_populations`.

    `is_coarse` says if the step had to be too long.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        halvings: int | None = None,
        populations: Flags | None = None,
    ) -> None:
        model, own = scenario.model, scenario.disturbances
        self.scenario, self.seed = scenario, seed
        self.dynamics = dynamics = Dynamics(scenario.frozen_at())
        self.book = Rulebook(scenario, dynamics)
        self.populations = noisy_populations(scenario) if populations is None else populations
        self._diffusion = dynamics.diffusion
        self._amounts = np.array(
            [by_variable(model, a) for a in (own.environmental, own.demographic)]
        )
        noisy = self._amounts.T > 0
        self._paths = np.ascontiguousarray(noisy.cumsum().reshape(-1, 2) - 1 + len(model.wiener))
        self._streams = [(2, j) for j in range(len(model.wiener))]
        self._streams += [(kind, i) for i, kind in np.argwhere(noisy).tolist()]

        stops, events = self.book.timetable()
        quiet = run_of(scenario)
        times = np.linspace(0, quiet.times[-1], PROBES)
        states = np.column_stack([np.interp(times, quiet.times, x) for x in quiet.states.T])
        sizes = np.abs(states).mean(axis=0)
        sizes = np.where(sizes > 0, sizes, dynamics.scale)
        variances = self._relative_variances(states, sizes)
        rate = max(self._fastest_rate(states), VARIANCE_RATE * self._multiplicative(states))
        chosen, self.is_coarse = self._halvings(rate)
        self.steps = INTERVALS << (chosen if halvings is None else halvings)
        spread = math.sqrt(variances.max() * scenario.span / self.steps)
        if model.switches_in_time:  # so that no pulse lies between two steps
            stops = np.concatenate([stops, quiet.switches])
            events = np.concatenate([events, np.full(quiet.switches.size, -1)])
        order = np.argsort(stops, kind="stable")
        # Prey that have lost their predators may grow exponentially, and the run is still valid.
        ceilings = BLOW_UP * np.maximum(dynamics.scale, np.abs(scenario.start))
        self._plan = scheme.Plan(
            float(scenario.span),
            INTERVALS,
            float(np.clip(ERROR_SHARE * spread, *TOLERANCES)),
            TRIES_PER_STEP * self.steps + SPARE_TRIES,
            MAX_FIRINGS,
            dynamics.working(np.array(scenario.start)),
            self.book.floors,
            np.where(dynamics.factored, LOG_LIMIT, ceilings),
            np.where(self.populations, 0.01, 1.0) * sizes,
            np.append(stops[order], np.inf),
            np.append(events[order], -1),
        )

    def normals(self, number: int) -> Floats:
        """Of a batch, by path, step and run."""
        normals = np.empty((len(self._streams), self.steps, BATCH))
        for path, stream in zip(normals, self._streams, strict=True):
            self._generator(number, *stream).standard_normal(out=path)
        return normals

    def batch(self, number: int, runs: int = BATCH, intervals: int = INTERVALS) -> Batch:
        """The first `runs` of a batch, sampled at the ends of so many equal intervals."""
        normals = self.normals(number)
        seeds = self._generator(number, 3, 0).integers(2**32, size=BATCH)
        ode, size = self.dynamics.launch(self.scenario.start, True)[0], self.dynamics.size
        count, address = len(self.scenario.model.wiener), self._diffusion.addresses[0]
        room = np.empty(size), np.zeros(size * count)
        noise = Noise(self._amounts[0], self._amounts[1], self._paths, count, address, *room)
        ode, states = (
            ode._replace(population=self.populations),
            np.full((runs, intervals + 1, size), np.nan),
        )
        report = scheme.noisy_runs(
            ode, self.book.rules(), noise, self._plan, normals, seeds, states
        )
        return Batch(states, report[:, :2], float(report[:, 2].sum()) * self.dynamics.step_work)

    def cause(self, ending: int, culprit: int) -> str:
        if ending == scheme.BLOW_UP:
            return f"{list(self.scenario.model.variables)[culprit]} grows without bound"
        if ending in _ENDINGS:
            return _ENDINGS[ending]
        return (endless if ending == scheme.ENDLESS else undefined)(self.book.events[culprit])

    def _generator(self, *key: int) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64([self.seed, *key]))

    def _fastest_rate(self, states: Floats) -> float:
        """The root mean square of the spectral radius, among the variables that are there."""
        factored = self.dynamics.factored
        jacobians = self.dynamics.linearise(states)[1] * np.where(factored, states, 1.0)[:, None]
        # A real variable crosses 0, where its logarithm says nothing of its rate.
        crossing = np.flatnonzero(factored & ~self.populations)
        jacobians[:, crossing, crossing] += self.dynamics.rates(states)[:, crossing]
        radii = np.abs(np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0, neginf=0))).max(axis=1)
        return float(np.sqrt(np.mean(radii**2)))

    def _own_variances(self, states: Floats) -> Floats:
        """Of the equations' own noise, by state and variable."""
        width, no_slots = len(self.scenario.model.diffusion), self.dynamics.slots([])
        args, address = self.dynamics.ode.args, self._diffusion.addresses[0]
        factors = evaluate_rows(address, args, states, no_slots, np.empty((len(states), 0)), width)
        factors = factors.reshape(*states.shape, len(self.scenario.model.wiener))
        return np.asarray(np.nan_to_num(factors**2, posinf=0).sum(axis=2))

    def _relative_variances(self, states: Floats, sizes: Floats) -> Floats:
        sigma, variance = self._amounts
        absolute = self._own_variances(states).mean(axis=0) + variance * sizes
        return np.asarray((sigma / np.where(self.populations, 1, sizes)) ** 2 + absolute / sizes**2)

    def _multiplicative(self, states: Floats) -> float:
        """The greatest variance that is in proportion to a population's square."""
        squares = (states**2).sum(axis=0)
        own = self._own_variances(states).sum(axis=0) / np.where(squares > 0, squares, np.inf)
        return float((self._amounts[0] ** 2 + own)[self.populations].max(initial=0.0))

    def _halvings(self, rate: float) -> tuple[int, bool]:
        def needed(product: float) -> int:
            return math.ceil(
                math.log2(min(max(rate * self.scenario.span / INTERVALS / product, 1), 1e30))
            )

        room = int(math.log2(MOST_NORMALS / (BATCH * INTERVALS * max(len(self._streams), 1))))
        wanted = max(FEWEST_HALVINGS, min(needed(FINE), CHEAP_HALVINGS), needed(COARSE))
        return min(wanted, most := min(MOST_HALVINGS, room)), needed(COARSE) > most
