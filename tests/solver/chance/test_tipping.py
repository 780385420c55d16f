"""Pushes and slow change, on models whose thresholds are known."""

import numpy as np
import pytest

from nullcline.solver.axis import Axis
from nullcline.solver.chance.ramps import ramp, turnover
from nullcline.solver.chance.tipping import tippings
from tests.support import make_model, scenario_of, system_of


def test_an_allee_threshold_from_both_sides():
    system = make_model({"x": "x*(x - 0.3)*(1 - x)"}).defaults().frozen_at()
    ((loss, gain),), ((nothing, arrival),) = tippings(system, (1.0,)), tippings(system, (0.0,))
    assert (loss.kind, loss.push) == ("tips", pytest.approx(-0.7, rel=1e-4))
    assert loss.outcome.state == [0] and gain.kind == "returns" and nothing is None
    assert arrival.push == pytest.approx(0.3, rel=1e-4)


def test_the_threshold_of_a_spike_lies_on_the_saddles_stable_manifold():
    system = system_of("commensalism/basic", a=0.4, e=0.5, c=0.716, lam=11.19)
    gain = tippings(system, (1.0, 0.0))[1][1]
    assert (gain.kind, gain.push) == ("spike", pytest.approx(0.168, abs=5e-4))


def test_a_large_but_gradual_response_is_no_spike():
    model = make_model({"R": "R*(1 - R/20) - R*F", "F": "F*(R - 4)"}, starts={"R": 4})
    found = tippings(model.defaults().frozen_at(), (4.0, 0.8))
    assert {each.kind for pair in found for each in pair} == {"returns"}


def test_hysteresis_closes_on_the_folds_as_the_ramp_slows():
    scenario = make_model({"x": "a + 3*x - x^3"}, {"a": 0}, populations=False, span=10).defaults()
    lags = []
    for speed in (0.08, 0.01):
        found = ramp(scenario, Axis("a", -4, 4), speed, 0.0, False)
        jumps = found.values[np.flatnonzero(np.diff(found.states[:, 0] > 0))]
        assert jumps[0] == pytest.approx(-jumps[1], rel=0.01)
        lags.append(jumps[0] - 2)
    # The lag behind a fold goes as the speed to the power 2/3.
    assert lags[0] / lags[1] == pytest.approx(4, rel=0.2)


def test_immigrants_bring_a_species_back_where_it_can_invade():
    scenario = make_model({"x": "x*(1 - m - x)"}, {"m": 0}).defaults()
    change = turnover(ramp(scenario, Axis("m", 0, 2), 1e-3, 1e-6, False), 0)
    assert (change.lost, change.arrives) == pytest.approx((1, 1), abs=0.03)
    assert np.isnan(turnover(ramp(scenario, Axis("m", 0, 2), 1e-3, 0.0, False), 0).arrives)


def test_the_troughs_of_a_cycle_are_no_loss():
    found = ramp(scenario_of("climate/lotka-volterra"), Axis("alpha", 0.5, 2), 0.05, 0.0, False)
    assert found.states[:, 1].min() < 1e-3 and turnover(found, 1) is None
