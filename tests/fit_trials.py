"""`python -m tests.fit_trials [FIRST [COUNT]]` fits seeded noisy cycles from the models' defaults.

SciPy makes each series, from equations that are written out again here. A fit succeeds if its sum
of squares is as low as that of SciPy's least squares, started at the true values.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

from nullcline.models.model import Model
from nullcline.models.tables.observations import Observations
from nullcline.solver.inference.fitting import FitProblem, fit
from tests.support import make_model, scenario_of, seeded

# A sum of squares counts as reached within this share, which allows for the two integrators.
SLACK = 1e-4


class Family(NamedTuple):
    model: Callable[[], Model]
    rates: Callable
    # Parameters and then starts, in the model's order.
    truth: Callable
    measured: tuple[int, ...]
    held: tuple[str, ...] = ()
    positive: bool = True


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def lotka_volterra(rng):
    alpha = between(rng, 0.2, 5)
    delta, prey, predators = alpha * between(rng, 0.4, 2.5), *(between(rng, 3, 300) for _ in "RF")
    start = [prey * between(rng, 1.6, 3) ** rng.choice([-1, 1]), predators * between(rng, 0.5, 2)]
    return [alpha, alpha / predators, delta / prey, delta, *start]


def rosenzweig_macarthur(rng):
    r, capacity = between(rng, 0.3, 3), between(rng, 3, 100)
    half, death = capacity * rng.uniform(0.2, 0.35), r * between(rng, 0.3, 1)
    prey = (capacity - half) / 2 * rng.uniform(0.55, 0.9)
    growth, attack = death * (half + prey) / prey, r * between(rng, 0.5, 4)
    predators = r * (1 - prey / capacity) * (half + prey) / attack
    return [r, capacity, attack, half, growth, death, prey * rng.uniform(1.5, 2.2), predators]


def fitzhugh_nagumo(rng):
    return [*rng.uniform([0, 0.1, 1.5], [0.4, 0.6, 3.5]), *rng.uniform([-2, -1], [2, 1])]


def brusselator(rng):
    a = between(rng, 0.6, 2)
    b = (1 + a * a) * rng.uniform(1.1, 1.4)
    return [a, b, between(rng, 0.2, 5), a * rng.uniform(0.5, 0.8), b / a * rng.uniform(0.7, 1.2)]


def van_der_pol(rng):
    speed = between(rng, 0.2, 5)
    return [speed * between(rng, 0.3, 2), speed**2, rng.uniform(-2, 2), speed * rng.uniform(1, 2)]


_LOTKA_VOLTERRA = Family(
    lambda: scenario_of("climate/lotka-volterra").model,
    lambda x, y, a, b, c, d: [x * (a - b * y), y * (c * x - d)],
    lotka_volterra,
    (0, 1),
)
_ROSENZWEIG_MACARTHUR = Family(
    lambda: make_model(
        {"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "b*x*y/(h + x) - m*y"},
        {"r": 1, "K": 10, "a": 1, "h": 5, "b": 0.5, "m": 0.3},
    ),
    lambda x, y, r, k, a, h, b, m: [
        r * x * (1 - x / k) - a * x * y / (h + x),
        b * x * y / (h + x) - m * y,
    ],
    rosenzweig_macarthur,
    (0, 1),
)
FAMILIES = {
    "Lotka–Volterra": _LOTKA_VOLTERRA,
    "Lotka–Volterra, prey only": _LOTKA_VOLTERRA._replace(measured=(0,), held=("beta",)),
    "Rosenzweig–MacArthur": _ROSENZWEIG_MACARTHUR,
    "Rosenzweig–MacArthur, prey only": _ROSENZWEIG_MACARTHUR._replace(measured=(0,), held=("a",)),
    "Lotka–Volterra, predators only": _LOTKA_VOLTERRA._replace(measured=(1,), held=("gamma",)),
    "FitzHugh–Nagumo, voltage only": Family(
        lambda: make_model(
            {"v": "c*(v - v^3/3 + w)", "w": "-(v - a + b*w)/c"},
            {"a": 1, "b": 1, "c": 1},
            populations=False,
        ),
        lambda v, w, a, b, c: [c * (v - v**3 / 3 + w), -(v - a + b * w) / c],
        fitzhugh_nagumo,
        (0,),
        positive=False,
    ),
    "Brusselator": Family(
        lambda: make_model(
            {"x": "k*(a - (b + 1)*x + x^2*y)", "y": "k*(b*x - x^2*y)"}, {"a": 1, "b": 1, "k": 1}
        ),
        lambda x, y, a, b, k: [k * (a - (b + 1) * x + x * x * y), k * (b * x - x * x * y)],
        brusselator,
        (0, 1),
    ),
    "van der Pol, position only": Family(
        lambda: make_model(
            {"x": "v", "v": "mu*(1 - x^2)*v - k*x"}, {"mu": 1, "k": 1}, populations=False
        ),
        lambda x, v, mu, k: [v, mu * (1 - x * x) * v - k * x],
        van_der_pol,
        (0,),
        positive=False,
    ),
}


class Trial(NamedTuple):
    family: str
    cycles: int
    problem: FitProblem
    truth: dict[str, float]
    target: float


def run(family, values, times):
    def rates(state, _):
        return family.rates(*state.tolist(), *values[:-2])

    return odeint(rates, values[-2:], times, rtol=1e-10, atol=1e-12, mxstep=50_000)


def period(family, values):
    """From the second variable's maxima, in a run that is long enough to have five."""
    for span in 10 * 3.0 ** np.arange(6):
        y = run(family, values, times := np.linspace(0, span, 2000))[:, 1]
        peaks = times[1:-1][(y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:])]
        if len(peaks) >= 5:
            return peaks[-1] - peaks[-2]
    raise AssertionError("It does not cycle.")


def trial(seed):
    """3 to 15 cycles of 8 to 16 measurements, with 5 to 25% of noise. A third are uneven."""
    name, rng = list(FAMILIES)[seed % len(FAMILIES)], seeded("fit", seed)
    family, cycles = FAMILIES[name], int(rng.integers(3, 16))
    model, values = family.model(), [float(x) for x in family.truth(rng)]
    steps = np.arange(int(cycles * rng.uniform(8, 16)) + 1.0)
    steps[1:-1] += rng.uniform(-0.45, 0.45, len(steps) - 2) * (rng.random() < 1 / 3)
    times = steps / steps[-1] * cycles * period(family, values)
    exact = run(family, values, times)[:, family.measured]
    noise = rng.normal(0, rng.uniform(0.05, 0.25), exact.shape)
    data = exact * np.exp(noise) if family.positive else exact + noise * exact.std(axis=0)
    scale = "log" if family.positive and rng.random() < 0.5 else "linear"
    truth = dict(zip(model.quantities, values, strict=True))
    free = tuple(n for n in truth if n not in family.held)

    def residuals(shares):
        moved = truth | {n: truth[n] * (1 + x) for n, x in zip(free, shares.tolist(), strict=True)}
        modelled = run(family, list(moved.values()), times)[:, family.measured]
        return (np.log(modelled.clip(1e-99) / data) if scale == "log" else modelled - data).ravel()

    def jacobian(shares):
        here = residuals(shares)
        return np.column_stack(
            [(residuals(shares + e) - here) / 1e-6 for e in 1e-6 * np.eye(len(free))]
        )

    target = 2 * least_squares(residuals, np.zeros(len(free)), jacobian, x_scale=0.1).cost
    names = tuple(list(model.variables)[k] for k in family.measured)
    observations = Observations(names, tuple(map(tuple, np.column_stack([times, data]).tolist())))
    scenario = replace(model.defaults(), span=times[-1])
    return Trial(name, cycles, FitProblem(scenario, observations, free, scale), truth, target)


def main(first=0, count=40):
    reached = 0
    for seed in range(first, first + count):
        case = trial(seed)
        found = fit(case.problem)
        reached += (good := found.sum_of_squares <= (1 + SLACK) * case.target)
        print(
            f"{seed:4} {case.family:32} {case.cycles:2} cycles  "
            f"{found.sum_of_squares / case.target:8.4f} of the target  {'' if good else 'MISSED'}",
            flush=True,
        )
    print(f"{reached} of {count} reached the sum of squares of a start at the truth.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
