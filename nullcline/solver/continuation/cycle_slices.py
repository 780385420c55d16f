"""What curves of cycles in two parameters share: the lines that seed them, and their bookkeeping.

Seeds come from one-parameter diagrams along lines across the window, the likeliest first (Doedel,
Keller and Kernévez, International Journal of Bifurcation and Chaos 1, 1991). A curve that crosses
none of the lines is missed. When the budget is spent the remaining lines are left out.
"""

from collections.abc import Iterator

import numpy as np

from nullcline.models.model import System
from nullcline.solver.budget import Budget
from nullcline.solver.continuation.bifurcation_curves import Axes, CurveDiagram, slice_at
from nullcline.solver.continuation.cycle_branches import CycleDiagram, cycle_diagram
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.periodic_orbits import Orbit

# Off the round numbers at which models degenerate.
MIDDLE, FAR_SIDE = 0.4871, 0.9829
# Where lines cross a curve of Hopf points, as quantiles of its points: first, and then.
HOPF_MIDDLE, HOPF_ENDS = 0.5, (0.1, 0.9)
# As fractions of the window: a seed this near a curve is on it, and a curve that stops this near
# the edge has reached it. One that can go on is followed to within the third.
ON_CURVE, NEAR_EDGE, AT_EDGE = 1.5e-3, 2e-3, 1e-4
# Measured costs, in a budget's units. A diagram's is judged from its result, which may be cached.
DIAGRAM_COST, ROW_COST, IRREGULAR_COST = 40_000, 600, 10_000
SOLVE_COST, INTERVAL_COST = 100, 2.0


def sliced_diagrams(
    system: System, axes: Axes, local: CurveDiagram, budget: Budget
) -> Iterator[tuple[int, float, CycleDiagram]]:
    """The axis along which each diagram runs, the other's fraction, and the diagram."""
    size, cost = len(system.model.variables), 0
    for along, fraction in _lines(local, axes):
        # A diagram cannot be stopped halfway, so none is begun that is unlikely to fit.
        if budget.left <= cost:
            budget.spend(cost)
            return
        diagram = cycle_diagram(slice_at(system, axes, along, fraction), axes[along])
        rows = sum(branch.values.size for branch in diagram.branches)
        cost = DIAGRAM_COST + size * ROW_COST * rows + IRREGULAR_COST * len(diagram.irregular)
        budget.spend(min(cost, budget.left / 2))
        yield along, fraction, diagram


def _lines(local: CurveDiagram, axes: Axes) -> Iterator[tuple[int, float]]:
    hopf = [fractions_of(axes, curve.values) for curve in local.curves if curve.kind == "hopf"]
    for quantiles, fixed in (((HOPF_MIDDLE,), MIDDLE), (HOPF_ENDS, FAR_SIDE)):
        for fractions in hopf:
            held = int(np.ptp(fractions, axis=0).argmax())
            yield from ((1 - held, float(np.quantile(fractions[:, held], q))) for q in quantiles)
        yield from ((0, fixed), (1, fixed))


def solve_cost(orbit: Orbit) -> float:
    return float(SOLVE_COST + INTERVAL_COST * orbit.durations.size * orbit.nodes.shape[1] ** 2)


def fractions_of(axes: Axes, values: tuple[float, ...] | Floats) -> Floats:
    """Of one pair of values, or of rows of them."""
    return np.array([a.fraction(v) for a, v in zip(axes, np.transpose(values), strict=True)]).T


def values_of(axes: Axes, fractions: Floats) -> Floats:
    return np.array([a.value(s) for a, s in zip(axes, fractions.T, strict=True)]).T


def place_of(axes: Axes, fractions: Floats) -> str:
    pairs = zip(axes, values_of(axes, fractions), strict=True)
    return ", ".join(f"{axis.name} = {value:.6g}" for axis, value in pairs)


def clearance(fractions: Floats) -> float:
    """The distance to the window's edge, negative outside."""
    return float(min(fractions.min(), 1 - fractions.max()))


def room_ahead(fractions: Floats, heading: Floats) -> float:
    """How many times `heading` fits in before the window's edge."""
    moving = heading != 0
    return float(np.abs(((heading > 0) - fractions)[moving] / heading[moving]).min(initial=np.inf))


def chord_gaps(path: Floats, place: Floats) -> Floats:
    """The distance of a place from each chord of a path."""
    starts, chords = path[:-1], np.diff(path, axis=0)
    squares = (chords**2).sum(axis=1)
    along = ((place - starts) * chords).sum(axis=1) / np.where(squares > 0, squares, 1.0)
    return np.asarray(np.abs(starts + np.clip(along, 0, 1)[:, None] * chords - place).max(axis=1))


def passes(path: Floats, sizes: Floats, place: Floats, size: float, slack: float) -> bool:
    """Whether a path comes by a place with a size, such as a period, within a share of this one."""
    low, high = np.sort([sizes[:-1], sizes[1:]], axis=0)
    alike = ((1 - slack) * low < size) & (size < (1 + slack) * high)
    return bool((alike & (chord_gaps(path, place) < ON_CURVE)).any())
