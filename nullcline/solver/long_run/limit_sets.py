"""Where an orbit ends: its omega-limit set, as `classification` reports it."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np

from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.equilibria import Equilibrium

LimitSetKind = Literal["equilibrium", "cycle", "irregular", "unbounded", "undecided"]
Detail = Literal[
    "",
    "closed",
    "chaotic",
    "quasiperiodic",
    "heteroclinic",
    "falling",
    "depleted",
    "sliding",
    "lost",
    "one-sided",
]


@dataclass(frozen=True)
class LimitSet:
    kind: LimitSetKind
    present: Flags = field(default_factory=lambda: np.empty(0, bool))
    # The equilibrium, or a point of the motion; and the motion's bounds.
    state: Floats = field(default_factory=lambda: np.empty(0))
    low: Floats = field(default_factory=lambda: np.empty(0))
    high: Floats = field(default_factory=lambda: np.empty(0))
    period: float = 0.0  # of irregular motion, the mean time between maxima
    equilibrium: Equilibrium | None = None
    _: KW_ONLY
    detail: Detail = ""
    # The turns that an angle makes in one period.
    winding: int = 0
    # The largest Lyapunov exponent of irregular motion, once it is measured.
    exponent: float | None = None
    forcing_periods: int = 0
    # The flow keeps volume along it, so that it attracts nothing.
    conservative: bool = False

    @property
    def is_on_continuum(self) -> bool:
        return self.equilibrium is not None and not self.equilibrium.isolated

    @property
    def is_saddle(self) -> bool:
        """Or any other unstable equilibrium, which only exceptional orbits reach."""
        return self.equilibrium is not None and bool(self.equilibrium.signs.max() > 0)


def at_rest(equilibrium: Equilibrium) -> LimitSet:
    state = equilibrium.state
    return LimitSet(
        "equilibrium", equilibrium.present, state, state, state, equilibrium=equilibrium
    )
