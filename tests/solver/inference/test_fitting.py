"""Fits, against closed forms and an independent search."""

from dataclasses import replace

import numpy as np
import pytest

import nullcline as nc
from nullcline.components.panels.table_upload import EXAMPLE
from nullcline.models.errors import InputError
from nullcline.models.tables.observations import Observations
from nullcline.solver.inference.fitting import FitProblem, fit
from tests.fit_trials import SLACK, trial
from tests.oracle import Oracle
from tests.support import DATA, command, command_json, make_model, scenario_of, seeded

FIT = ("fit", "climate/lotka-volterra", "--free", "alpha,beta,gamma,delta,R,F", "--scale", "log")


@pytest.mark.slow
def test_the_lynx_and_hare_fit_from_the_defaults():
    result = command_json(*FIT, EXAMPLE, "--column", "R=hare", "--column", "F=LYNX")
    expected = {"alpha": 0.540160, "beta": 0.0271654, "gamma": 0.0236946, "delta": 0.796384}
    assert result["estimates"] == pytest.approx(expected | {"R": 34.6025, "F": 5.84451}, rel=1e-5)
    assert result["sum_of_squares"] == pytest.approx(2.01866, rel=1e-5) and result["warnings"] == []
    assert "no column 'hares'" in command(*FIT, EXAMPLE, "--column", "R=hares")[2]


def test_a_straight_line_has_the_textbook_estimates_and_errors():
    times = np.arange(12.0)
    values = 3 - 0.7 * times + seeded("line").normal(0, 0.3, 12)
    model = make_model({"x": "v"}, {"v": 1}, populations=False)
    data = Observations(("x",), tuple(zip(times.tolist(), values.tolist(), strict=True)))
    found = fit(FitProblem(model.defaults(), data, ("v", "x"), "linear"))
    coefficients, covariance = np.polyfit(times, values, 1, cov=True)
    assert list(found.estimates.values()) == pytest.approx(coefficients, rel=1e-6)
    assert list(found.standard_errors.values()) == pytest.approx(
        np.sqrt(np.diag(covariance)), rel=1e-5
    )
    assert found.residuals[:, 0] == pytest.approx(
        values - np.polyval(coefficients, times), abs=1e-6
    )


def prey_only(**truth):
    times = np.linspace(0, 12, 40)
    prey = Oracle("climate/capacity", scenario_of("climate/capacity", **truth)).run(times)[:, 0]
    return Observations(("R",), tuple(zip(times.tolist(), prey.tolist(), strict=True)))


def test_parameters_are_recovered_from_one_species():
    problem = FitProblem(
        scenario_of("climate/capacity"),
        prey_only(alpha=2.2, delta=2.5, K=14),
        ("alpha", "delta", "K"),
        "log",
    )
    assert fit(problem).estimates == pytest.approx({"alpha": 2.2, "delta": 2.5, "K": 14}, rel=1e-5)
    with pytest.raises(InputError, match="above 0"):
        fit(
            replace(
                problem, observations=Observations(("R",), tuple((float(k), 0.0) for k in range(6)))
            )
        )


def test_parameters_that_the_data_cannot_tell_apart_get_a_warning():
    found = fit(
        FitProblem(
            scenario_of("climate/capacity"), prey_only(alpha=1.3), ("alpha", "beta", "F"), "linear"
        )
    )
    assert "cannot tell beta, F apart" in found.warnings[0]
    assert np.isinf(found.standard_errors["beta"]) and np.isfinite(found.standard_errors["alpha"])


@pytest.mark.slow
def test_seven_cycles_are_found_from_the_defaults():
    found = command_json(*FIT[:4], DATA / "tables" / "seven-cycles.csv")
    near = {"alpha": 1.8, "beta": 0.035, "gamma": 0.009, "delta": 1, "R": 180, "F": 40}
    assert round(found["sum_of_squares"]) <= 107_847
    assert found["estimates"] == pytest.approx(near, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "guesses"), [(16, 1), (1, 1), (43, 1), (36, 2), (21, 1), (30, 1)])
def test_the_first_guesses_do_as_well_as_a_start_at_the_truth(seed, guesses):
    case = trial(seed)
    assert fit(case.problem, guesses).sum_of_squares <= (1 + SLACK) * case.target


def test_a_rate_far_below_its_slider_is_found_with_its_error():
    times = np.arange(15.0)
    values = 1 / (1e-7 + 3e-8 * times) * np.exp(seeded("decay").normal(0, 0.02, 15))
    data = {"t": times, "x": values}
    far, near = (
        nc.fit(make_model({"x": "-k*x^2"}, {"k": k}), data, "k,x", scale="log") for k in (1, 3e-8)
    )
    assert far.estimates == pytest.approx({"k": 3e-8, "x": 1e7}, rel=0.05)
    assert far.standard_errors == pytest.approx(near.standard_errors, rel=1e-3)


def test_a_flat_fit_says_so_and_does_not_blame_the_data():
    times = np.linspace(0, 30, 60)
    model = make_model({"x": "a*b*(c - x)"}, {"a": 1, "b": 1, "c": 1})
    found = nc.fit(model, {"t": times, "x": 5 + np.sin(2 * times)}, "a,b,c", intervals=True)
    assert "better than a constant" in found.warnings[0] and found.intervals is None
    assert not any("data cannot" in warning or "poorly" in warning for warning in found.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equations", "held", "truth", "span"),
    [
        (
            {"x": "r*x*(1 - x/K) - h*x*sin(w*t)"},
            {"x": 10},
            {"r": 0.5, "K": 50, "h": 0.3, "w": 2.3},
            25,
        ),
        ({"x": "b*S*x - g*x", "S": "-b*S*x"}, {"S": 1e6, "x": 10}, {"b": 4e-7, "g": 0.15}, 120),
    ],
    ids=["an unknown forcing", "an epidemic among a million"],
)
def test_other_series_that_are_far_from_the_defaults(equations, held, truth, span):
    model, times = make_model(equations, dict.fromkeys(truth, 1), held), np.linspace(0, span, 90)
    exact = nc.simulate(model, truth, times=times)["x"]
    data = {"t": times, "x": exact * np.exp(seeded("far").normal(0, 0.05, 90))}
    assert nc.fit(model, data, list(truth)).estimates == pytest.approx(truth, rel=0.15)
