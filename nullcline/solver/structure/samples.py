"""Fixed states spread over four decades, at which identities among the rates are tried."""

from functools import cache

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats

SEED = 1927
DECADES = 2.0
# More samples than unknowns by this many, so that no identity holds by chance.
SPARE = 10
# An identity holds if it leaves no more than this of its terms.
ROUNDING = 1e-12


@cache
def _pattern(size: int) -> tuple[Floats, Floats]:
    random = np.random.default_rng(SEED)
    shape = (2 * size + SPARE, size)
    # Half of them stay near the scale, where no term dwarfs the rest.
    widths = np.where(np.arange(shape[0]) % 2, DECADES, 0.5)[:, None]
    return 10 ** (widths * random.uniform(-1, 1, shape) - 0.5), random.choice([-1.0, 1.0], shape)


def sample_states(dynamics: Dynamics, positive: Flags) -> Floats:
    sizes, signs = _pattern(dynamics.size)
    return np.asarray(dynamics.scale * np.where(positive, sizes, sizes * signs))


def is_odd_in(dynamics: Dynamics, states: Floats, index: int) -> bool:
    """Whether changing one variable's sign mirrors the flow."""
    mirror = np.where(np.arange(dynamics.size) == index, -1.0, 1.0)
    one, other = dynamics.velocities(states) * mirror, dynamics.velocities(states * mirror)
    return bool((np.abs(one - other) <= ROUNDING * np.abs(one)).all())
