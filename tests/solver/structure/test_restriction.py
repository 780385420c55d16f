"""Signs, totals and scales, read from equations that declare none of them."""

import math

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq

import nullcline as nc
from nullcline.models.formats.typed import model_as_text
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.structure.intervals import bounds
from nullcline.solver.structure.restriction import Restriction
from tests.support import DATA, seeded

RATES = "\nb = 0.5\ng = 0.2\nS(0) = 0.99\nI(0) = 0.01"
SIS = "S' = -b*S*I + g*I\nI' = b*S*I - g*I" + RATES
SIR = "S' = -b*S*I\nI' = b*S*I - g*I\nR' = g*I\nR(0) = 0" + RATES
SIRS = "S' = -b*S*I + w*R\nI' = b*S*I - g*I\nR' = g*I - w*R\nR(0) = 0\nw = 0.05" + RATES
SEIR = "S' = -b*S*I\nE' = b*S*I - s*E\nI' = s*E - g*I\nR' = g*I\nE(0) = 0\nR(0) = 0" + RATES
BIRTHS = "S' = B*(S + I) - b*S*I + g*I - m*S\nI' = b*S*I - (g + m)*I\nB = 0.1\nm = 0.1" + RATES
ENZYME = "E' = -a*E*S + (b + c)*C\nS' = -a*E*S + b*C\nC' = a*E*S - (b + c)*C\nP' = c*C\nC(0) = 0"
NUTRIENT = """N' = -2*N*P/(1 + N) + 0.1*P + d*Z/e
P' = 2*N*P/(1 + N) - 0.1*P - P*Z/(1 + P)
Z' = e*P*Z/(1 + P) - d*Z
N(0) = 4
Z(0) = 0.5
d = 0.2
e = 0.5"""


def restriction(text, **values):
    return Restriction(nc.parse(text).defaults().with_values(values))


def sentence(ask, text, lane="outlook", slot="sentence"):
    model = nc.parse(text) if isinstance(text, str) else nc.load(text)
    return ask(lane, "model", nc.link(model).partition("?")[2])["slots"][slot]


@pytest.mark.parametrize(
    ("text", "values", "inferred"),
    [
        ("x' = r*x*(1 - x/K)", {}, "x"),
        ("x' = r*x*(1 - x/K)", {"x": -1}, ""),
        ("x' = r*x*(1 - x/K)\nreal: x", {}, ""),
        ("x' = a - x", {}, "x"),
        ("x' = a - x", {"a": -1}, ""),
        ("x' = y - x\ny' = 1 + 0.9*sin(t) - y*x", {}, "xy"),
        ("x' = y - x\ny' = 1 + 1.1*sin(t) - y*x", {}, ""),
        ("x' = y\ny' = -x", {}, ""),
        ("x' = y^2 - x\ny' = -1 - y", {}, "x"),
        ("x' = 2 - sin(x)", {}, ""),
    ],
)
def test_what_stays_non_negative(text, values, inferred):
    assert "".join(restriction(text, **values).inferred) == inferred


def test_a_sign_must_hold_over_the_diagrams_whole_range():
    diagram = nc.bifurcate(nc.parse("x' = a + 3*x - x^3"), vary={"a": (-4, 4)})
    assert [p.parameters["a"] for p in diagram.points] == pytest.approx([-2, 2])


def test_a_pitchfork_keeps_both_its_arms():
    diagram = nc.bifurcate(nc.parse("x' = r*x - x^3"), vary={"r": (-1, 1)})
    heights = np.concatenate([branch["states"]["x"] for branch in diagram.branches])
    assert (heights.min(), heights.max()) == pytest.approx((-1, 1))


def test_a_declared_real_domain_survives_links_and_the_editor():
    model = nc.parse("x' = x - x^3\nreal: x")
    assert len(nc.attractors(model)) == 2 and len(nc.attractors(nc.parse("x' = x - x^3"))) == 1
    assert nc.parse(model_as_text(model)).variables["x"].is_declared
    assert nc.link(model) != nc.link(nc.parse("x' = x - x^3"))


def test_negative_equilibria_stay_available(ask):
    assert [e.state["x"] for e in nc.equilibria(nc.parse("x' = x - x^3"))] == pytest.approx(
        [-1, 0, 1]
    )
    assert "never meets the negative" in str(sentence(ask, "x' = x - x^3", slot="equilibria"))


def test_the_logistic_equation_offers_no_growth_without_bound(ask):
    assert sentence(ask, "dx/dt = r*x*(1 - x/K)") == "The long-run outcome is a steady state."
    assert "leads to a fall without bound" in sentence(ask, "dx/dt = r*x*(1 - x/K)\nx(0) = -1")


@pytest.mark.parametrize(
    "text",
    [
        "x*y - exp(-x)/(1 + y^2)",
        "max(x, y)*abs(x - 1)^1.5",
        "tanh(x)^3/(y - 3) + (x > y)",
        "sqrt(x^2)*cos(y) - y^-2",
    ],
)
def test_intervals_hold_every_value(text):
    model, rng = nc.parse(f"x' = {text}\ny' = 0"), seeded("intervals", text)

    dynamics = Dynamics(model.defaults().frozen_at())
    for _ in range(40):
        box = np.sort(rng.uniform(-4, 4, (2, 2)), axis=1)
        low, high = bounds(
            model.rates[0], dict(zip(sympy.symbols("x y"), map(tuple, box.tolist()), strict=True))
        )
        values = dynamics.velocities(rng.uniform(*box.T, (50, 2)))[:, 0]
        assert low - 1e-9 * abs(low) <= values.min() and values.max() <= high + 1e-9 * abs(high)


@pytest.mark.parametrize(
    ("text", "values", "totals"),
    [
        (SIRS, {}, {"S + I + R": 1}),
        (ENZYME, {"S": 5, "P": 0}, {"S + C + P": 5, "E + C": 1}),
        (NUTRIENT, {}, {"N + P + 2 Z": 6}),
        (BIRTHS, {}, {"S + I": 1}),
        (BIRTHS, {"m": 0.1000001}, {}),
        ("x' = -1e6*x + y\ny' = 1e6*x - y - 1e-3*y", {}, {}),
    ],
)
def test_conserved_totals(text, values, totals):
    found = nc.equilibria(nc.parse(text), values).to_dict()["totals"]
    assert {total["sum"]: total["level"] for total in found} == pytest.approx(totals)


def test_an_epidemic_with_a_constant_total(ask):
    path = DATA / "awkward" / "constant-total.ode"
    (rest,) = found = nc.attractors(path)
    assert (
        list(rest.state.values()) == pytest.approx([220, 780 / 11, 7800 / 11])
        and not found.undecided
    )
    assert [e.kind for e in nc.equilibria(path)] == ["stable focus", "saddle"]
    (point,) = nc.bifurcate(path, vary={"b": (0, 1)}).points
    assert (point.kind, point.parameters["b"]) == ("transcritical", pytest.approx(0.11))
    assert sentence(ask, path).startswith("With s + i + r held at 1000, the long-run outcome is")


@pytest.mark.parametrize("text", [SIS, SIRS, SIR, SEIR])
def test_textbook_epidemics_have_their_threshold(text):
    diagram = nc.bifurcate(nc.parse(text), vary={"b": (0, 1)})
    (point,) = diagram.points
    assert (point.kind, point.parameters["b"]) == ("transcritical", pytest.approx(0.2))
    assert diagram.problems == [] and point.state["S"] == pytest.approx(1)
    for branch in diagram.branches:
        states = np.array(list(branch["states"].values()))
        assert states.sum(axis=0) == pytest.approx(1) and (states >= 0).all()


def final_size(b):
    return brentq(lambda s: s - 0.99 * math.exp(-b / 0.2 * (1 - s)), 1e-9, min(0.2 / b, 0.99))


@pytest.mark.parametrize(
    "model", [nc.parse(SIR), nc.parse(SEIR), DATA / "awkward" / "epidemic.toml"]
)
def test_on_a_line_of_equilibria_the_start_decides(model):
    (rest,) = found = nc.attractors(model)
    assert rest.state["S"] == pytest.approx(final_size(0.5), rel=1e-6) and rest.state["I"] == 0
    assert found.continuum and not found.undecided


def test_the_diagram_of_an_epidemic_without_births_is_its_final_size():
    branches = nc.bifurcate(nc.parse(SIR), vary={"b": (0.05, 1)}).branches
    (ends,) = [b for b in branches if np.ptp(b["states"]["S"]) > 0]
    assert ends["states"]["S"] == pytest.approx(
        list(map(final_size, ends["parameters"]["b"])), rel=1e-5
    )


def test_a_total_whose_weight_is_the_varied_yield():
    diagram = nc.bifurcate(nc.parse(NUTRIENT), vary={"e": (0.1, 1)})
    assert [p.kind for p in diagram.points] == ["transcritical", "hopf"]
    for point in diagram.points:
        e, (N, P, Z) = point.parameters["e"], point.state.values()
        assert pytest.approx(5 + 0.5 / e) == N + P + Z / e
        assert pytest.approx(0.2 / (e - 0.2)) == P


def test_a_fixed_variables_bounds_on_a_cycle_are_those_of_a_run():
    model = nc.parse(NUTRIENT)
    (cycle,) = nc.attractors(model)
    run = nc.simulate(model, times=np.linspace(900, 930, 30_000))
    assert cycle.max == pytest.approx({n: xs.max() for n, xs in run.states.items()}, rel=1e-5)
    assert cycle.min == pytest.approx({n: xs.min() for n, xs in run.states.items()}, rel=1e-5)
    (branch,) = [b for b in nc.bifurcate(model, vary={"e": (0.3, 0.5)}).branches if "max" in b]
    assert branch["max"]["N"][-1] == pytest.approx(cycle.max["N"], rel=1e-3)


def test_the_portrait_keeps_the_total():
    curves = nc.phase_portrait(nc.parse(SIRS), window={"S": (0.1, 0.9), "I": (0.01, 0.6)}).curves
    (piece,) = curves["nullcline-S"]
    assert 0.5 * piece["S"] * piece["I"] == pytest.approx(
        0.05 * (1 - piece["S"] - piece["I"]), abs=1e-7
    )


def test_the_map_keeps_the_total():
    frame = nc.regime_map(nc.parse(SIRS), vary={"b": (0, 1), "g": (0.1, 0.7)}, size=9).to_frame()
    assert ((frame.outcome == "A steady state") == (frame.b > frame.g)).all()
    assert set(frame.outcome) == {"A steady state", "A steady state with I = 0"}


@pytest.mark.slow
def test_twelve_totals_among_twenty_four_variables():
    text = "".join(f"a{k}' = b{k} - 2*a{k}\nb{k}' = 2*a{k} - b{k}\n" for k in range(12))
    (rest,) = Restriction(nc.parse(text).defaults()).equilibria()
    assert rest.state == pytest.approx([2 / 3, 4 / 3] * 12)
