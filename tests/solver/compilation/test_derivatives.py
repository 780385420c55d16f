import threading

import numpy as np
import pytest
import sympy

from nullcline.models.papers.catalogue import find_variant
from nullcline.solver.checkpoints import watched
from nullcline.solver.compilation import codegen
from nullcline.solver.compilation.codegen import MachineCode, Y
from nullcline.solver.compilation.derivatives import jacobian
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.evaluation import evaluate_rows
from tests.support import VARIANTS, make_model, seeded

EVERY_FUNCTION = make_model(
    {
        "x": "x^y + 2^x*y^3/sqrt(x) + atan2(x, y)*erf(x*y) + min(x, y^2) + mod(x*y, 0.3)",
        "y": "abs(x - y)*tanh(x)/cosh(y) + log(x + y)*asin(x/9) + if(x > y, exp(-x*y), tan(y))",
    }
)


def values(outputs, symbols, states):
    code = MachineCode([(outputs, {symbol: Y[k] for k, symbol in enumerate(symbols)})])
    none = np.empty(0, np.int64), np.empty((len(states), 0))
    return evaluate_rows(code.addresses[0], np.zeros(3), states, *none, len(outputs))


@pytest.mark.parametrize("path", [*VARIANTS, "every function"])
def test_derivatives_are_those_of_sympy(path):
    model = find_variant(path).model if path in VARIANTS else EVERY_FUNCTION
    symbols = [*map(sympy.Symbol, model.variables)]
    assert jacobian(model.rates, symbols) == [f.diff(x) for f in model.rates for x in symbols]


def test_shared_parts_are_differentiated_once():
    x = part = sympy.Symbol("x")
    value, slope = 0.7, 1.0
    # Written out, this would have a million parts.
    for _ in range(18):
        part = sympy.sin(part) + sympy.cos(part)
        value, slope = np.sin(value) + np.cos(value), slope * (np.cos(value) - np.sin(value))
    assert values(jacobian([part], [x]), [x], np.array([[0.7]]))[0, 0] == pytest.approx(slope)


def test_code_that_is_too_large_to_optimise_gives_the_same_bits(monkeypatch):
    symbols, states = sympy.symbols("x y"), seeded("bits").uniform(0.1, 2, (50, 2))
    outputs = [*EVERY_FUNCTION.rates, *jacobian(EVERY_FUNCTION.rates, symbols)]
    optimised = values(outputs, symbols, states)
    monkeypatch.setattr(codegen, "MOST_OPTIMISED", 0)
    assert np.array_equal(values(outputs, symbols, states), optimised)


def test_another_model_compiles_while_one_is_halfway():
    others = []

    def compile_another():
        model = make_model({"x": f"-{len(others) + 0.123}*x"})
        thread = threading.Thread(
            target=lambda: others.append(Dynamics(model.defaults().frozen_at()))
        )
        thread.start()
        thread.join(20)
        assert not thread.is_alive()

    with watched(compile_another):
        Dynamics(make_model({"x": "x*(1.234 - x)"}).defaults().frozen_at())
    assert len(others) > 3
