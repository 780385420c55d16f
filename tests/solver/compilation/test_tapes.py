"""Interval bounds must hold every value, and every slope, that the machine code gives."""

import numpy as np
import pytest

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.compilation.tapes import record
from nullcline.solver.kernels.interpreting import _in_python
from nullcline.solver.kernels.intervals import enclose
from tests.support import make_model, seeded

FUNCTIONS = [
    "exp",
    "log",
    "sqrt",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "erf",
    "erfc",
    "abs",
]


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x*t)" for name in FUNCTIONS),
        *("x^2 - t^3", "1/x + t^-2", "x^t", "x^1.5", "x^a", "2^x", "atan2(x, t)"),
        *("min(x, t^2)", "max(sqrt(x), t)", "sin(9*x)/(a + cos(t))"),
    ],
)
def test_bounds_hold_the_values_and_their_slopes(text):
    model = make_model({"x": f"1 + a + {text}"}, {"a": 3}, populations=False)
    dynamics, random = Dynamics(model.defaults().frozen_at()), seeded(text)
    tape = record([model.expression(text)], dynamics.switched.bindings)
    args, bounds = dynamics.launch([1.0], running_clock=True)[0].args, np.empty((len(tape.rows), 2))
    for _ in range(30):
        (x, t), length = random.uniform(-1.5, 1.5, 2), 10 ** random.uniform(-3, 0.3)
        elapsed = np.linspace(0, length, 50)
        values = dynamics.evaluate((text,), (x + 2 * elapsed)[:, None], {"t": t + elapsed})[:, 0]
        box = np.array([[x, x + 2 * length], [2, 2], [t, t + length]])
        with np.errstate(all="ignore"):
            _in_python(enclose.py_func)(tape, len(tape.rows), args, box, bounds)
        if not np.isfinite(values).all():
            continue
        samples = [(values, tape.values[0]), (np.diff(values) / np.diff(elapsed), tape.slopes[0])]
        # There is no slope across a pole, or across the cut of atan2.
        jumps = "atan2" in text or np.isinf(bounds[tape.values[0]]).any()
        for sample, row in samples[: 1 if jumps else 2]:
            slack = 1e-9 * (1 + np.abs(sample).max())
            assert bounds[row, 0] - slack <= sample.min() <= sample.max() <= bounds[row, 1] + slack
