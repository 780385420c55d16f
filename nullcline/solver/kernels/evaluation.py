"""A model's functions at many points.

Derivatives are exact, from the compiled Jacobian. Where one does not exist at 0 it is taken just
beside 0, and a value that is still not finite is passed on for the caller to judge.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import TINY, CompiledOde, Floats, Indices, call, helper, kernel


@helper
def rates_and_jacobian(ode: CompiledOde, state: Floats, out: Floats) -> None:
    """Rates and their derivatives, one-sided where a power such as x^1.4 has none at 0."""
    call(ode.linear, (out, 0.0, state, ode.args))
    total = 0.0
    for i in range(out.size):
        total += out[i]
    if math.isfinite(total):
        return
    zeros = 0
    for i in range(state.size):
        if state[i] == 0.0:
            state[i] = TINY
            zeros |= 1 << i
    call(ode.linear, (out, 0.0, state, ode.args))
    for i in range(state.size):
        if zeros >> i & 1:
            state[i] = 0.0


@helper
def _invade_alone(ode: CompiledOde, state: Floats, rates: Floats, out: Floats) -> None:
    """Where a rate such as y/(x + y) depends on the way to 0, take each species' own axis."""
    absent = 0
    for i in range(state.size):
        absent += ode.factored[i] and state[i] == 0.0
    if absent < 2:
        return
    for i in range(state.size):
        if ode.factored[i] and state[i] == 0.0:
            call(ode.rates, (rates, 0.0, state, ode.args))
            if math.isnan(rates[i]):
                state[i] = TINY
                call(ode.rates, (rates, 0.0, state, ode.args))
                state[i], out[i] = 0.0, rates[i] if math.isfinite(rates[i]) else out[i]


@kernel
def evaluate_rows(
    address: int, args: Floats, states: Floats, slots: Indices, values: Floats, width: int
) -> Floats:
    out = np.empty((len(states), width))
    for row in range(len(states)):
        for k in range(slots.size):
            args[slots[k]] = values[row, k]
        call(address, (out[row], 0.0, states[row], args))
    return out


@kernel
def jacobian_rows(ode: CompiledOde, states: Floats, slots: Indices, values: Floats) -> Floats:
    size = states.shape[1]
    out, rates = np.empty((len(states), size + size * size)), np.empty(size)
    for row in range(len(states)):
        for k in range(slots.size):
            ode.args[slots[k]] = values[row, k]
        rates_and_jacobian(ode, states[row], out[row])
        _invade_alone(ode, states[row], rates, out[row])
    return out


@kernel
def residual_rows(
    ode: CompiledOde, states: Floats, slots: Indices, values: Floats, tolerance: float
) -> Floats:
    """The rates, each exactly 0 where it is below `tolerance` against its own terms."""
    # The function's last output, the product of the divisors, is not wanted here.
    out = np.empty((len(states), states.shape[1] + 1))
    for row in range(len(states)):
        for k in range(slots.size):
            ode.args[slots[k]] = values[row, k]
        call(ode.residuals, (out[row], tolerance, states[row], ode.args))
    return out[:, :-1]
