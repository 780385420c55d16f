"""One step of the noise alone, and the Brownian paths that drive it.

Environmental noise is solved exactly. So is demographic noise in a small population, as a Poisson
number of exponential clans (Feller, Annals of Mathematics 54, 1951), which can be none; in a larger
one it is a squared normal with the exact mean and variance (Andersen, Journal of Computational
Finance 11, 2008). An equation's own noise terms take Euler's step, which is exact where they are
constant and of weak order 1 elsewhere.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    ALIVE,
    CompiledOde,
    Floats,
    Indices,
    call,
    helper,
    inline_helper,
)
from nullcline.solver.kernels.jumps import SHALLOWEST, fill_state, set_value

# With more clans than this on average, the chance of none is under one in 100,000.
FEW_CLANS, MOST_CLANS = 12.0, 100
# A crossing whose chance is below exp of minus this is not counted.
REMOTE = 25.0


class Noise(NamedTuple):
    environmental: Floats
    demographic: Floats
    # For each variable, the Brownian paths of those two. The equations' own come first.
    paths: Indices
    own_paths: int
    diffusion: int  # address of: state -> `factors`
    # Room for a state, and for each variable's factor of each of the equations' own paths.
    state: Floats
    factors: Floats


@helper
def fill_increments(normals: Floats, coarsest: int, width: float, increments: Floats) -> None:
    """Of a Brownian path, by halving `coarsest` intervals of this width (Lévy's construction).

    More normals refine the same path, so a run changes little when its step does.
    """
    count = coarsest
    for k in range(count):
        increments[k] = math.sqrt(width) * normals[k]
    while count < increments.size:
        spread = 0.5 * math.sqrt(width)
        for k in range(count - 1, -1, -1):
            half, bend = 0.5 * increments[k], spread * normals[count + k]
            increments[2 * k], increments[2 * k + 1] = half + bend, half - bend
        count, width = 2 * count, 0.5 * width


@helper
def _after_births_and_deaths(size: float, variance: float, normal: float) -> float:
    """Of dx = √(v x) dW, where `variance` is v times the step."""
    clans = 2.0 * size / variance
    if clans > FEW_CLANS:
        shift = clans - 1.0 + math.sqrt(clans) * math.sqrt(clans - 1.0)
        return size / (1.0 + shift) * (math.sqrt(shift) + normal) ** 2
    # By inversion, so that the same normal gives much the same result.
    left, chance, count = 0.5 * math.erfc(-normal / math.sqrt(2.0)), math.exp(-clans), 0
    while left > chance and count < MOST_CLANS:
        left, count = left - chance, count + 1
        chance *= clans / count
    return 0.5 * variance * np.random.standard_gamma(float(count)) if count else 0.0


@inline_helper
def kick(
    ode: CompiledOde, noise: Noise, time: float, step: float, increments: Floats, point: Floats
) -> None:
    """`increments` holds this step of each path."""
    own = noise.own_paths
    if own:
        fill_state(ode, point, noise.state)
        call(noise.diffusion, (noise.factors, time, noise.state, ode.args))
    for i in range(point.size):
        sigma, variance, sign = noise.environmental[i], noise.demographic[i], ode.args[ALIVE + i]
        if sign == 0.0 and (ode.population[i] or not ode.factored[i]):
            continue
        shift = 0.0
        for j in range(own):
            shift += noise.factors[i * own + j] * increments[j]
        if sigma != 0.0:
            change = sigma * increments[noise.paths[i, 0]]
            if not ode.population[i]:
                shift += change
            elif ode.factored[i]:
                point[i] += change - 0.5 * sigma * sigma * step
            else:
                point[i] *= math.exp(change - 0.5 * sigma * sigma * step)
        if shift != 0.0 or variance != 0.0:
            value = shift + (
                sign * math.exp(max(point[i], SHALLOWEST)) if ode.factored[i] else point[i]
            )
            if ode.population[i] and value < 0.0:
                value = 0.0
            if variance != 0.0:
                normal = increments[noise.paths[i, 1]] / math.sqrt(step)
                value = _after_births_and_deaths(value, variance * step, normal)
            if ode.factored[i] and value > 0.0:
                point[i], ode.args[ALIVE + i] = math.log(value), 1.0
            else:
                set_value(ode, point, i, value)


@helper
def crossing_hazard(
    ode: CompiledOde, noise: Noise, i: int, floor: float, before: float, after: float, step: float
) -> float:
    """Minus the logarithm of the chance that a variable stayed above a floor between two steps.

    That is the chance for a Brownian bridge (Gobet, Stochastic Processes and their Applications
    87, 2000), with the variance halfway to the floor. All are in working coordinates.
    """
    if after <= floor:
        return math.inf
    middle = 0.5 * floor + 0.25 * (before + after)
    size = math.exp(middle) if ode.factored[i] else middle
    variance = (noise.environmental[i] * (size if ode.population[i] else 1.0)) ** 2
    variance += noise.demographic[i] * size
    for j in range(noise.own_paths):
        variance += noise.factors[i * noise.own_paths + j] ** 2
    variance *= step / size**2 if ode.factored[i] else step
    gaps = 2.0 * (before - floor) * (after - floor)
    return -math.log1p(-math.exp(-gaps / variance)) if 0.0 < gaps < REMOTE * variance else 0.0
