"""Runs at any scale and of either sign, whatever the sliders' ranges say."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import nullcline as nc
from nullcline.models.model import Model
from nullcline.models.schema import ModelFile
from nullcline.solver.integration.trajectory import Ending, trajectory
from tests.support import DATA


def run_of(equations, starts, span, domain="real", **parameters):
    """Every slider ends at 1, unless the start lies beyond."""
    variables = {
        name: {"value": start, "range": [0, 1] if 0 <= start <= 1 else None, "domain": domain}
        for name, start in zip(equations, starts, strict=True)
    }
    table = {
        "format": 1,
        "equations": equations,
        "variables": variables,
        "parameters": {name: {"value": value} for name, value in parameters.items()},
        "time": {"value": span},
    }
    return trajectory(Model(ModelFile.model_validate(table)).defaults())


def awkward(name, **values):
    return trajectory(nc.load(DATA / "awkward" / name).defaults().with_values(values))


@pytest.mark.parametrize(("start", "end"), [(1000, 2.558e-4), (600, 197.97)])
def test_lotka_volterra_from_an_ode_file_stays_on_its_orbit(start, end):
    run = awkward("lotka-volterra.ode", x=start)
    assert run.problem == "" and run.states[-1, 0] == pytest.approx(end, rel=2e-4)


def test_an_epidemic_returns_from_its_deep_trough():
    z = awkward("deep-trough.ode").states[:, 1]
    assert z.min() > 0
    assert (z.max(), z[-1]) == pytest.approx((0.0191, 3.36e-6), rel=3e-3)


@pytest.mark.parametrize("size", [1e-15, 1e-9, 1, 1e9, -1e9, 1e20])
def test_an_oscillator_from_zero_is_right_at_any_size(size):
    run = run_of({"x": "y", "y": "a - x"}, [0, 0], 50, a=size)
    assert run.problem == ""
    assert run.states[:, 0] / size == pytest.approx(1 - np.cos(run.times), abs=2e-6)


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_a_stiff_cycle_is_the_same_at_any_size(size):
    equations = {"x": "100*(y + x - x^3/(3*a^2))", "y": "0.5*a - x"}
    ends = [run_of(equations, [0, 0], 10, a=a).states[-1] / a for a in (1, size)]
    assert ends[1] == pytest.approx(ends[0], rel=1e-5)


def test_growth_from_a_tiny_start_keeps_its_timing():
    run = run_of({"x": "y", "y": "x"}, [1e-20, 0], 46)
    assert run.problem == "" and run.states[-1, 0] == pytest.approx(1e-20 * math.cosh(46), rel=1e-6)


@pytest.mark.parametrize("domain", ["real", "non-negative"])
def test_variables_that_are_no_logarithms_return_from_a_trough(domain):
    equations = {"e": "(t - 20)*e/2 + i - e", "i": "(t - 20)*i/2 + e - i"}
    run = run_of(equations, [1, 0], 40, domain)
    assert run.problem == "" and run.states[-1] == pytest.approx([0.5, 0.5], rel=1e-5)


def test_a_seasonal_seir_model_agrees_with_one_in_logarithms():
    def logarithms(t, logs):
        s, e, i = np.exp(logs)
        force = 600 * (1 + 0.1 * np.cos(2 * np.pi * t)) * i
        return [0.02 / s - 0.02 - force, force * s / e - 50, 50 * e / i - 40]

    force = "600*(1 + 0.1*cos(2*pi*t))*s*i"
    equations = {"s": f"0.02*(1 - s) - {force}", "e": f"{force} - 50*e", "i": "50*e - 40*i"}
    run, start = run_of(equations, [0.01, 1e-3, 1e-3], 10, "non-negative"), [0.01, 1e-3, 1e-3]
    expected = solve_ivp(logarithms, (0, 10), np.log(start), "DOP853", rtol=1e-11, atol=1e-11).y
    assert expected.min() < math.log(1e-15)
    assert np.log(run.states[-1]) == pytest.approx(expected[:, -1], abs=1e-4)


def test_a_variable_that_is_only_rounding_does_not_stop_the_run():
    run = run_of({"x": "cos(t)", "d": "(x + 0.1)^2 - x^2 - 0.2*x - 0.01"}, [0, 0], 50)
    assert run.problem == "" and np.abs(run.states[:, 1]).max() < 1e-12


def test_growth_that_levels_off_is_no_blow_up_however_far_it_goes():
    run = run_of({"x": "x*(1 - x/1e20)"}, [1], 100)
    assert run.problem == "" and run.states[-1, 0] == pytest.approx(1e20)


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    ("rate", "start", "verb", "stop"),
    [
        ("x^3/a^2", 1, "grows", 0.5),
        ("x^3/a^2", -1, "falls", 0.5),
        ("-a - x^2/a", 0, "falls", np.pi / 2),
    ],
)
def test_a_blow_up_is_named_by_its_direction(size, rate, start, verb, stop):
    run = run_of({"x": rate}, [start * size], 10, a=size)
    assert run.ending is Ending.BLOW_UP and f"x {verb} without bound" in run.problem
    assert run.times[-1] == pytest.approx(stop, abs=1e-4)


def test_a_tiny_population_that_is_driven_below_zero_is_noticed():
    run = run_of({"x": "-1e-9"}, [1e-9], 10, "non-negative")
    assert (run.ending, run.times[-1]) == (Ending.NEGATIVE, pytest.approx(1))
