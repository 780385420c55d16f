"""Diagrams and attractors at random slider positions, judged by the equations in `oracle`.

`python -m tests.audit [COUNT [FIRST]]` prints what is wrong or unsure. A result is *wrong* if the
oracle contradicts it and it does not say that it is unsure.
"""

import sys
import time
import warnings
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint, solve_ivp

import nullcline as nc
from nullcline.server.warmup import warm_up
from tests.oracle import Oracle, roots_by_scipy
from tests.support import AUTONOMOUS, on_slider, random_scenario, seeded

RUNS, SPAN = 3, 4000.0
ON_EQUILIBRIA = ("fold", "transcritical", "pitchfork", "hopf")


class Finding(NamedTuple):
    command: str
    wrong: list
    unsure: list
    seconds: float
    runs: int  # of the oracle, that settled


def audit(number):
    rng = seeded("audit", number)
    path = AUTONOMOUS[number % len(AUTONOMOUS)]
    model = nc.load(path)
    scenario = random_scenario(model, rng, (1, 2, 3, 6, None)[rng.integers(5)])
    name = str(rng.choice(list(model.parameters)))
    scenario = scenario.with_values({name: on_slider(model.parameters[name], rng)})
    values = {n: x for n, x in scenario.values.items() if x != model.quantity(n).default}
    low, high = model.parameters[name].slider_range
    began = time.process_time()
    diagram = nc.bifurcate(model, values, vary={name: (low, high)})
    seconds = time.process_time() - began
    found = nc.attractors(model, values)

    oracle, value = Oracle(path, scenario), scenario.values[name]
    scale = np.array([variable.scale for variable in model.variables.values()])
    in_diagram = [*false_points(path, scenario, diagram)]
    in_attractors = [*false_attractors(oracle, found)]
    for root in roots_by_scipy(oracle, scale, rng):
        if not on_a_branch(diagram, name, value, np.array([root, root]), False):
            in_diagram.append(f"no branch through {root}")
    for each in found:
        if (
            each.kind != "irregular"
            and each.detail != "one-sided"
            and not on_a_branch(diagram, name, value, bounds_of(each), True)
        ):
            in_diagram.append(f"no stable branch through the {each.kind} at {bounds_of(each)[1]}")
    starts = [
        oracle.start,
        *([on_slider(v, rng) for v in model.variables.values()] for _ in range(RUNS - 1)),
    ]
    ends = [end for start in starts if (end := settled(oracle, np.array(start))) is not None]
    for end in ends:
        if not (found.closed_orbits or any(alike(end, bounds_of(each), scale) for each in found)):
            in_attractors.append(f"an attractor between {end[0]} and {end[1]} is missed")

    settings = " ".join(f"--set {n}={x!r}" for n, x in values.items())
    return Finding(
        f"{path} {settings} --vary {name}={low}:{high}",
        in_diagram * (not diagram.problems) + in_attractors * (not found.undecided),
        diagram.problems + ["undecided"] * found.undecided,
        seconds,
        len(ends),
    )


def bounds_of(attractor):
    return np.array([list(attractor.min.values()), list(attractor.max.values())])


def alike(one, other, scale):
    return (np.abs(one - other) <= 0.03 * np.maximum(one[1], other[1]) + 1e-5 * scale).all()


def eigenvalues(oracle, state):
    """Within the face by differences, then each absent species' rate."""
    absent = oracle.per_capita & (state == 0)
    steps = 1e-6 * np.where(state == 0, 1.0, state)
    columns = [
        (oracle.velocity(state + h) - oracle.velocity(state - h))[~absent] / (2 * h.sum())
        for h in np.diag(steps)[~absent]
    ]
    within = np.linalg.eigvals(np.array(columns).T) if columns else []
    return np.concatenate([within, oracle.rates(state)[absent]])


def residual(oracle, state):
    """The rates, against their change over the state's own size."""
    present = ~oracle.per_capita | (state != 0)
    changes = [oracle.rates(state + h) - oracle.rates(state) for h in np.diag(1e-4 * state + 1e-9)]
    return (np.abs(oracle.rates(state)) / (1e4 * np.abs(changes).sum(axis=0) + 1e-12))[present]


def false_points(path, scenario, diagram):
    for point in diagram.points:
        if point.kind in ON_EQUILIBRIA:
            state = np.array(list(point.state.values()))
            there = Oracle(path, scenario.with_trial_values(point.parameters))
            nudged = {name: x * (1 + 1e-3) for name, x in point.parameters.items()}
            beside = eigenvalues(Oracle(path, scenario.with_trial_values(nudged)), state)
            spectrum = eigenvalues(there, state)
            noise = 1e-4 * np.abs(spectrum).max() + 0.1 * np.abs(beside.real).min() + 1e-9
            if residual(there, state).max(initial=0) > 1e-4 or np.abs(spectrum.real).min() > noise:
                yield f"no {point.kind} point at {point.parameters}"


def false_attractors(oracle, found):
    for each in found:
        state = np.array(list(each.state.values()))
        if each.kind == "equilibrium":
            spectrum = eigenvalues(oracle, state)
            if residual(oracle, state).max(initial=0) > 1e-6:
                yield f"{state} is no equilibrium"
            elif spectrum.real.max() > 1e-6 * np.abs(spectrum).max() and each.detail != "one-sided":
                yield f"{state} is unstable"
        elif each.kind == "cycle" and (each.period or np.inf) < SPAN and state.all():
            times = np.linspace(0, 2 * each.period, 4001)
            if not any(repeats(run(oracle, state, times, way), each) for way in (lsoda, dop853)):
                yield f"no cycle of period {each.period} through {state}"


def repeats(path, cycle):
    """Over two periods, of which the second is judged."""
    peaks, middle = bounds_of(cycle)[1], len(path) // 2
    returns = (np.abs(path[middle] - path[0]) <= 0.05 * peaks).all()
    return returns and (path[middle:] <= 1.01 * peaks).all()


def lsoda(rates, start, times):
    """Quick, but it can lose an outbreak after a deep trough. Then all is NaN."""
    options = {"rtol": 1e-9, "atol": 1e-9, "mxstep": 20_000, "hmax": times[-1] / 500}
    path, report = odeint(rates, start, times, tfirst=True, full_output=True, **options)
    return path if "successful" in report["message"] else np.nan * path


def dop853(rates, start, times):
    return solve_ivp(rates, times[[0, -1]], start, "DOP853", times, rtol=1e-9, atol=1e-9).y.T


def run(oracle, start, times, method=lsoda):
    def natural(u):
        return np.where(oracle.per_capita, np.exp(np.clip(u, -600, 200)), u)

    working = np.where(oracle.per_capita, np.log(start), start)
    return natural(method(lambda t, u: oracle.rates(natural(u)), working, times))


def settled(oracle, start):
    """The bounds of a long run's last part, if they have stopped changing."""
    for span in (SPAN / 10, SPAN):
        states = run(oracle, start, np.append(0, np.linspace(0.6 * span, span, 8000)))[1:]
        early, late = (
            np.array([half.min(axis=0), half.max(axis=0)]) for half in np.split(states, 2)
        )
        rare = late[1] < 1e-9
        if (late[1][~rare] < 1e-4).any():  # too small to show whether it is still changing
            continue
        steady = np.allclose(early[:, ~rare], late[:, ~rare], 5e-4, 0) and late.max() < 1e9
        # A rare species that is not falling fast may be on its way back.
        gone = (oracle.rates(states[-1]) < -1e-4) & (late[1] <= early[1])
        fading = late[1] < 0.9 * early[1]
        if steady and (gone | (fading & (np.ptp(late, axis=0).max() > 1e-3)))[rare].all():
            return late
    return None


def on_a_branch(diagram, name, value, bounds, stable):
    for branch in diagram.branches:
        offsets = np.array(branch["parameters"][name]) - value
        sides = [branch.get(side) or branch["states"] for side in ("min", "max")]
        ends = np.array([list(side.values()) for side in sides])
        for k in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0):
            part, slack = ends[:, :, k : k + 2], 0.03 * bounds[1] + 1e-7
            inside = (part.min(axis=2) - slack <= bounds) & (bounds <= part.max(axis=2) + slack)
            if inside.all() and (branch["stable"][k] or not stable):
                return True
    return False


def quietly(number):
    with warnings.catch_warnings(action="ignore"):
        return audit(number)


def reported(number):
    try:
        finding = quietly(number)
    except Exception as error:
        finding = Finding("", [repr(error)], [], 0.0, 0)
    slow = [f"took {finding.seconds:.1f} s"] * (finding.seconds > 5)
    if lines := [*(f"WRONG: {text}" for text in finding.wrong), *finding.unsure, *slow]:
        print(f"{number}: {finding.command}", *dict.fromkeys(lines), sep="\n    ", flush=True)
    return finding


def main(count=1000, first=0):
    warm_up()  # no diagram's time should include the compiling of kernels
    with get_context("spawn").Pool(initializer=warm_up) as pool:
        findings = pool.map(reported, range(first, first + count), chunksize=1)
    wrong, unsure = (sum(bool(getattr(f, key)) for f in findings) for key in ("wrong", "unsure"))
    slowest = max(finding.seconds for finding in findings)
    print(
        f"Of {count}: {wrong} silently wrong, {unsure} unsure or unfinished. The slowest diagram "
        f"took {slowest:.1f} s. {sum(f.runs for f in findings)} of the oracle's runs settled."
    )
    return int(wrong > 0 or unsure > 0.005 * count or slowest > 5)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
