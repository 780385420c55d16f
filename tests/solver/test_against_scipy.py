"""Seeded comparisons with SciPy across the sliders' ranges of every variant."""

import os

import numpy as np
import pytest

from nullcline.models.papers.catalogue import load_model
from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.cycle_branches import cycle_diagram
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.integration.trajectory import trajectory
from nullcline.solver.long_run.regimes import regime_map
from nullcline.solver.phase_space.equilibria import equilibria
from tests.oracle import Oracle, roots_by_scipy
from tests.support import AUTONOMOUS, VARIANTS, on_slider, random_scenario, seeded

# Raise this for a longer search.
ROUNDS = int(os.environ.get("NULLCLINE_TEST_ROUNDS", 1))


@pytest.mark.parametrize("path", VARIANTS)
def test_trajectories(path):
    rng = seeded("trajectory", path)
    for moved in (3, 3, 6, None) * ROUNDS:
        scenario = random_scenario(load_model(path), rng, moved)
        run = trajectory(scenario)
        # With much help, prey and helpful predators do grow for ever.
        assert run.problem == "" or ("commensalism" in path and run.states[-1].max() > 1e9)
        assert (run.states >= 0).all()
        stiff = path.startswith(("group-defense", "climate/warming"))
        expected = Oracle(path, scenario).run(run.times, method="LSODA" if stiff else "DOP853")
        assert (np.abs(run.states - expected) <= 1e-4 * expected.max(axis=0)).all(), scenario.values


@pytest.mark.parametrize("path", VARIANTS)
def test_equilibria_are_real_and_none_is_missed(path):
    rng = seeded("equilibria", path)
    for moved in (2, 3, 4, 6, None, None) * ROUNDS:
        scenario = random_scenario(load_model(path), rng, moved)
        oracle, found = Oracle(path, scenario), equilibria(scenario.frozen_at())
        for x in roots_by_scipy(oracle, Dynamics(scenario.frozen_at()).scale, rng):
            assert any(np.allclose(e.state, x, 1e-6, 0) for e in found), (x, scenario.values)
        for e in found:
            if not e.present.all():
                assert np.abs(oracle.rates(e.state)[e.present]).max(initial=0) < 1e-8
                continue
            steps = np.diag(1e-6 * e.state)
            differences = [
                oracle.velocity(e.state + h) - oracle.velocity(e.state - h) for h in steps
            ]
            jacobian = np.array(differences).T / (2e-6 * e.state)
            assert (
                np.abs(np.linalg.solve(jacobian, oracle.velocity(e.state)) / e.state).max() < 1e-7
            )
            size = np.abs(e.eigenvalues).max()
            expected = np.poly(np.linalg.eigvals(jacobian) / size)
            assert np.poly(e.eigenvalues / size) == pytest.approx(expected, abs=1e-5)


def long_run(path, scenario, span):
    """The bounds of the last fifth of a long run, and whether they have stopped changing."""
    oracle = Oracle(path, scenario)
    # LSODA is the faster, but oversteps after the deep troughs of this variant.
    method = "DOP853" if path == "climate/allee-prey" else "LSODA"
    states = oracle.run(np.linspace(0.6 * span, span, 12_000), None, 1e-9, method)
    early, late = (np.array([half.min(axis=0), half.max(axis=0)]) for half in np.split(states, 2))
    steady = np.allclose(early, late, 2e-3, 1e-7) and (late[1] <= 1.01 * early[1] + 1e-200).all()
    waiting = (late[1] < 1e-6) & (oracle.rates(states[-1]) > 0) & (np.ptp(late) < 1e-6)
    return late, steady and not waiting.any()


def stable_parts_at(branches, value, bounds_of):
    """The bounds at both ends of each stable step that spans `value`."""
    for branch in branches:
        offsets = branch.values - value
        for k in np.flatnonzero((offsets[:-1] * offsets[1:] <= 0) & (branch.stability < 0)):
            yield np.array(bounds_of(branch))[:, k : k + 2]


@pytest.mark.slow
@pytest.mark.parametrize("path", [p for p in AUTONOMOUS if p != "climate/lotka-volterra"])
def test_simulation_ends_on_a_stable_part_of_the_diagram(path):
    model, rng = load_model(path), seeded("diagram", path)
    main = [name for name in model.display.main if name in model.parameters]
    checked = 0
    for name in (model.display.vary, *rng.choice(main, ROUNDS)):
        base = random_scenario(model, rng, 0 if checked == 0 else 1)
        axis = Axis.checked(model, str(name), *model.parameters[name].slider_range)
        steady, cycles = (f(base.frozen_at(), axis) for f in (equilibrium_diagram, cycle_diagram))
        for _ in range(4):
            value = float(axis.value(rng.uniform(0.01, 1)))
            start = {n: on_slider(v, rng) for n, v in model.variables.items()}
            bounds, settled = long_run(path, base.with_values(start | {name: value}), 3000)
            if not settled:
                continue
            parts = [
                *stable_parts_at(steady.branches, value, lambda b: (b.states, b.states)),
                *stable_parts_at(cycles.branches, value, lambda b: (b.low, b.high)),
            ]
            slack = 0.02 * bounds[1] + 1e-5
            assert any(
                ((part.min(axis=1) - slack <= bounds) & (bounds <= part.max(axis=1) + slack)).all()
                for part in parts
            ), (name, value, bounds, base.values)
            checked += 1
    assert checked >= 4


def test_the_centre_of_lotka_volterra_is_neutral_all_along_its_branch():
    model = load_model("climate/lotka-volterra")
    system, axis = model.defaults().frozen_at(), Axis("alpha", 0.1, 4)
    diagram = equilibrium_diagram(system, axis)
    (centre,) = [branch for branch in diagram.branches if branch.present.all()]
    assert centre.states[:, 1] == pytest.approx(centre.values / 1.2)
    assert (centre.stability == 0).all()
    assert diagram.points == cycle_diagram(system, axis).points == ()


@pytest.mark.slow
@pytest.mark.parametrize("path", AUTONOMOUS)
def test_simulation_ends_in_an_outcome_of_the_regime_map(path):
    model, rng = load_model(path), seeded("map", path)
    axes = [Axis.checked(model, n, *model.parameters[n].slider_range) for n in model.display.map]
    found = regime_map(model.defaults().frozen_at(), *axes, 29)
    checked = 0
    for row, column in rng.integers(29, size=(5 * ROUNDS, 2)):
        values = {axes[0].name: found.xs[column], axes[1].name: found.ys[row]}
        (low, high), settled = long_run(path, model.defaults().with_values(values), 1500)
        regime = found.regimes[found.cells[row, column]]
        if settled and regime[0].kind != "undecided":
            kind = "cycle" if (high - low > 1e-3 * high + 1e-6).any() else "equilibrium"
            kinds = {kind, "closed"} if path == "climate/lotka-volterra" else {kind}
            assert {(each, tuple(high > 1e-6)) for each in kinds} & set(regime), values
            checked += 1
    assert checked >= 2
