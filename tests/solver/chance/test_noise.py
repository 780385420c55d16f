"""Noisy runs against closed forms. Sampling errors are allowed four standard errors."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import nullcline as nc
from nullcline.solver.axis import Axis
from nullcline.solver.chance import ensembles
from nullcline.solver.chance.sampling import Sampler
from nullcline.solver.checkpoints import watched
from tests.support import VARIANTS, make_model, scenario_of


def assert_shares(found, exact, runs):
    assert (np.abs(found - exact) <= 4 * np.sqrt(exact * (1 - exact) / runs) + 1 / runs).all()


@pytest.mark.parametrize(
    ("rate", "sigma", "level"), [(0.05, 0.4, 0.5), (0.5, 1.0, 0.8), (-0.2, 0.1, 0.2)]
)
@pytest.mark.parametrize("form", ["environmental", "wiener"])
def test_first_passage_of_geometric_brownian_motion(rate, sigma, level, form):
    own = form == "wiener"
    model = nc.parse(f"x' = {rate}*x" + f" + {sigma}*x*w\nwiener: w" * own)
    noise = {} if own else {"x": sigma}
    found = nc.ensemble(model, until=10, runs=4000, environmental=noise, threshold={"x": level})
    t, drift, b = found.t[10::10], rate - sigma**2 / 2, math.log(level)
    spread, mirror = sigma * np.sqrt(t), math.exp(2 * drift * b / sigma**2)
    exact = stats.norm.cdf((b - drift * t) / spread) + mirror * stats.norm.cdf(
        (b + drift * t) / spread
    )
    assert_shares(found.extinct["x"][10::10], exact, 4000)
    assert (np.diff(found.extinct["x"]) >= 0).all()


@pytest.mark.parametrize(
    ("rate", "variance", "start"), [(0.3, 1, 1), (-0.2, 0.5, 3), (1, 0.01, 0.002)]
)
def test_extinction_of_fellers_diffusion(rate, variance, start):
    model = make_model({"x": f"{rate}*x"}, starts={"x": start}, span=8)
    found = nc.ensemble(model, runs=4000, demographic={"x": variance})
    t = found.t[5::15]
    exact = np.exp(-2 * rate * start / variance / (1 - np.exp(-rate * t)))
    assert_shares(found.extinct["x"][5::15], exact, 4000)
    error = found.sd["x"][-1] / math.sqrt(4000)
    assert found.mean["x"][-1] == pytest.approx(start * math.exp(8 * rate), abs=4 * error)


def test_the_stationary_law_of_the_noisy_logistic():
    model = make_model({"x": "x*(1 - x/10)"}, span=60)
    found = nc.ensemble(model, runs=3000, environmental={"x": 0.6})
    law = stats.gamma(2 / 0.36 - 1, scale=10 * 0.36 / 2)
    for level, values in found.quantiles["x"].items():
        assert values[100:].mean() == pytest.approx(law.ppf(level), rel=0.015)
    assert found.mean["x"][100:].mean() == pytest.approx(law.mean(), rel=0.005)
    assert found.sd["x"][100:].mean() == pytest.approx(law.std(), rel=0.01)


@pytest.mark.parametrize(
    ("text", "noise"),
    [
        ("x' = -2*x\nreal: x", {"x": 0.5}),
        ("x' = -2*x\nx(0) = 0", {"x": 0.5}),
        ("x' = 2*(-1 - x)", {"x": 0.5}),
        ("x' = -2*x + 0.3*u - 0.4*w\nwiener: u, w", {}),
    ],
)
def test_the_ornstein_uhlenbeck_variance(text, noise):
    found = nc.ensemble(nc.parse(text), until=20, runs=2000, environmental=noise)
    exact = 0.25 / 4 * (1 - np.exp(-4 * found.t))
    assert (found.sd["x"][1:] ** 2 / exact[1:]).mean() == pytest.approx(1, abs=0.015)
    assert found.quantiles["x"][0.05][-1] < 0 and not found.extinct["x"].any()


def test_the_weak_order_is_two():
    """The second moment of the noisy logistic, on the same paths as a run of far finer steps."""
    model = make_model({"x": "x*(1 - x)"}, span=200)
    scenario = model.defaults().with_settings({"noise.environmental.x": 0.5})

    def moment(halvings):
        sampler = Sampler(scenario, 1, halvings)
        sampler._plan = sampler._plan._replace(tolerance=1e-5)
        return np.mean([sampler.batch(k).states[:, 20:] ** 2 for k in range(100)])

    fine = moment(5)
    assert fine == pytest.approx(1 - 0.25 / 2, rel=0.005)
    errors = np.abs([moment(halvings) - fine for halvings in range(3)])
    assert np.polyfit(range(3), -np.log2(errors), 1)[0] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("path", VARIANTS)
def test_no_noise_gives_the_ordinary_run_and_little_gives_nearly_that(path):
    quiet = nc.ensemble(path, runs=3)
    run = nc.simulate(path, times=quiet.t)
    faint = nc.ensemble(path, runs=1, environmental=dict.fromkeys(run.states, 1e-12))
    for name, values in run.states.items():
        assert (quiet.mean[name] == values).all() and not quiet.extinct[name][values > 0].any()
        assert faint.mean[name] == pytest.approx(values, abs=2e-3 * values.max())


def test_events_act_on_noisy_runs_as_on_the_ordinary_one():
    events = [
        "at 0: x = 1.9",
        "every 33.3: x = 0.9*x",
        "when y > 0.7 and t > 50: y = 0.6, e = 0.61",
    ]
    faint = nc.ensemble("commensalism", runs=2, environmental={"x": 1e-12}, events=events)
    run = nc.simulate("commensalism", times=faint.t, events=events)
    assert len(run.jumps) > 7 and faint.mean["y"] == pytest.approx(run["y"], abs=1e-3)


def test_an_introduction_brings_back_a_species_that_is_extinct():
    model = make_model({"x": "-x"}, span=10)
    found = nc.ensemble(
        model, runs=50, environmental={"x": 0.01}, threshold={"x": 0.1}, events="at 5: x = x + 1"
    )
    assert found.extinct["x"][[20, 80, 120, 200]].tolist() == [0, 1, 0, 1]


def test_the_same_random_numbers_serve_when_a_slider_the_step_or_the_runs_change():
    def states(halvings=None, **settings):
        scenario = scenario_of("kleptoparasitism").with_settings(
            {"noise.environmental.W": 0.05} | settings
        )
        return Sampler(scenario, 7, halvings).batch(3).states

    usual = states()
    assert (states() == usual).all() and usual.std(axis=0).max() > 0.04
    for other in (states(m=0.1201), states(5), states(**{"noise.demographic.D": 1e-9})):
        assert np.abs(other - usual).max() < 0.005
    few, many = (nc.ensemble("climate", runs=n, environmental={"F": 0.1}) for n in (7, 30))
    assert (few._found.cloud == many._found.cloud[:7]).all()


def test_stiff_group_defense_stays_non_negative_and_agrees_with_finer_steps():
    noise = {"C": 26, "noise.environmental.U": 0.1, "noise.environmental.V": 0.1}
    scenario = scenario_of("group-defense").with_settings(noise)
    usual, fine = (
        np.concatenate([Sampler(scenario, 1, h).batch(k).states for k in range(10)])
        for h in (None, 6)
    )
    assert (usual >= 0).all() and np.isfinite(usual).all()
    assert usual[:, :, 0].mean() == pytest.approx(fine[:, :, 0].mean(), rel=0.02)


def test_runs_that_stop_end_the_statistics_and_say_why():
    with pytest.warns(UserWarning, match="in some runs|too fast"):
        found = nc.ensemble(nc.parse("x' = x^2"), until=5, runs=20, environmental={"x": 0.1})
    assert "in some runs" in found.problem
    assert 0.5 < found.t[-1] < 1 and np.isfinite(found.mean["x"]).all()
    with pytest.warns(UserWarning, match="when x > 2: x = 2.*without end"):
        nc.ensemble(
            nc.parse("x' = 1\ny' = 0"), runs=2, environmental={"y": 1}, events="when x > 2: x = 2"
        )


def test_the_work_is_limited_and_can_be_dropped():
    scenario = scenario_of("climate").with_settings({"noise.environmental.F": 0.11})
    found = ensembles.ensemble(scenario, 5000, 1, work=3e5)
    assert found.runs == 200 and "after 200 of 5000 runs" in found.notes[0]
    calls = iter(range(5))
    with pytest.raises(StopIteration), watched(lambda: next(calls)):
        ensembles.ensemble(scenario, 10**6, 1)


def test_memory_does_not_grow_with_the_runs():
    def peak(runs):
        tracemalloc.start()
        nc.ensemble(nc.parse("x' = -x"), until=1, runs=runs, environmental={"x": 0.1})
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    assert peak(2000)[0] * 1.1 > peak(6000)[0]


def test_wilsons_interval():
    exact = stats.binomtest(7, 40).proportion_ci(method="wilson")
    assert ensembles.share_interval(np.array(7 / 40), 40) == pytest.approx(tuple(exact), rel=1e-6)


def test_the_form_of_the_noise_is_the_same_all_along_the_risk():
    # Below a = 0 the equations alone would make x real, and its noise additive.
    model = nc.parse("x' = a + x - x^3\na = 0\nx(0) = 1")
    noise = {"noise.environmental.x": 0.3, "noise.threshold.x": 0.1}
    scenario, axis = model.defaults().with_settings(noise), Axis("a", -0.2, 0)
    declared = make_model({"x": "a + x - x^3"}, {"a": -0.2}, starts={"x": 1}, span=scenario.span)
    expected = ensembles.ensemble(declared.defaults().with_settings(noise), 100, 1).extinct[-1]
    found = ensembles.risk_along(scenario, axis, 100, 1, (True,))
    assert found.shares[0] == pytest.approx(expected, abs=0.02)
    assert ensembles.risk_along(scenario, axis, 100, 1, (False,)).shares[0] > expected + 0.5
