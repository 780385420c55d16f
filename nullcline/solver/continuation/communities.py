"""What is drawn of a model with too many species for all its branches: the communities that no
absent species can invade.

Every stable equilibrium is one (Hofbauer and Sigmund, Evolutionary Games and Population Dynamics,
1998, call them saturated). One gives way to the next where a species invades or dies out, so the
diagram needs only those faces. A community that is joined to no other, and that none of the
searches reaches, is missed.
"""

from dataclasses import replace

import numpy as np

from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.branch_pieces import Branch
from nullcline.solver.continuation.points import Point
from nullcline.solver.continuation.predictor_corrector import Continuation, Path
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.large_models import invasion_rates

NOTE = "Of so many species' equilibria, only those that no absent species can invade are drawn."
# Points are sought for so many steps beyond those that resist.
MARGIN = 3


def resisting(dynamics: Dynamics, states: Floats) -> Floats:
    return states[invasion_rates(dynamics, states).max(axis=1) <= 0]


def resists_at(dynamics: Dynamics, axis: Axis, point: Point) -> bool:
    """Against all but the species that starts to invade just there."""
    rates = invasion_rates(dynamics, point.state[None], (axis.name,), np.array([point.values]))[0]
    return all(rate <= 0 or i == point.invader for i, rate in enumerate(rates.tolist()))


def shortened(continuation: Continuation, path: Path) -> Path:
    """Without the stretches at its ends where it is invaded, unless that is all of it."""
    states, values = continuation.states(path.points), continuation.values(path.points)
    rates = invasion_rates(continuation.dynamics, states, continuation.names, values)
    worst = rates[:, ~continuation.present].max(axis=1, initial=-np.inf)
    if not (rows := np.flatnonzero(worst <= 0)).size:
        return path
    kept = slice(max(rows[0] - MARGIN, 0), rows[-1] + MARGIN + 1)
    inside = kept.start > 0 and kept.stop < len(states)
    return Path(path.points[kept], path.tangents[kept], "" if inside else path.problem)


def resisting_pieces(dynamics: Dynamics, axis: Axis, branch: Branch) -> list[Branch]:
    """The points of invasion are among a branch's own, so it is cut exactly at them."""
    rates = invasion_rates(dynamics, branch.states, (axis.name,), branch.values[:, None])
    resists = ((rates[1:] + rates[:-1])[:, ~branch.present] <= 0).all(axis=1)
    edges = np.flatnonzero(np.diff(resists, prepend=False, append=False)).reshape(-1, 2)
    return [
        replace(
            branch,
            values=branch.values[first : last + 1],
            states=branch.states[first : last + 1],
            stability=branch.stability[first:last],
        )
        for first, last in edges.tolist()
    ]
