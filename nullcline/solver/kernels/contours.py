"""Moving the vertices of a contour onto the true zero, and telling zeros from poles.

Each vertex is bisected along its edge of the grid, and finished by one secant step. A change of
sign across which the rate does not shrink is a pole or a jump, and its vertex is dropped.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import CompiledOde, Floats, call, kernel

_BISECTIONS = 12
# Twelve halvings shrink a rate 4000-fold at a zero, and not at all at a jump or a pole.
_SHRINKS_TO = 0.05


@kernel
def refine_vertices(
    ode: CompiledOde,
    state: Floats,
    across: int,
    up: int,
    rate: int,
    xs: Floats,
    ys: Floats,
    vertices: Floats,
) -> None:
    """Bisect along each vertex's grid edge. A sign change that is no zero becomes NaN."""
    out = np.empty(state.size)
    for k in range(len(vertices)):
        x, y = vertices[k, 0], vertices[k, 1]
        if math.isnan(x):
            continue
        i, j = 0, 0
        while i < xs.size - 2 and xs[i + 1] <= x:
            i += 1
        while j < ys.size - 2 and ys[j + 1] <= y:
            j += 1
        fraction_x, fraction_y = (
            (x - xs[i]) / (xs[i + 1] - xs[i]),
            (y - ys[j]) / (ys[j + 1] - ys[j]),
        )
        state[across], state[up] = x, y
        if min(fraction_x, 1 - fraction_x) > min(fraction_y, 1 - fraction_y):
            column, moving, low, high = 0, across, xs[i], xs[i + 1]
        else:
            column, moving, low, high = 1, up, ys[j], ys[j + 1]
        state[moving] = low
        call(ode.rates, (out, 0.0, state, ode.args))
        at_low = out[rate]
        state[moving] = high
        call(ode.rates, (out, 0.0, state, ode.args))
        at_high = out[rate]
        if not at_low * at_high < 0.0:
            continue  # the vertex is a grid node
        gap = abs(at_high - at_low)
        for _ in range(_BISECTIONS):
            state[moving] = 0.5 * (low + high)
            call(ode.rates, (out, 0.0, state, ode.args))
            if (out[rate] > 0.0) == (at_low > 0.0):
                low, at_low = state[moving], out[rate]
            else:
                high, at_high = state[moving], out[rate]
        if abs(at_high - at_low) < _SHRINKS_TO * gap:
            vertices[k, column] = low + (high - low) * at_low / (at_low - at_high)
        else:
            vertices[k, 0] = vertices[k, 1] = math.nan
