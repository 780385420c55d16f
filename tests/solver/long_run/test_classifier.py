"""Ends that a classifier can mistake for one another."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ellipk

import nullcline as nc
from nullcline.solver.structure.restriction import Restriction
from tests.support import DATA

PUBLISHED, AWKWARD = DATA / "published", DATA / "awkward"
DUFFING = "x' = y\ny' = -0.3*y + x - x^3 + F*cos(1.2*t)"


def attractors(model, **values):
    found = nc.attractors(nc.parse(model) if "=" in str(model) else model, values)
    assert not found.undecided
    return found


def sentence(ask, model, **values):
    model = nc.parse(model) if "=" in str(model) else model
    path, _, query = nc.link(model, values, base="").partition("?")
    return ask("outlook", path, query)["slots"]["sentence"]


@pytest.mark.parametrize("damping", ["y^3", "y^5", "x^2*y", "1e-6*y", "y*abs(y)"])
@pytest.mark.parametrize("start", [1, 1e-3])
def test_a_weakly_damped_oscillator_has_no_cycle(ask, damping, start):
    model = f"x' = y\ny' = -x - {damping}"
    (rest,) = found = attractors(model, x=start, y=start)
    assert rest.state == {"x": 0, "y": 0} and not found.closed_orbits
    assert "The long-run outcome is a steady state." in sentence(ask, model, x=start, y=start)


def test_the_damped_oscillator_of_an_ode_file_comes_to_rest():
    (rest,) = found = attractors(AWKWARD / "false-cycle.ode")
    assert rest.state == {"x": 0, "y": 0} and not found.closed_orbits


def test_a_weakly_driven_oscillator_has_no_closed_orbits():
    found = attractors("x' = y\ny' = -x + y^3")
    assert found.unbounded and not (len(found) or found.closed_orbits)


@pytest.mark.parametrize(
    "model",
    [
        "x' = y\ny' = -x",
        "x' = y\ny' = x - x^3",
        "x' = y\ny' = -sin(x)",
        "x' = y\ny' = -x + x^2\nx(0) = 0.1\ny(0) = 0",
        "x' = x*(1 - y)\ny' = y*(x - 1)\nz' = x - z",
        AWKWARD / "lotka-volterra.ode",
    ],
)
def test_closed_orbits(model):
    found = attractors(model)
    assert found.closed_orbits and not len(found)


def test_a_portrait_marks_a_pendulums_rest_in_every_turn(ask):
    model = nc.parse("x' = y\ny' = -sin(x) - 0.2*y\nx(0) = 3\ny(0) = 2")
    path, _, query = nc.link(model, base="").partition("?")
    data = ask("frame", path, query)["plots"]["phase-portrait"]["data"]
    (rest,) = [trace for trace in data if trace["uid"] == "stable-equilibria"]
    assert rest["hovertext"] == [f"stable focus: x = {x}, y = 0" for x in ("0", "6.283")]


def test_a_pendulums_swing_has_its_true_period(ask):
    period = 4 * ellipk(math.sin(1) ** 2)
    assert f"takes {period:.3g} " in sentence(ask, "x' = y\ny' = -sin(x)", x=2, y=0)


def test_the_map_and_the_sentence_agree_on_closed_orbits():
    found = nc.regime_map("climate", vary={"alpha": (0.2, 3), "delta": (1, 8)}, size=8)
    assert found.outcomes == ["Closed orbits"]


def test_a_rotation_is_a_cycle():
    (turn,) = attractors("x' = 1.5 - sin(x)")
    assert (turn.detail, turn.period) == ("rotation", pytest.approx(2 * math.pi / 1.25**0.5))
    rest, turn = attractors("x' = y\ny' = 0.5 - sin(x) - 0.2*y")
    assert rest.state["x"] == pytest.approx(math.pi / 6) and turn.detail == "rotation"


@pytest.mark.parametrize(("a", "b"), [(0.8, 1.3), (0.5, 2.5), (0.95, 1.1)])
def test_a_heteroclinic_cycle(a, b):
    (found,) = attractors(PUBLISHED / "mayleonard.toml", a=a, b=b)
    assert (found.kind, found.detail) == ("irregular", "heteroclinic")


def test_with_immigration_it_is_a_cycle():
    rates = [
        f"{x}' = {x}*(1 - {x} - 0.8*{y} - 1.3*{z}) + 1e-6" for x, y, z in ("xyz", "yzx", "zxy")
    ]
    assert [a.kind for a in attractors("\n".join(rates), x=0.5, y=0.3)] == ["cycle"]


def test_a_start_on_a_saddles_stable_manifold(ask):
    assert [a.kind for a in attractors(PUBLISHED / "toggle.toml")] == ["equilibrium"] * 2
    assert "runs exactly into" in sentence(ask, PUBLISHED / "toggle.toml", u=2, v=2)


@pytest.mark.slow
def test_the_ends_of_the_climate_papers_allee_figures():
    found = attractors("climate/allee-prey", K="off")
    assert found.unbounded and not len(found)
    (cycle,) = attractors("climate/warming", A=100)
    # Nearly all of it is the wait while R' = alpha R^2/A lifts the flies from their trough, and
    # then the spiders' climb back from where that wait has left them.
    wait = 100 / (0.1 * cycle.min["R"])
    assert cycle.kind == "cycle" and wait / 1e3 < cycle.period < wait * 1e3 and cycle.period > 1e70


@pytest.mark.parametrize(("name", "exponent"), [("lorenz", 0.9056), ("rossler", 0.0714)])
def test_chaos_has_its_known_exponent(name, exponent):
    (found,) = attractors(PUBLISHED / f"{name}.toml")
    assert found.detail == "chaotic"
    assert found.lyapunov_exponent == pytest.approx(exponent, rel=0.12)


def test_a_torus_is_not_chaos():
    pairs = [("x", "y", 1), ("u", "v", 1.618034)]
    text = "\n".join(
        f"{a}' = {a}*(1 - {a}^2 - {b}^2) - {w}*{b}\n{b}' = {b}*(1 - {a}^2 - {b}^2) + {w}*{a}"
        for a, b, w in pairs
    )
    assert [a.detail for a in attractors(text)] == ["quasiperiodic"]


def test_a_flow_that_keeps_volume_has_no_attractor():
    henon_heiles = "x' = p\ny' = q\np' = -x - 2*x*y\nq' = -y - x^2 + y^2"
    found = nc.attractors(nc.parse(henon_heiles), {"x": 0, "y": -0.15, "p": 0.55, "q": 0})
    assert found.conservative and not len(found)


def test_a_forced_linear_oscillator_has_its_exact_cycle():
    (cycle,) = attractors("x' = y\ny' = -x - 0.5*y + sin(2*t)")
    assert (cycle.forcing_periods, cycle.period) == (1, pytest.approx(math.pi))
    assert cycle.max["x"] == pytest.approx(10**-0.5, rel=1e-4)
    assert np.abs(cycle.multipliers) == pytest.approx([math.exp(-math.pi / 4)] * 2, rel=1e-3)


@pytest.mark.parametrize(("force", "periods"), [(0.2, 1), (0.28, 2), (0.29, 4), (0.37, 5)])
def test_duffings_subharmonics(force, periods):
    """Jordan and Smith, Nonlinear Ordinary Differential Equations, ch. 13."""
    assert periods in {a.forcing_periods for a in attractors(DUFFING, F=force)}


def test_a_seasonal_epidemics_cycles_are_true(ask):
    def rates(t, state):
        u, z = state[0], math.exp(state[1])
        contact = 600 * (1 + 0.1 * math.cos(2 * math.pi * t))
        return [0.02 * (1 - u) - contact * u * z, contact * u - 40.02]

    found = attractors(AWKWARD / "deep-trough.ode")
    assert 2 in {cycle.forcing_periods for cycle in found}
    for cycle in found:
        start = [cycle.state["u"], math.log(cycle.state["z"])]
        end = solve_ivp(rates, (0, cycle.period), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        assert end == pytest.approx(start, rel=1e-6)
    assert "2 forcing periods" in sentence(ask, AWKWARD / "deep-trough.ode")
    assert [a.kind for a in nc.attractors(AWKWARD / "deep-trough.ode", at=0)] == ["equilibrium"]


def test_forcing_below_the_threshold_and_at_resonance():
    (rest,) = attractors(AWKWARD / "deep-trough.ode", c=30)
    assert (rest.kind, rest.state) == ("equilibrium", pytest.approx({"u": 1, "z": 0}))
    found = attractors("x' = y\ny' = -x + sin(t)")
    assert found.unbounded and not len(found)


def test_a_season_written_with_mod():
    (cycle,) = attractors("x' = 2*(mod(t, 365.25) < 100) - 0.01*x")
    peak = 200 * (1 - math.exp(-1)) / (1 - math.exp(-3.6525))
    assert cycle.period == 365.25 and cycle.max["x"] == pytest.approx(peak, rel=1e-3)


def test_a_cycle_on_a_face_with_a_thin_basin_is_found():
    values = {"lambda_1": 13.16283293303506, "e_2": 1.9659}
    found = nc.attractors("commensalism/starter", values)
    assert sorted(cycle.period for cycle in found) == pytest.approx([20.676, 43.963], rel=1e-4)


def test_a_period_stays_exact_after_a_long_wait():
    # z takes 1e18 to reach 1, and then starts an oscillator of period 2π.
    model = nc.parse(
        "x' = (2*z - 1 - x^2 - y^2)*x - y*z\ny' = (2*z - 1 - x^2 - y^2)*y + x*z + 1e-9\n"
        "z' = z^2*(1 - z)\nx(0) = 0\ny(0) = 0\nz(0) = 1e-18"
    )
    _, own = Restriction(model.defaults()).long_run()
    assert own.period == pytest.approx(2 * math.pi, rel=1e-6)


def test_rest_on_a_switch():
    (rest,) = attractors(AWKWARD / "threshold-harvest.ode")
    assert (rest.detail, rest.state["x"]) == ("sliding", pytest.approx(0.5))
    (rest,) = found = attractors(AWKWARD / "friction.ode")
    assert found.continuum and rest.state == pytest.approx({"x": -0.2, "v": 0}, abs=1e-6)


@pytest.mark.slow
def test_the_orbit_diagram_holds_the_maxima_of_a_run():
    path = PUBLISHED / "rossler.toml"
    drawn = nc.bifurcate(path, vary={"c": (4, 6)}).orbit_diagram["x"]
    values, maxima = np.array(drawn["values"]), np.array(drawn["maxima"])
    c = values[np.abs(values - 5.7).argmin()]
    x = nc.simulate(path, {"c": c}, times=np.linspace(500, 5000, 200_000))["x"]
    peaks = x[1:-1][(x[1:-1] > x[:-2]) & (x[1:-1] > x[2:])]
    own = maxima[values == c]
    assert own.size > 30 and np.abs(own[:, None] - peaks).min(axis=1).max() < 0.1
    assert np.ptp(own) > 0.8 * np.ptp(peaks) and np.ptp(values) > 1.7
