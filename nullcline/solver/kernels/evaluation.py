"""A model's functions at many points."""

import math

import numpy as np

from nullcline.solver.kernels.base import TINY, Field, Floats, Indices, call, helper, kernel


@helper
def linearise(field: Field, state: Floats, out: Floats) -> None:
    """Rates and their derivatives, one-sided where a power such as x^1.4 has none at 0."""
    call(field.linear, (out, 0.0, state, field.args))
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
    call(field.linear, (out, 0.0, state, field.args))
    for i in range(state.size):
        if zeros >> i & 1:
            state[i] = 0.0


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
def linearise_rows(field: Field, states: Floats, slots: Indices, values: Floats) -> Floats:
    size = states.shape[1]
    out = np.empty((len(states), size + size * size))
    for row in range(len(states)):
        for k in range(slots.size):
            field.args[slots[k]] = values[row, k]
        linearise(field, states[row], out[row])
    return out
