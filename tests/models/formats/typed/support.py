"""What a typed text is held against: a model file, which has one reading."""

import pytest
import sympy

from nullcline.models.expressions.reading.source import Question
from nullcline.models.formats.typed import model_from_text
from tests.support import make_model, seeded


def lines(text):
    """In the tables of cases, ¶ is a line break."""
    return text.replace(" ¶ ", "\n")


def read(text):
    return model_from_text(lines(text))


def question(text):
    with pytest.raises(Question) as caught:
        read(text)
    return caught.value


def assert_means(model, equations, sliders=None):
    """`equations` are like "x: -k*x; y: x". They may use the model's sliders and no other names."""
    if isinstance(equations, str):
        equations = dict(part.strip().split(": ") for part in equations.split(";"))
    assert list(model.variables) == list(equations)
    meant = make_model(equations, dict.fromkeys(model.parameters, 1), populations=False)
    assert set(model.parameters) == set(meant.parameters if sliders is None else sliders)
    rng = seeded("typed", *equations)
    for _ in range(3):
        point = {
            sympy.Symbol(n): sympy.Float(rng.uniform(0.2, 2)) for n in (*model.quantities, "t")
        }
        found, wanted = ([_value(rate, point) for rate in m.rates] for m in (model, meant))
        assert found == pytest.approx(wanted, rel=1e-12, abs=1e-12)


_STEPS = {
    "Less": lambda a, b: sympy.Integer(bool(a < b)),
    "Where": lambda test, a, b: a if test else b,
    "Floor": sympy.floor,
}


def _value(rate, point):
    plain = rate.xreplace(point).replace(
        lambda e: type(e).__name__ in _STEPS, lambda e: _STEPS[type(e).__name__](*e.args)
    )
    return complex(plain)
