import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration import integrators
from nullcline.solver.integration.trajectory import Ending, trajectory
from nullcline.solver.long_run.attractors import omega_limit
from tests.oracle import Oracle
from tests.support import make_model, scenario_of, seeded


def test_logistic_growth_matches_its_closed_form():
    run = trajectory(make_model({"x": "x*(1 - x)"}, starts={"x": 0.01}, span=20).defaults())
    assert run.states[:, 0] == pytest.approx(1 / (1 + 99 * np.exp(-run.times)), rel=1e-6)


@pytest.mark.parametrize("rate", ["x*(1 - x)", "tanh(x) - x^2", "1 - exp(-x) - x^2"])
@pytest.mark.parametrize("depth", [1e-20, 1e-250])
def test_a_species_returns_on_time_from_any_depth(rate, depth):
    run = trajectory(
        make_model({"x": rate}, starts={"x": depth}, span=-np.log(depth) - 12).defaults()
    )
    assert run.states[-1, 0] == pytest.approx(np.exp(-12), rel=1e-4)


def test_an_absent_species_stays_exactly_absent():
    assert not trajectory(scenario_of("kem-kem", F=0)).states[:, 1].any()


def test_outbreaks_after_troughs_beyond_the_smallest_double_are_bounded_and_on_time():
    scenario = replace(scenario_of("climate/allee-prey", A=6, K=35, R=3e-3, F=1e-3), span=9000)
    run = trajectory(scenario)
    assert run.problem == "" and run.states[:, 1].min() == 0
    expected = Oracle("climate/allee-prey", scenario).run(run.times)
    assert np.abs(run.states - expected).max() < 0.01 * expected.max()


def test_a_stiff_system_is_solved_with_few_samples():
    model = make_model({"x": "-1e7*(x - cos(t)) - sin(t)"}, populations=False, span=20)
    run = trajectory(model.defaults())
    assert run.states[:, 0] == pytest.approx(np.cos(run.times), abs=1e-4)
    assert len(run.times) < 2000


def steps_of(model, tolerance=1e-8):
    scenario = model.defaults()
    dynamics = Dynamics(scenario.frozen_at())
    ode, start = dynamics.launch(scenario.start, running_clock=True)
    return integrators.run(ode, start, scenario.span, "DOP853", tolerance, 40_000)


@pytest.mark.parametrize("fast", [3, 30, 1e3, 1e7])
def test_a_fast_and_a_slow_decay_are_exact_across_every_change_of_method(fast):
    model = make_model({"x": f"-{fast}*x + y", "y": "-0.01*y"}, populations=False, span=300)
    steps = steps_of(model)
    seams = np.concatenate([steps.times, np.nextafter(steps.times, 0)])
    times = seeded("decays").permutation(np.append(seams, np.geomspace(1e-9, 300, 2000)))
    slow = np.exp(-0.01 * times)
    exact = slow / (fast - 0.01) + (1 - 1 / (fast - 0.01)) * np.exp(-fast * times)
    x, log_y = steps.interpolate(times).T
    assert (x, np.exp(log_y)) == (pytest.approx(exact, abs=3e-7), pytest.approx(slow, abs=3e-7))
    assert steps.stiff and len(steps.times) < 400


@pytest.mark.parametrize("pull", ["1e5*exp(-t)", "1e5/(1 + exp(150 - t))"])
def test_stiffness_may_end_or_begin_in_the_middle_of_a_run(pull):
    model = make_model({"x": f"-{pull}*(x - cos(t)) - sin(t)"}, populations=False, span=200)
    steps, times = steps_of(model), np.linspace(0, 200, 5000)
    assert steps.complete and steps.stiff
    assert steps.interpolate(times)[:, 0] == pytest.approx(np.cos(times), abs=1e-4)


def test_an_oscillator_is_never_handed_to_radau():
    model = make_model({"x": "y", "y": "-x"}, populations=False, span=3000)
    assert not steps_of(model).stiff


def test_lotka_volterra_conserves_its_invariant_and_is_drawn_round_for_hundreds_of_turns():
    run = trajectory(replace(scenario_of("climate"), span=1000))
    R, F = run.states.T
    assert np.ptp(R - 4 * np.log(R) + 1.2 * F - np.log(F)) < 1e-4
    assert (np.abs(np.diff(run.states, axis=0)) / np.ptp(run.states, axis=0)).max() < 0.2
    peaks = R[1:-1][(R[1:-1] > R[:-2]) & (R[1:-1] > R[2:])]
    assert len(peaks) > 200 and np.ptp(peaks) < 2e-3 * peaks.max()


@pytest.mark.parametrize(
    ("rate", "population", "ending", "stop"),
    [
        ("x^2", True, Ending.BLOW_UP, 1.0),
        ("-1 - x^2", False, Ending.BLOW_UP, 3 * np.pi / 4),
        ("-0.5", True, Ending.NEGATIVE, 2.0),
        ("sqrt(3 - t)", False, Ending.UNDEFINED, 3.0),
        ("1/(x - 1)", False, Ending.UNDEFINED, 0.0),
        ("-1/x", False, Ending.UNDEFINED, 0.5),
    ],
)
def test_a_failing_run_keeps_what_was_computed_and_names_the_cause(rate, population, ending, stop):
    run = trajectory(make_model({"x": rate}, populations=population, span=10).defaults())
    assert run.ending is ending
    assert run.times[-1] == pytest.approx(stop, abs=1e-3)
    assert np.isfinite(run.states).all() and "x" in run.problem.split()


def test_work_is_bounded():
    run = trajectory(replace(scenario_of("climate"), span=1e9))
    assert run.ending is Ending.TOO_LONG
    assert 1000 < run.times[-1] < 1e9 and len(run.times) <= 60_001


@pytest.mark.slow
def test_scipy_stands_in_where_cyrk_cannot_load():
    script = """
import sys
sys.modules["CyRK"] = None
from nullcline.solver.long_run.attractors import omega_limit
from nullcline.solver.integration.trajectory import trajectory
from tests.support import scenario_of
scenario = scenario_of("commensalism", lam=6.5)
print(trajectory(scenario).states[-1, 0], omega_limit(scenario.frozen_at(), scenario.start).period)
print(trajectory(scenario_of("kem-kem", d=3000)).states[-1, 3])
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    end, period, stiff_end = map(float, output.split())
    scenario = scenario_of("commensalism", lam=6.5)
    assert end == pytest.approx(trajectory(scenario).states[-1, 0], rel=1e-5)
    assert period == pytest.approx(
        omega_limit(scenario.frozen_at(), scenario.start).period, rel=1e-6
    )
    assert stiff_end == pytest.approx(
        trajectory(scenario_of("kem-kem", d=3000)).states[-1, 3], rel=1e-4
    )
