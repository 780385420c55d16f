"""How much of each variable to show: the run, the equilibria, and the bends of the nullclines.

A page frames the run and the equilibria by itself, and follows them as sliders move. So a window is
fixed only where that frame would hide the nullclines' shape, as it does round a start at rest.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from nullcline.components.links.plots import Window
from nullcline.components.opening.shapes import round_outwards, round_up, turning_points
from nullcline.components.opening.trial import FAR, STILL, Trial, moving, nearby_run, run_for
from nullcline.solver.integration.endings import Ending
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.plane import Plane, nullclines

# Bends are sought in windows of so many times each variable's size.
ZOOMS = (2.0, 12.0, 70.0)
# A bend turns back by this share of its window, which the wobble of a straight line does not.
BEND = 0.004
# A cubic has two bends. Further ones are repeats, or far from what the model is about.
BENDS_SHOWN = 2
# A window is fixed if the page's own would show less than this share of a side.
ENOUGH = 0.5
MARGIN = 0.25
# A run that moves by this share of its size is not dwarfed for a bend that is not this near.
LIVELY, NEAR = 0.3, 4.0
# Within this share of an axis, a bend may be two branches that the grid has joined.
BY_AXIS = 0.02


def variable_extents(trial: Trial, plane: Sequence[str], span: float) -> tuple[Floats, Floats]:
    """A row of low and high for each variable: as the page would frame it, and as is wanted."""
    names, start = list(trial.scenario.model.variables), trial.start
    run = run_for(trial.dynamics, start, span)
    states, resting = run.states, trial.resting_states
    if Ending.BLOW_UP in (run.ending, trial.run.ending):
        limit = 3 * FAR * (np.abs(np.vstack([start, resting])).max() or 1.0)
        states = np.clip(states, -limit, limit)
    sizes = np.abs(states).max(axis=0)
    # A variable that stays near 0 has no size by which to call an equilibrium far.
    known = sizes > STILL * np.abs(resting).min(axis=0, initial=np.inf, where=resting != 0)
    distances = (np.abs(resting) / np.where(known, sizes, np.inf)).max(axis=1, initial=0.0)
    near = resting[distances < FAR]
    if (periods := trial.dynamics.periods).any():
        near = near[((np.abs(near - start) <= periods) | (periods == 0)).all(axis=1)]
    points = np.vstack([states, near])
    positive = np.array([name in trial.restriction.populations for name in names])
    shown = np.column_stack([np.where(positive, 0.0, points.min(axis=0)), points.max(axis=0)])

    wanted = shown.copy()
    if len(plane) == 2:
        pair = [names.index(name) for name in plane]
        bends = _landmarks(trial, pair, states[-1], shown[pair], positive[pair])
        if (np.ptp(states, axis=0) > LIVELY * sizes)[pair].all():
            reach = NEAR * np.abs(shown[pair]).max(axis=1)
            bends = [bend for bend in bends if (np.abs(bend) < reach).all()]
        wanted[pair] = _hull(wanted[pair].T, *bends)
    for row, is_positive in zip(wanted, positive, strict=True):
        size = np.abs(row).max()
        if row[1] - row[0] <= STILL * size or not size:
            row += (size or 1.0) * np.array([0.0 if is_positive else -0.5, 0.5])
    if not moving(states).any() and not (nearby := nearby_run(trial, span)).problem:
        # A cycle round an unstable start, but no escape to infinity.
        reached = np.abs(nearby.states).max(axis=0) < 3 * FAR * np.maximum(sizes, 0.1)
        wanted[reached] = _hull(wanted.T, nearby.states)[reached]
    return shown, wanted


def _hull(*points: Floats) -> Floats:
    stacked = np.vstack(points)
    return np.column_stack([stacked.min(axis=0), stacked.max(axis=0)])


def slider_range(trial: Trial, name: str, extent: Floats) -> tuple[float, float]:
    low, high = extent.tolist()
    if name in trial.restriction.populations:
        return 0.0, round_up(2 * high)
    return round_outwards(low - (high - low) / 2, high + (high - low) / 2)


def window_for(trial: Trial, names: Sequence[str], shown: Floats, wanted: Floats) -> Window | None:
    """None where the page's own frame will do. A variable's own range is kept if it has one."""
    model = trial.scenario.model
    pair = [list(model.variables).index(name) for name in names]
    if (np.ptp(shown[pair], axis=1) >= ENOUGH * np.ptp(wanted[pair], axis=1)).all():
        return None
    sides = []
    for name, (low, high) in zip(names, wanted[pair].tolist(), strict=True):
        room = MARGIN * (high - low)
        if name in trial.restriction.populations:
            top = round_outwards(0.0, high + room)[1]
            # Markers on the axis need some room below it.
            side = float(f"{-0.03 * top:.2g}"), top
        else:
            side = round_outwards(low - room, high + room)
        sides.append(model.variables[name].range or side)
    if len(sides) == 1:
        # A phase line stands under the graph of the rate.
        rates = np.abs(trial.dynamics.velocities(np.linspace(*sides[0], 50)[:, None]))
        reach = round_up(float(np.quantile(np.nan_to_num(rates, posinf=0.0), 0.8))) or 1.0
        sides.append((-reach, reach))
    return sides[0], sides[1]


def _landmarks(
    trial: Trial, pair: list[int], through: Floats, shown: Floats, positive: np.ndarray
) -> list[Floats]:
    """Each nullcline's nearest bends."""
    centre, sizes = shown.mean(axis=1), np.abs(shown).max(axis=1)
    sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
    # A start at rest next to 0 is no measure of anything.
    sizes = np.where(np.ptp(shown, axis=1) > STILL * sizes, sizes, np.maximum(sizes, 0.1))
    bends: tuple[list[Floats], list[Floats]] = ([], [])
    for zooms in sorted(product(ZOOMS, repeat=2), key=sum):
        half = sizes * zooms
        low, high = np.where(positive, 0.0, centre - half), centre + half
        window = (low[0], high[0]), (low[1], high[1])
        plane = Plane(pair[0], pair[1], window, tuple(through.tolist()))
        for found, curve in zip(bends, nullclines(trial.dynamics.system, plane), strict=True):
            for bend in _bends(curve, high - low):
                is_new = not any((np.abs(bend - b) < 0.05 * (high - low)).all() for b in found)
                if is_new and (np.abs(bend) > BY_AXIS * (high - low))[positive].all():
                    found.append(bend)
    nearest = (sorted(found, key=lambda p: np.abs((p - centre) / sizes).max()) for found in bends)
    return [bend for found in nearest for bend in found[:BENDS_SHOWN]]


def _bends(curve: Floats, sides: Floats) -> Iterator[Floats]:
    for piece in np.split(curve, np.flatnonzero(np.isnan(curve[:, 0]))):
        piece = piece[~np.isnan(piece[:, 0])]
        for values, side in zip(piece.T, sides, strict=True) if len(piece) > 2 else ():
            yield from piece[turning_points(values, BEND * side)]
