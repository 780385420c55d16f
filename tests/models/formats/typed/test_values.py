"""Values, starts and the time span, however they are written. No line is dropped in silence."""

import math

import pytest

from nullcline.models.errors import InputError
from nullcline.models.formats.typed import model_as_text, understand
from nullcline.models.papers.catalogue import load_model
from tests.models.formats.typed.support import lines, question, read


@pytest.mark.parametrize(
    ("typed", "value", "unit"),
    [
        ("1e−3", 1e-3, ""),
        ("2.5x10^-3", 2.5e-3, ""),
        ("2.5 × 10⁻³", 2.5e-3, ""),
        (r"2.5 \times 10^{-3}", 2.5e-3, ""),
        ("−0,5", -0.5, ""),
        ("10 000", 1e4, ""),
        ("1\u202f000\u202f000", 1e6, ""),
        ("1,000,000", 1e6, ""),
        (r"10\,000", 1e4, ""),
        ("5%", 0.05, ""),
        ("5 %", 0.05, ""),
        ("5; % a comment", 5, ""),
        ("5 % a comment", 5, ""),
        ("1/14", 1 / 14, ""),
        ("10^6", 1e6, ""),
        ("ln(2)/5", math.log(2) / 5, ""),
        ("2π", 2 * math.pi, ""),
        ("max(1, 2)", 2, ""),
        ("0.5 per day", 0.5, "per day"),
        ("0.5/day", 0.5, "per day"),
        ("0.5 1/day", 0.5, "per day"),
        ("0.5 (per x per day)", 0.5, "per x per day"),
        ("0.5 day⁻¹", 0.5, "day⁻¹"),
        ("5% per year", 0.05, "per year"),
        ("1/14 days", 1 / 14, "per days"),
        ("500 rabbits", 500, "rabbits"),
        ("500 Rabbits", 500, "Rabbits"),
        ("3 individuals per m2", 3, "individuals per m2"),
        ("10 µM", 10, "µM"),
        ("2 min^-1", 2, "min^-1"),
        ("10 mg/L", 10, "mg/L"),
        ("-65 mV", -65, "mV"),
        ("20 °C", 20, "°C"),
        (r"0.5\ \text{per day}", 0.5, "per day"),
    ],
)
def test_a_constant_is_a_sliders_value(typed, value, unit):
    sliders = read(f"x' = -k*x ¶ k = {typed}").parameters
    assert list(sliders) == ["k"]
    assert (sliders["k"].value, sliders["k"].unit) == (pytest.approx(value, rel=1e-15), unit)


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("b = 1, N = 2", {"b": 1, "N": 2}),
        ("b=0,5,N=2", {"b": 0.5, "N": 2}),
        ("b = 3 N = 2", {"b": 3, "N": 2}),
        ("b = N = 4", {"b": 4, "N": 4}),
        ("b, N = 3, 4", {"b": 3, "N": 4}),
        ("where b = 3 and N = 4.", {"b": 3, "N": 4}),
        ("par b=3, N=4 ¶ init S=5, I=6", {"b": 3, "N": 4, "S": 5, "I": 6}),
        ("Initial conditions: S = 5, I = 6", {"S": 5, "I": 6}),
        ("S0 = 10", {"S": 10}),
        ("S_0 = 990 ¶ I₀ = 10", {"S": 990, "I": 10}),
        ("S_init = 7 people", {"S": 7}),
        ("S(0) = I(0) = 3", {"S": 3, "I": 3}),
        ("I(0) = 1/1000", {"I": 0.001}),
        ("N = 1000 ¶ S(0) = N - 1", {"N": 1000, "S": 999}),
        ("N = 1000, I(0) = 5, S(0) = N - I(0)", {"N": 1000, "S": 995, "I": 5}),
        ("N = 50; I0 = 5; S0 = N - I0", {"N": 50, "S": 45, "I": 5}),
        ("S(0) = S0 = 4", {"S": 4}),
        ("S(0) = seed ¶ seed = 4", {"S": 4}),
    ],
)
def test_several_values_and_starts(typed, values):
    understood = understand(lines(f"S' = -b*S*I/N ¶ I' = b*S*I/N ¶ {typed}"))
    assert understood.model.defaults().values == dict.fromkeys("bNSI", 1) | values
    assert set(understood.placeholders) == set("bNSI") - set(values)


@pytest.mark.parametrize(
    "typed", ["tmax = 50", "t_end = 50 days", "tspan = [0 50]", "times <- seq(0, 50, by = 0.1)"]
)
def test_the_time_span(typed):
    understood = understand(f"x' = -x\n{typed}")
    assert understood.has_span and understood.model.time.value == 50


def test_a_name_like_a_start_is_a_slider_where_an_equation_uses_it():
    assert read("x' = x0 - x ¶ x0 = 10").defaults().values == {"x0": 10, "x": 1}


def test_a_second_order_equation_starts_at_rest_unless_told():
    assert read("x'' = -x").defaults().start == (1, 0)
    assert read("x'' = -x, x(0) = 2, x'(0) = 3").defaults().start == (2, 3)


@pytest.mark.parametrize(
    ("typed", "meant"), [("k = 100", "K"), ("grwoth = 100", "growth"), ("c = 2; Kcap = 100", "K")]
)
def test_a_value_that_nothing_uses_is_asked_about(typed, meant):
    asked = question(f"x' = growth*x*(c - x/K) ¶ {typed}")
    assert asked.line == 2 and f"Did you mean '{meant}'?" in str(asked)
    renamed, left_out = (read(reading.text).parameters[meant].value for reading in asked.readings)
    assert (renamed, left_out) == (100, 1)


def test_r0_may_be_a_start_or_a_reproduction_number():
    sir = "S' = -b*S*I ¶ I' = b*S*I - I ¶ R' = I"
    starts = [read(r.text).variables["R"].value for r in question(f"{sir} ¶ R0 = 2.5").readings]
    assert starts == [2.5, 1]
    assert read(f"{sir} ¶ R0 = 0").variables["R"].value == 0
    assert read(f"{sir} ¶ b = 2*R0 ¶ R0 = 2.5").defaults().values["R0"] == 2.5


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("5 % per year", [0.05, 5]),
        ("1,500", [1.5, 1500]),
        ("3 · 10−4", [3e-4, 26]),
        ("3x10-4", [3e-4, 26]),
        ("2–3", [2, -1]),
        ("180°", [math.pi, 180]),
    ],
)
def test_a_value_with_two_readings(typed, values):
    readings = question(f"x' = r*x ¶ r = {typed}").readings
    assert [read(reading.text).parameters["r"].value for reading in readings] == values


def test_a_formula_that_nothing_uses_is_drawn():
    understood = understand("x' = y\ny' = -x\nE = x^2 + y^2")
    assert list(understood.model.display.readouts) == ["E"] and "E" in understood.notes[0]


def test_taking_a_term_out_of_a_paper_needs_no_tidying_up():
    paper = load_model("climate/capacity")
    text = model_as_text(paper).replace("- delta*F", "") + "delta = 2"
    understood = understand(text, paper)
    assert "delta" not in understood.model.parameters
    assert understood.notes == ("Nothing uses delta now.",) and not understood.placeholders


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("x(0) = a - 1", "Line 2.*needs a value of a"),
        ("x(0) = x(0)", "in terms of itself"),
        ("a = 2 per day ¶ b = 1 per year", "Line 3.*Units are not converted"),
        ("a = 2 millions", "write the number in full"),
        ("a = 1e200", "too large"),
        ("tmax = -1", "Line 2.*greater than 0"),
        ("tspan = [5, 10]", "begins at time 0"),
        ("x0 = 1 ¶ x(0) = 2", "nothing uses 'x0'"),
        ("p = q ¶ q = p", "nothing uses 'p'"),
        ("da = -a", "Did you mean 'da/dt'"),
        ("duration = 5", "Did you mean 'tmax'"),
        ("g(u) = u", "nothing uses 'g'"),
        ("p = [1, 2]", "nothing uses the list 'p'"),
    ],
)
def test_values_that_cannot_be_used(typed, message):
    with pytest.raises(InputError, match=message):
        read(f"x' = a - b*x ¶ {typed}")
