"""Per-capita rates, against the equations as written in arithmetic of many digits."""

import numpy as np
import pytest
import sympy

from nullcline.models.expressions.symbolic import Less, Where
from nullcline.solver.compilation.dynamics import Dynamics
from tests.support import make_model


def dynamics_of(rate, populations=True):
    model = make_model({"x": rate, "y": "1 - y"}, {"a": 0.7, "n": 2.5}, populations=populations)
    return Dynamics(model.defaults().frozen_at())


def exact_quotient(dynamics, x):
    values = {"x": x, "y": 0.4, "a": 0.7, "n": 2.5}
    rate = dynamics.system.model.rates[0]
    rate = rate.xreplace({number: sympy.Rational(number) for number in rate.atoms(sympy.Float)})
    rate = rate.xreplace({sympy.Symbol(n): sympy.Float(v, 200) for n, v in values.items()})
    rate = rate.replace(Less, lambda a, b: sympy.Integer(bool(a < b)))
    return float(rate.replace(Where, lambda test, a, b: a if test else b) / x)


@pytest.mark.parametrize(
    "rate",
    [
        *("ln(1 + a*x) - x^2", "y*log10(1 + x)", "1 - a/(a + x)", "(x + a)*(x + y) - a*y"),
        *("y - y*exp(-a*x) - x", "exp(x) - exp(-x)", "(1 - exp(-x))/(1 + exp(-x))"),
        *("1 - 2/(1 + exp(x))", "1 - cos(x)", "cosh(x) - 1", "sqrt(1 + x) - 1", "erf(x)"),
        *("1 - (1 + a*x/n)^(-n)", "1 - (1 - x)^20", "1 - (1 - x)^2", "tan(x) + asin(x/3)"),
        *("min(x, 0.5) - x^2", "min(a*x, y)", "min(y, a*x)", "max(0, x - 0.5)", "x^(1 + y)"),
        "if(x > 0.5, a, x)",
    ],
)
def test_a_hidden_factor_is_divided_out_without_loss_at_any_depth(rate):
    dynamics, xs = dynamics_of(rate), [1e-60, 1e-12, 4e-5, 9e-4, 1.1e-3, 0.3, 0.9]
    assert dynamics.factored[0]
    rates = dynamics.rates(np.array([[x, 0.4] for x in [0.0, *xs]]))[:, 0]
    assert rates[1:] == pytest.approx([exact_quotient(dynamics, x) for x in xs], rel=1e-10, abs=0)
    assert rates[0] == pytest.approx(rates[1], abs=1e-20)


@pytest.mark.parametrize(
    "rate",
    [
        *("x^n", "sqrt(x)", "min(x, a)", "max(x, 1)", "ln(2 + x)", "1 - a/(1 + x)", "y - x"),
        *("(x + 1)/x - 1/x", "1 - exp(y - x)", "a - exp(-x)", "if(x < y, x, 1)"),
    ],
)
def test_a_rate_that_need_not_vanish_at_zero_is_left_alone(rate):
    assert not dynamics_of(rate).factored[0]


@pytest.mark.parametrize(
    ("rate", "factored"),
    [("tanh(x)", True), ("ln(1 + x)", True), ("min(x, 2)", True), ("min(x, y)", False)],
)
def test_a_real_variable_keeps_its_sign_only_if_that_needs_no_other_sign(rate, factored):
    assert dynamics_of(rate, populations=False).factored[0] == factored
