import base64
import math

import numpy as np
import pytest

from nullcline.components import opening
from nullcline.components.links.presentation import main_sliders
from nullcline.components.links.state import read_link
from nullcline.components.opening import with_first_view
from nullcline.components.opening.shapes import round_outwards, round_up, turning_points
from nullcline.models.formats.files import model_from_toml
from nullcline.models.formats.validation import model_from
from nullcline.models.papers.catalogue import packed_model
from nullcline.solver.integration.trajectory import trajectory
from tests.support import DATA

LOGISTIC = {"N": "r*N*(1 - N/K)"}
PREDATION = {"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "c*a*x*y/(h + x) - m*y"}


def bare(equations, values, starts=None, **more):
    table = {
        "format": 1,
        "equations": equations,
        "variables": {name: {"value": (starts or {}).get(name, 1)} for name in equations},
        "parameters": {name: {"value": value} for name, value in values.items()},
    }
    return model_from(table | more, "test")


def opened(ask, name, text):
    reply = ask("open", "model", name=name, file=base64.b64encode(text.encode()).decode())
    query = reply["extra"]["address"].replace("#", "?").partition("?")[2]
    return read_link("model", query).model, ask("frame", "model", query)["extra"]["hold"]["window"]


@pytest.mark.parametrize(("r", "capacity"), [(1, 1), (2000, 1e-6), (1e-4, 8e9)])
def test_logistic_growth_fills_the_picture_in_any_units(r, capacity):
    model = with_first_view(bare(LOGISTIC, {"r": r, "K": capacity}), free_starts=["N"])
    run = trajectory(model.defaults())
    nearly_there = run.times[(run.states[:, 0] > 0.9 * capacity).argmax()]
    assert 0.2 < nearly_there / model.time.value < 0.8
    assert capacity < model.variables["N"].slider_range[1] < 4 * capacity
    assert model.display.vary == "K"


@pytest.mark.parametrize("rate", [1e-3, 1, 1e3])
def test_an_oscillation_is_shown_for_a_few_turns(rate):
    equations = {"x": "a*x*(1 - y/1000)", "y": "a*y*(x/5e4 - 1)"}
    model = with_first_view(bare(equations, {"a": rate}), free_starts="xy")
    assert 4 < model.time.value / (2 * math.pi / rate) < 12


def test_the_diagram_shows_a_variable_that_its_parameter_moves():
    model = with_first_view(bare({"x": "a*x - x*y", "y": "x*y - y"}, {"a": 2}))
    assert (model.display.vary, model.display.show) == ("a", "y")


def test_growth_without_end_is_shown_while_its_start_can_be_seen():
    model = with_first_view(bare({"x": "r*x"}, {"r": 0.03}))
    assert 10 < math.exp(0.03 * model.time.value) < 300


def test_a_late_pulse_and_a_slow_forcing_are_in_the_span():
    assert 150 < with_first_view(bare({"x": "heav(t - 150) - x"}, {})).time.value < 500
    assert 3 < with_first_view(bare({"x": "sin(t/20) - x"}, {})).time.value / (40 * math.pi) < 12


def test_the_diagram_varies_what_bifurcates_and_its_slider_reaches_the_bifurcation():
    model = with_first_view(bare(PREDATION, {"r": 1, "c": 1, "a": 1, "h": 1, "m": 0.5, "K": 2.5}))
    assert model.display.vary != "r" and model.display.vary in main_sliders(model)
    harvest = bare({"x": "x*(1 - x/1000) - H"}, {"H": 20}, {"x": 500})
    assert 250 < with_first_view(harvest).parameters["H"].slider_range[1] < 1000
    pitchfork = with_first_view(bare({"x": "r*x - x^3"}, {"r": 1}))
    assert pitchfork.parameters["r"].slider_range[0] < 0


def test_what_was_given_is_kept():
    given = {
        "variables": {"N": {"value": 1, "range": [0, 77]}},
        "parameters": {"r": {"value": 1, "range": [0.5, 2]}, "K": {"value": 1, "range": [1, 9]}},
        "time": {"value": 100},
        "display": {"vary": "r", "window": [[0, 5], [-1, 1]]},
    }
    model = bare(LOGISTIC, {}, **given)
    assert with_first_view(model).source == model.source


def test_the_choice_is_the_same_every_time_and_declares_no_domain():
    model = bare(PREDATION, {"r": 0.5, "K": 5000, "a": 2, "h": 1000, "c": 0.1, "m": 0.12})
    first, second = (with_first_view(model, "xy") for _ in range(2))
    assert first.digest == second.digest and first.rates == model.rates
    assert not any(variable.is_declared for variable in first.variables.values())


@pytest.mark.parametrize("rate", ["0", "sqrt(-x)", "x^2", "1/(1 - x)", "1e99*x", "-1e-99*x", "1"])
def test_awkward_equations_still_open(rate):
    model = bare({"x": rate, "y": "-y"}, {})
    assert with_first_view(model, "xy").rates == model.rates


def test_a_failure_leaves_the_model_as_it_came(monkeypatch):
    monkeypatch.setattr(opening, "time_span", lambda trial: 1 / 0)
    model = bare(LOGISTIC, {"r": 1, "K": 5})
    assert with_first_view(model) is model


def test_a_file_that_starts_at_rest_shows_both_knees_of_its_nullcline(ask):
    text = "v'=v-v^3/3-w+i\nw'=.08*(v+.7-.8*w)\npar i=0\ninit v=-1.1994,w=-.6243\n"
    model, ((left, right), (bottom, top)) = opened(ask, "rest.ode", text)
    assert -4 < left < -1.2 and 1 < right < 4 and -2 < bottom < -2 / 3 and 2 / 3 < top < 2
    assert model.time.value == 20


def test_a_link_that_starts_at_rest_shows_the_knees_too(ask):
    rates = {"v": "v - v^3/3 - w", "w": "0.08*(v + 0.7 - 0.8*w)"}
    source = packed_model(bare(rates, {}, {"v": -1.1994, "w": -0.6243}))
    (left, right), _ = ask("frame", "model", f"model.source={source}")["extra"]["hold"]["window"]
    assert -4 < left < -1.2 and 1 < right < 4


def test_a_neuron_at_rest_shows_its_hump_in_units_far_apart(ask):
    text = """v'=(i-2*(v+60)-8*w*(v+84)-2.2*(1+tanh((v+1.2)/18))*(v-120))/20
    w'=.04*(.5*(1+tanh((v-2)/30))-w)*cosh((v-2)/60)
    par i=0
    init v=-60.855,w=.01492"""
    model, ((left, right), (bottom, top)) = opened(ask, "neuron.ode", text)
    assert -130 < left < -61 and 15 < right < 100 and -0.2 < bottom < 0 and 0.3 < top < 1
    # Its Hopf point is at 93.86.
    assert 94 < model.parameters["i"].slider_range[1] < 400


def test_a_file_that_starts_on_an_unstable_point_shows_the_cycle_round_it(ask):
    _, ((left, right), _) = opened(ask, "cycle.ode", "x'=y\ny'=(1-x^2)*y-x\n")
    assert -6 < left < -2 and 2 < right < 6


def test_a_model_file_that_is_opened_runs_as_it_was_saved(ask):
    text = (DATA / "published" / "brusselator.toml").read_text("utf-8").partition("[time]")[0]
    saved, (model, _) = model_from_toml(text, "saved"), opened(ask, "saved.toml", text)
    assert model.defaults() == saved.defaults() and model.variables == saved.variables


def test_round_numbers_and_turning_points():
    assert [round_up(x) for x in (0, 0.0031, 100, -17)] == [0, 0.004, 100, -20]
    assert round_outwards(-0.33, 1.71) == (-0.4, 1.8)
    assert turning_points(np.array([0, 1, 0.95, 2, -1, -0.9, -1.5, 3]), 0.5) == [3, 6]
