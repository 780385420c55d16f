"""Which parameter changes the picture most, and how far each slider must reach to show a change.

Each parameter is tried at a few multiples of its value, and the equilibria are counted by how many
directions leave them. A different count means a bifurcation on the way. Two that undo each other
between trials are missed, as are those of cycles alone.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from nullcline.components.opening.shapes import round_up
from nullcline.components.opening.trial import Trial
from nullcline.models.model import System
from nullcline.models.schema import Quantity
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.phase_space.equilibria import Equilibrium, equilibria

# Searches for equilibria in all. Each variable beyond two doubles a search's cost, which also grows
# beyond so many equilibria and so many parts.
SEARCHES, FEW_EQUILIBRIA, SMALL_MODEL = 160, 5, 150
# Multiples of a parameter's value, outwards. Where the value is 0 the others are tried.
UPWARDS, DOWNWARDS = (1.5, 2.8, 8.0, 25.0), (0.65, 0.3, 0.08)
FROM_ZERO = (0.09, 0.9, 9.0, 40.0, 150.0)
# A range reaches this much beyond the first change.
BEYOND = 1.3
# What a change is worth: the birth of an oscillation, a jump, or an exchange at a boundary.
OSCILLATION, JUMP, EXCHANGE = 4.0, 3.0, 2.0

Interval = tuple[float, float]


class _Finding(NamedTuple):
    worth: float
    # How far the equilibria move, which decides where nothing bifurcates.
    movement: float
    # Values that the slider should reach.
    reach: list[float]


def survey_parameters(trial: Trial) -> tuple[str | None, dict[str, Interval]]:
    """The best parameter for a diagram, and new ranges for sliders that have none of their own."""
    model, system = trial.scenario.model, trial.restriction.system
    here = equilibria(system)
    cost = 2 ** max(len(system.model.variables) - 2, 0)
    cost *= max(len(here) / FEW_EQUILIBRIA, model.size / SMALL_MODEL, 1)
    usable = [
        name
        for name in dict.fromkeys([model.display.vary, *model.display.main, *model.parameters])
        if name in model.parameters
        and name in system.model.parameters
        and math.isfinite(system.value(name))
    ]
    # A parameter at 0 is usually the one that its author means to turn up.
    usable.sort(key=lambda name: (name != model.display.vary, system.value(name) != 0))
    candidates = usable[: int(SEARCHES / cost / len((*UPWARDS, *DOWNWARDS)))]
    # A continuum is slow to search, and has nothing to count.
    if not candidates or not all(e.isolated for e in here):
        return None, {}
    findings = {name: _explore(system, here, name, model.parameters[name]) for name in candidates}
    best = max(findings, key=lambda name: findings[name][:2])
    for name in () if findings[best].worth else candidates:
        if (finding := _across_zero(trial, name)).worth:
            best, findings[name] = name, finding
            break
    ranges = {}
    for name, finding in findings.items():
        parameter = model.parameters[name]
        low, high = parameter.slider_range
        wider = [round_up(BEYOND * x) for x in finding.reach if not low <= x <= high]
        if wider and not (parameter.range or parameter.log or parameter.domain == "fraction"):
            ranges[name] = min(low, *wider), max(high, *wider)
    return best, ranges


def moving_variable(trial: Trial, name: str) -> str | None:
    """The first variable whose equilibria depend on a parameter, so that no diagram is flat."""
    system = trial.restriction.system
    nudged = system.with_values({name: 1.1 * system.value(name) or FROM_ZERO[0]})
    old, new = (np.array([e.state for e in equilibria(each)]) for each in (system, nudged))
    if not old.size or old.shape != new.shape:
        return None
    moves = ~np.isclose(old, new, rtol=1e-4, atol=0).all(axis=0)
    return next((x for x, it in zip(system.model.variables, moves, strict=True) if it), None)


def _explore(
    system: System, here: tuple[Equilibrium, ...], name: str, parameter: Quantity
) -> _Finding:
    def at(value: float) -> tuple[Equilibrium, ...]:
        checkpoint()
        return equilibria(system.with_values({name: value}))

    value = system.value(name)
    if value:
        ways = [[value * factor for factor in way] for way in (UPWARDS, DOWNWARDS)]
    else:
        ways = [[sign * x for x in FROM_ZERO] for sign in (1, -1)]
    low, high = parameter.range or parameter.limits
    worth, movement, reach, is_in_reach = 0.0, 0.0, [], False
    for way in ways:
        before, changes = here, []
        for step, x in enumerate(x for x in way if low <= x <= high):
            after = at(x)
            if change := _change(before, after):
                changes.append(x)
                is_in_reach |= parameter.slider_range[0] <= x <= parameter.slider_range[1]
                worth += change / (1 + step)
            elif not step:
                movement += _movement(before, after)
            before = after
        reach += changes[:1]
    return _Finding(round(worth, 9), round(movement, 3), reach * (not is_in_reach))


def _across_zero(trial: Trial, name: str) -> _Finding:
    """For textbook forms such as r x - x^3. Interacting populations have no negative rates."""
    system, parameter = trial.restriction.whole, trial.scenario.model.parameters[name]
    value, (low, high) = system.value(name), parameter.range or parameter.limits
    interacting = trial.restriction.populations and len(trial.start) > 1
    if interacting or not low <= -value <= high:
        return _Finding(0.0, 0.0, [])
    here, middle, opposite = (equilibria(system.with_values({name: x})) for x in (value, 0, -value))
    # At 0 a capacity is a pole, and a growth rate leaves nothing isolated.
    is_regular = bool(middle) and all(e.isolated for e in middle)
    return _Finding(is_regular * _change(here, opposite), 0.0, [-value])


def _change(before: tuple[Equilibrium, ...], after: tuple[Equilibrium, ...]) -> float:
    old, new = (
        Counter((e.present.tobytes(), int((e.signs > 0).sum())) for e in found if e.isolated)
        for found in (before, after)
    )
    if old == new:
        return 0.0
    faces = Counter(face for face, _ in old.elements())
    faces.subtract(face for face, _ in new.elements())
    if any(abs(difference) > 1 for difference in faces.values()):
        return JUMP
    gone, come = old - new, new - old
    spirals = any(a == b and abs(m - n) == 2 for a, m in gone for b, n in come)
    return OSCILLATION if spirals else EXCHANGE


def _movement(before: tuple[Equilibrium, ...], after: tuple[Equilibrium, ...]) -> float:
    if len(before) != len(after) or not before:
        return 0.0
    old, new = (np.array([e.state for e in found]) for found in (before, after))
    return float(np.nan_to_num(np.abs(new - old) / (np.abs(new) + np.abs(old))).sum())
