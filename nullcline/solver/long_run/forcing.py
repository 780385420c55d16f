"""The long run of a periodically forced system, from its stroboscopic map.

An orbit is sampled once in each period of the forcing (Parker and Chua, Practical Numerical
Algorithms for Chaotic Systems, ch. 2 and 5). Where the samples nearly repeat after k periods,
Newton's method solves for the cycle by shooting, the smallest such k first. It is the limit set
if its multipliers are inside the unit circle and the samples are closing in on it. An orbit that
never repeats gets a Lyapunov exponent, and is undecided unless that says chaos or a torus.
"""

from dataclasses import replace

import numpy as np

from nullcline.models.model import System
from nullcline.solver.budget import Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import Ending, integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.return_maps import FADED
from nullcline.solver.long_run.attractors import AttractorSearch, same, search_starts, summarised
from nullcline.solver.long_run.cycles import Cycle, cut_at_wraps
from nullcline.solver.long_run.exponents import advanced, measured
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.stability import wrapped

SPREAD_STARTS = 12
# Periods are run in rounds. The longest cycle sought fits into one three times.
ROUND, ROUNDS, MOST_PERIODS = 48, 25, 16
# The whole search; a period costs about this much for each variable.
WORK, PERIOD_WORK = 2e6, 40.0
# Distances are in working coordinates over their scales. Newton's method starts from samples that
# repeat to within NEARLY; the orbit must then be within REACHED of the cycle.
NEARLY, REACHED = 0.02, 0.05
NEWTON_STEPS, DIFFERENCE, CONVERGED = 8, 1e-5, 1e-8
# Differences cannot tell a multiplier this near the unit circle from one on it.
NEUTRAL = 1e-4
# A solution that swings less than this fraction of its size is constant.
CONSTANT = 1e-7
# Swings that have grown this much in the second half are no limit set. They are unbounded, as at
# resonance, if they have grown in every round and that many times in all.
GROWING, FAR = 1.5, 10.0
SAMPLES_PER_PERIOD = 500


@cached
def forced_attractors(system: System) -> AttractorSearch:
    dynamics, budget = Dynamics(system), Budget(WORK)
    found: list[LimitSet] = []
    for start in search_starts(dynamics, equilibria(system), SPREAD_STARTS):
        if not budget.spent:
            limit_set = _follow(dynamics, start, found, budget)
            found += [] if any(_alike(limit_set, other) for other in found) else [limit_set]
    return summarised(found, cut_short=budget.spent)


@cached
def forced_limit_set(system: System, start: tuple[float, ...]) -> LimitSet:
    return _follow(Dynamics(system), np.array(start), [], Budget(WORK))


def _alike(one: LimitSet, other: LimitSet) -> bool:
    return same(one, other) and one.forcing_periods == other.forcing_periods


def _follow(dynamics: Dynamics, state: Floats, known: list[LimitSet], budget: Budget) -> LimitSet:
    period = dynamics.forcing_period
    times = period * np.arange(ROUND + 1.0)
    peaks = []
    for _ in range(ROUNDS):
        budget.spend(PERIOD_WORK * ROUND * dynamics.size)
        run = integrate(dynamics, state, times[-1], at=times, running_clock=True)
        if run.problem or run.working is None:
            return LimitSet("unbounded" if run.ending is Ending.BLOW_UP else "undecided")
        # What is falling, and already rare, may be on its way out.
        halves = run.working[1:].reshape(2, -1, dynamics.size).max(axis=1)
        rare = dynamics.factored & (halves[1] < np.log(FADED * dynamics.scale))
        leaving = rare & (halves[1] < halves[0])
        if cycle := _cycle(dynamics, run.states, leaving):
            return cycle
        peaks.append(np.abs(wrapped(dynamics, run.states) / dynamics.scale).max())
        # A species lost to underflow would never return.
        least = np.sign(state) * np.finfo(float).tiny * dynamics.factored
        state = np.where(run.states[-1] == 0, least, wrapped(dynamics, run.states[-1]))
    if peaks[-1] > GROWING * max(peaks[: ROUNDS // 2]):
        steady = (np.diff(peaks) > 0).all() and peaks[-1] > FAR * peaks[0]
        return LimitSet("unbounded" if steady else "undecided")
    motion = _described(dynamics, state, ROUND * ROUNDS // 4, "irregular")
    if twins := [other for other in known if same(motion, other) or other.conservative]:
        return twins[0]
    motion = measured(dynamics, motion, 2 * period, running_clock=True)
    return motion if motion.detail or motion.conservative else LimitSet("undecided")


def _offsets(dynamics: Dynamics, states: Floats, origin: Floats) -> Floats:
    change = wrapped(dynamics, dynamics.working(states) - dynamics.working(origin))
    return np.asarray(
        change / np.where(dynamics.factored, 1.0, np.maximum(dynamics.scale, np.abs(origin)))
    )


def _cycle(dynamics: Dynamics, samples: Floats, leaving: np.ndarray) -> LimitSet | None:
    samples = np.where(leaving, 0.0, samples)
    gaps = np.abs(_offsets(dynamics, samples, samples[-1])).max(axis=1)
    for k in [k for k in range(1, MOST_PERIODS + 1) if gaps[-1 - k] < NEARLY][:3]:
        if (solved := _shoot(dynamics, samples[-1], k)) is None:
            continue
        state, multipliers = solved
        multipliers = np.append(multipliers, _invasions(dynamics, state, leaving, k))
        now, before = np.abs(_offsets(dynamics, samples[[-1, -1 - ROUND // k * k]], state)).max(
            axis=1
        )
        closing_in = now < REACHED and now <= max(before, DIFFERENCE)
        if (
            closing_in
            and (np.abs(multipliers) < 1 - NEUTRAL).all()
            and _is_least(dynamics, state, k)
        ):
            motion = _described(dynamics, state, k, "cycle")
            return replace(motion, multipliers=multipliers) if isinstance(motion, Cycle) else motion
    return None


def _shoot(dynamics: Dynamics, state: Floats, k: int) -> tuple[Floats, np.ndarray] | None:
    """A fixed point of the k-th iterate, and its multipliers among the species that are present."""
    free = np.flatnonzero(~dynamics.factored | (state != 0))

    def moved(origin: Floats, change: Floats) -> Floats:
        full = np.zeros(dynamics.size)
        full[free] = change
        size = np.maximum(dynamics.scale, np.abs(origin))
        point = np.where(dynamics.factored, origin * np.exp(full), origin + full * size)
        return np.where(dynamics.population, np.maximum(point, 0.0), point)

    for _ in range(NEWTON_STEPS):
        starts = [state, *(moved(state, change) for change in DIFFERENCE * np.eye(free.size))]
        ends = [advanced(dynamics, start, k * dynamics.forcing_period, True) for start in starts]
        if any(end is None for end in ends):
            return None
        images = _offsets(dynamics, np.array([end[0] for end in ends if end]), state)[:, free]
        monodromy = (images[1:] - images[0]).T / DIFFERENCE
        if np.abs(images[0]).max(initial=0.0) < CONVERGED:
            return state, np.linalg.eigvals(monodromy).astype(complex)
        step = np.linalg.lstsq(np.eye(free.size) - monodromy, images[0])[0]
        if np.abs(step).max() > 1.0:
            return None
        state = moved(state, step)
    return None


def _invasions(dynamics: Dynamics, state: Floats, absent: np.ndarray, k: int) -> Floats:
    """The factor by which a trace of each absent species grows in one cycle."""
    if not absent.any():
        return np.empty(0)
    start = np.where(absent, FADED**2 * dynamics.scale, state)
    end = advanced(dynamics, start, k * dynamics.forcing_period, True)
    return np.full(absent.sum(), np.inf) if end is None else (end[0] / start)[absent]


def _is_least(dynamics: Dynamics, state: Floats, k: int) -> bool:
    spans = [part * dynamics.forcing_period for part in range(1, k) if k % part == 0]
    ends = [advanced(dynamics, state, span, True) for span in spans]
    return all(end and np.abs(_offsets(dynamics, end[0], state)).max() > DIFFERENCE for end in ends)


def _described(dynamics: Dynamics, state: Floats, periods: int, kind: str) -> LimitSet:
    span = periods * dynamics.forcing_period
    times = np.linspace(0, span, 1 + SAMPLES_PER_PERIOD * min(periods, 2 * MOST_PERIODS))
    path = integrate(dynamics, state, span, at=times, running_clock=True).states
    turns = np.divide(
        path[-1] - path[0], dynamics.periods, out=np.zeros(state.size), where=dynamics.periods > 0
    )
    path = cut_at_wraps(dynamics, path)
    low, high = np.nanmin(path, axis=0), np.nanmax(path, axis=0)
    present, state = ~dynamics.factored | (state != 0), path[0]
    if (high - low <= CONSTANT * np.maximum(np.abs(high), dynamics.scale)).all():
        return LimitSet("equilibrium", present, state, state, state)
    if kind == "irregular":
        return LimitSet(
            "irregular", present, state, low, high, dynamics.forcing_period, forcing_periods=1
        )
    cycle = Cycle("cycle", present, state, low, high, span, forcing_periods=periods)
    return replace(cycle, closed_curve=path, winding=round(max(turns, key=abs)))
