import math

import numpy as np
import pytest

from nullcline.models.errors import InputError
from nullcline.models.expressions.syntax import parse
from nullcline.models.expressions.typeset import typeset
from nullcline.models.numbers import read_number, write_number
from nullcline.solver.compilation.dynamics import Dynamics
from tests.support import make_model


def dynamics(text, **more):
    return Dynamics(make_model({"x": text}, populations=False, **more).defaults().frozen_at())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -0.25),
        ("2^-x**2", 2**-0.25),
        ("2^3^2", 512),
        ("8/2/x - 1 - 1", 6),
        ("if(x >= 0.5, 1, 2) + if(x != 0.5, 10, 20) + (x < 1)", 22),
        ("min(x, 0.2) + max(x, 3) + abs(-x)", 3.7),
        (
            "exp(x) + ln(x) + sqrt(x) + tanh(x) + pi",
            math.exp(0.5) + math.log(0.5) + 0.5**0.5 + math.tanh(0.5) + math.pi,
        ),
        ("x^-3 + x^1.5 + .5e1", 13 + 0.5**1.5),
    ],
)
def test_compiled_values_and_derivatives(text, expected):
    compiled = dynamics(text)
    assert compiled.velocities(np.array([0.5]))[0, 0] == pytest.approx(expected)
    before, after = compiled.rates(np.array([[0.7 - 1e-6], [0.7 + 1e-6]]))[:, 0]
    assert compiled.linearise(np.array([0.7]))[1].item() == pytest.approx(
        (after - before) / 2e-6, abs=1e-6
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd()", "cannot be used"),
        ("x.real", "cannot be used"),
        ("(x + 1", "closing bracket"),
        ("x +", "the text ends"),
        ("sinn(x)", "Did you mean 'sin'"),
        ("exp(x, 1)", "takes 1 argument"),
        ("x/0", "divides by zero"),
        ("sqrt(-1)", "not a real number"),
        ("9^9^9^9", "too large"),
        ("(" * 100 + "x" + ")" * 100, "nested more than"),
    ],
)
def test_bad_equations_name_their_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        dynamics(text)


def test_definitions_cannot_recurse_or_explode():
    with pytest.raises(InputError, match="in terms of itself"):
        dynamics("f(x)", definitions={"f(u)": "g(u)", "g(u)": "f(u)"})
    doubling = {f"f{k}(u)": f"f{k + 1}(u)*f{k + 1}(u + 1)" for k in range(40)} | {"f40(u)": "u"}
    with pytest.raises(InputError, match="more than"):
        dynamics("f0(x)", definitions=doubling)


def flat(element):
    if isinstance(element.content, str):
        return element.content.strip("\u2009")
    parts = [flat(part) for part in element.content]
    return "".join(parts) if element.tag == "mrow" else f"{element.tag[1:]}[{'|'.join(parts)}]"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("r*x*(1 - x/K)", "rx(1−frac[x|K])"),
        ("a - (b - c)", "a−(b−c)"),
        ("a*(-b) + (-c)^2", "a(−b)+sup[(−c)|2]"),
        ("-(a + b)", "−(a+b)"),
        ("(a/b)^lambda_T*2", "sup[(frac[a|b])|sub[λ|T]]·2"),
    ],
)
def test_typesetting_keeps_order_and_meaning(text, shown):
    assert flat(typeset(parse(text))) == shown


@pytest.mark.parametrize(
    ("text", "value"), [("0,5", 0.5), (" −2e-3 ", -0.002), ("1e-300", 1e-300), (".5", 0.5)]
)
def test_numbers_as_people_type_them(text, value):
    assert read_number(text) == read_number(write_number(value)) == value


@pytest.mark.parametrize(
    "text", ["", "abc", "nan", "-inf", "1e999", "1e-999", "1_0", "1,000", "1.2.3", "0x10"]
)
def test_text_that_is_no_usable_number(text):
    with pytest.raises(InputError):
        read_number(text)
