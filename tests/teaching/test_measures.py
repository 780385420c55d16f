import math
from dataclasses import replace

import pytest

from nullcline.models.papers.catalogue import papers
from nullcline.solver.continuation.bifurcation_curves import CurveDiagram
from nullcline.solver.structure import restriction
from nullcline.teaching.measures import is_true, measure
from nullcline.teaching.verdicts import judge
from tests.support import make_model


@pytest.mark.parametrize(
    "text", ["peaks(x, 0)", "peak(x)", "peak_time(x)", "final(x)", "first_time(x > 2)"]
)
def test_no_measure_of_a_failed_run_has_a_value(text):
    scenario = make_model({"x": "x^2"}).defaults()
    assert math.isnan(measure(text, scenario)) and not is_true(f"{text} == 0", scenario)


def test_peaks_are_counted():
    scenario = make_model({"x": "cos(t)"}, populations=False, span=20).defaults()
    assert (measure("peaks(x, 1.5)", scenario), measure("peaks(x, 2.5)", scenario)) == (3, 0)


def test_another_variant_keeps_the_span_and_whatever_was_given():
    scenario = make_model({"x": "a"}, {"a": 1}, span=10).defaults()
    other = {"fast": make_model({"x": "2*a"}, {"a": 3}, span=50)}.get
    assert measure("variant(fast, final(x))", scenario, other) == pytest.approx(301)
    assert measure("variant(fast, final(x))", replace(scenario, span=4), other) == pytest.approx(25)
    text = "given(span, 10, given(a, 1, variant(fast, final(x))))"
    assert measure(text, scenario, other) == pytest.approx(21)


@pytest.mark.parametrize("name", ["growth", "period", "outcomes", "equilibria", "infinity", "span"])
def test_a_parameter_is_not_shadowed_by_a_measure(name):
    scenario = make_model({"x": f"{name}*x*(1 - x)"}, {name: 0.7}).defaults()
    assert (measure(name, scenario), measure(f"given({name}, 3, {name})", scenario)) == (0.7, 3)
    assert measure("measure(growth)", scenario) == pytest.approx(-0.7)


def test_nor_is_a_definition_or_a_function():
    definitions = {"growth": "3*x", "peak(u)": "u + 10"}
    scenario = make_model({"x": "-x"}, starts={"x": 2}, definitions=definitions).defaults()
    assert [measure(m, scenario) for m in ("growth", "peak(x)", "measure(peak(x))")] == [6, 12, 2]


@pytest.mark.slow
def test_that_three_curves_meet_is_judged_by_the_homoclinic_curve(monkeypatch):
    paper = papers()["group-defense"]
    claim = next(claim for claim in paper.claims if "Bogdanov" in claim.text)
    assert judge(paper, claim).verdict == "holds"

    def stopping_short(system, axes, follow=restriction.homoclinic_curves):
        """It leaps to the Bogdanov-Takens point from far away."""
        (curve,) = follow(system, axes).curves
        side = [axis.name for axis in axes].index("nu")
        nu = curve.values[:, side]
        kept = (nu > 1.6) | (nu == nu.min())
        return CurveDiagram((replace(curve, values=curve.values[kept]),), (), ())

    monkeypatch.setattr(restriction, "homoclinic_curves", stopping_short)
    assert judge(paper, claim).verdict == "differs"
