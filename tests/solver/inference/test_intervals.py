"""Profile intervals and bands, against closed forms and by their coverage."""

import numpy as np
import pytest
from scipy import optimize, stats

import nullcline as nc
from nullcline.models.tables.observations import Observations
from nullcline.solver.cache import bypassed
from nullcline.solver.inference import fitting
from nullcline.solver.inference.fitting import FitProblem, fit
from tests.support import DATA, command, command_json, make_model, scenario_of, seeded

TIMES = np.arange(12.0)
LOGISTIC = make_model({"x": "r*x*(1 - x/K)"}, {"r": 1, "K": 3})


def logistic(times, r, capacity, start):
    return capacity / (1 + (capacity / start - 1) * np.exp(-r * times))


def fitted(model, values, free, scale="linear", times=TIMES):
    data = Observations(("x",), tuple(zip(times.tolist(), values.tolist(), strict=True)))
    return fit(FitProblem(model.defaults(), data, free, scale), 1, with_intervals=True)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_straight_line_has_the_textbook_intervals_and_band(scale):
    y = 3 - 0.7 * TIMES + seeded("line").normal(0, 0.3, 12)
    back = np.exp if scale == "log" else np.array
    model = make_model(
        {"x": "v*x" if scale == "log" else "v"}, {"v": 1}, populations=scale == "log"
    )
    found = fitted(model, back(y), ("v", "x"), scale).intervals
    line, covariance = np.polyfit(TIMES, y, 1, cov=True)
    either = stats.t.ppf([0.025, 0.975], 10)
    slope, start = (line[k] + either * np.sqrt(covariance[k, k]) for k in (0, 1))
    assert found.ends == {"v": pytest.approx(slope, 1e-5), "x": pytest.approx(back(start), 1e-5)}
    design = np.vander(found.band.times, 2)
    edges = design @ line + np.outer(either, np.sqrt((design @ covariance * design).sum(axis=1)))
    assert np.array(found.band.edges["x"]) == pytest.approx(back(edges), rel=1e-5, abs=1e-6)


def test_at_each_end_the_profile_of_the_exact_solution_has_risen_by_t_squared():
    values = logistic(TIMES, 0.6, 5, 0.2) + seeded("profile").normal(0, 0.3, 12)
    found = fitted(LOGISTIC, values, ("r", "K", "x"))
    best = np.array(list(found.estimates.values()))
    for k, ends in enumerate(found.intervals.ends.values()):
        for end in ends:
            least = optimize.least_squares(
                lambda rest, k=k, end=end: logistic(TIMES, *np.insert(rest, k, end)) - values,
                np.delete(best, k),
            )
            rise = (2 * least.cost / found.sum_of_squares - 1) * 9
            assert np.sqrt(rise) == pytest.approx(stats.t.ppf(0.975, 9), rel=2e-3)


@pytest.mark.slow
def test_intervals_and_bands_cover_the_truth_nineteen_times_in_twenty():
    truth, hits = {"r": 0.6, "K": 5, "x": 0.2}, []
    for seed in range(30):
        values = logistic(TIMES, *truth.values()) + seeded("cover", seed).normal(0, 0.15, 12)
        found = fitted(LOGISTIC, values, tuple(truth)).intervals
        curve, (low, high) = logistic(found.band.times, *truth.values()), found.band.edges["x"]
        inside = [found.ends[n][0] < x < found.ends[n][1] for n, x in truth.items()]
        hits.append([np.mean(inside), np.mean((low < curve) & (curve < high))])
    assert np.mean(hits, axis=0) == pytest.approx([0.95, 0.95], abs=0.04)


def test_a_capacity_that_growth_never_nears_has_no_upper_limit():
    values = logistic(TIMES, 0.2, 30, 0.2) * np.exp(seeded("early").normal(0, 0.03, 12))
    found = fitted(LOGISTIC, values, ("r", "K", "x"), "log")
    low, high = found.intervals.ends["K"]
    assert values.max() < low < 30 and high is None
    assert "No upper limit was found for K." in found.warnings


def test_what_the_data_leave_open_has_no_interval_and_no_band():
    scenario, times = scenario_of("climate/capacity"), np.linspace(0, 6, 40)
    prey = nc.simulate(scenario.model, times=times)["R"] * np.exp(seeded("R").normal(0, 0.05, 40))
    data = Observations(("R",), tuple(zip(times.tolist(), prey.tolist(), strict=True)))
    open_ended = fit(FitProblem(scenario, data, ("alpha", "beta", "F"), "log"), 3, True).intervals
    assert open_ended.ends["beta"] == (None, None) and list(open_ended.band.edges) == ["R"]
    assert open_ended.ends["alpha"][0] < 1 < open_ended.ends["alpha"][1]
    settled = fit(FitProblem(scenario, data, ("alpha", "F"), "log"), 3, True).intervals
    assert list(settled.band.edges) == ["R", "F"]


def test_intervals_say_when_they_are_unfinished_or_too_narrow(monkeypatch):
    times = np.linspace(0, 11, 60)
    values = logistic(times, 0.6, 5, 0.2) + 0.1 * np.sin(2 * times)
    monkeypatch.setattr(fitting, "INTERVAL_WORK", 1)
    with bypassed():
        found = fitted(LOGISTIC, values, ("r", "K", "x"), times=times)
    assert found.intervals.ends["r"] == (None, None)
    assert "too narrow" in found.warnings[0] and "limit of work" in found.warnings[1]


def test_the_command_line_and_python_give_them():
    model, data = DATA / "tables" / "growth.ode", DATA / "tables" / "long-format.csv"
    words = "fit", model, data, "--free", "r,X", "--column", "X=prey"
    assert "intervals" not in command_json(*words)
    assert "lower 95%" in command(*words, "--intervals")[1]
    found = nc.fit(model, data, "r,X", columns={"X": "prey"}, intervals=True)
    assert command_json(*words, "--intervals") == found.to_dict()
    assert found.intervals["r"][0] < found.estimates["r"] < found.intervals["r"][1]
    (band,) = [trace for trace in found.plot().data if trace.uid == "band-X"]
    assert max(band.y) == max(found.band["high"]["X"]) and "fit.intervals=on" in found.link()
