"""Which side of each switch a state is on, and along which it slides.

Away from a surface the level decides. On one or several, each needs a choice that the motion then
bears out: a side that the state moves into, or a sliding weight between 0 and 1 (Filippov, 1988).
This complementarity problem is solved by changing the first choice that fails until none does
(Murty's least-index rule, Opsearch 11, 1974). Where the solution is not unique, as on a surface
that repels, the earlier side or else the equations as written decide. If no choice holds, the
levels' signs are used, and the run ends at its limit of switches unless it gets clear.
"""

import math
from enum import IntEnum
from itertools import product

import numpy as np

from nullcline.solver.compilation.filippov import SwitchedModel, compile_levels
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.evaluation import evaluate_rows
from nullcline.solver.kernels.events import RESOLUTION

# A state is on a surface if rounding of the level or of the time, this many times over, reaches it.
BAND = 32 * RESOLUTION
# A guard that starts at 0 must fall by this share of the band, so that rounding alone is no event.
MARGIN = 1 / 16
# A speed this small against the largest beside the surface is rounding, as is this much weight.
NEGLIGIBLE = 1e-12
# The table of speeds has 3 to this power rows.
MAX_SIMULTANEOUS = 8
NEWTON_STEPS = 12
_LEVEL, _SPEED, _ROUNDING, _PACE, _GRADIENT = range(5)


class Choice(IntEnum):
    """The first three index a table of speeds. ON means as written, as in sign(0) = 0."""

    BELOW, ON, ABOVE, SLIDING = range(4)


class Modes:
    """Keeps the positions and weights at the end of `args` in step with a run."""

    def __init__(self, model: SwitchedModel, args: Floats) -> None:
        self.surfaces = surfaces = model.switches.surfaces
        first, count = model.own_arguments, len(surfaces)
        self.args = np.concatenate([args, np.full(count, np.nan), np.zeros(count)])
        self.positions, self.weights = self.args[first:].reshape(2, count)
        self.sliding: tuple[int, ...] = ()
        self.margins, self._time = np.zeros(count), -math.inf
        self._code, self._width = compile_levels(model), _GRADIENT + len(model.variables)
        self._slots = np.arange(first, first + count)
        self._inner = [
            j for j, s in enumerate(surfaces) if any(o.level.has(s.position) for o in surfaces)
        ]

    def settle(self, point: Floats, time: float) -> Floats:
        """Choose for a state at a time of this size. Returns it, put back on what it slides on."""
        if self.sliding:
            point = self._projected(point, list(self.sliding))
        for _ in range(len(self._inner) + 1):
            before = self.positions[self._inner].tolist()
            point = self._choose(point, time)
            if self.positions[self._inner].tolist() == before:
                break
        self._time = time
        return point

    def _levels(self, point: Floats, positions: Floats) -> Floats:
        """For each row of positions, a row for each surface."""
        points, width = point[None].repeat(len(positions), 0), self._width * len(self.surfaces)
        address = self._code.addresses[0]
        rows = evaluate_rows(address, self.args.copy(), points, self._slots, positions, width)
        return rows.reshape(len(positions), -1, self._width)

    def _projected(self, point: Floats, onto: list[int]) -> Floats:
        rows = self._levels(point, self.positions[None])[0, onto]
        gaps, gradients = rows[:, _LEVEL] - self.positions[onto], rows[:, _GRADIENT:]
        if not (gaps.any() and np.isfinite(rows).all()):
            return point
        # Variables move in proportion to their sizes, so that their units do not matter.
        sizes = np.abs(point) + np.abs(point[point != 0]).min(initial=1.0) * (point == 0)
        norms = np.abs(gradients * sizes).max(axis=1, keepdims=True)
        if not norms.all():
            return point
        move = np.linalg.lstsq(gradients * sizes / norms, gaps / norms[:, 0], rcond=NEGLIGIBLE)[0]
        moved = point - sizes * move
        return np.where(np.abs(moved) < NEGLIGIBLE * np.abs(point), 0.0, moved)

    def _choose(self, point: Floats, time: float) -> Floats:
        near, earlier, sides = [], [], self.positions.copy()
        rows = self._levels(point, self.positions[None])[0, :, :_GRADIENT].tolist()
        for j, (level, speed, rounding, pace) in enumerate(rows):
            repeats, was = self.surfaces[j].repeats, self.positions[j]
            whole = float(round(level)) if repeats and math.isfinite(level) else 0.0
            gap, band = level - whole, BAND * (rounding + (pace * time if pace < math.inf else 0))
            # Just past a pole a level is huge, and so fast that the band would hold it.
            is_past_pole = abs(gap) > 1 and gap * speed < 0 and gap * (was - whole) < 0
            sides[j] = whole + 0.5 * ((gap > 0) - (gap < 0))
            overshoot, self.margins[j] = 0.0 if j in self.sliding else self.margins[j], 0.0
            if (gap == 0 or abs(gap) <= band + overshoot < math.inf) and not is_past_pole:
                near.append(j)
                side = Choice.BELOW if was < whole else Choice.ABOVE if was > whole else Choice.ON
                earlier.append(Choice.SLIDING if j in self.sliding else side)
                self.positions[j], self.margins[j] = whole, MARGIN * band if band < math.inf else 0
            else:
                self.positions[j] = sides[j]
        self.sliding = ()
        if not near:
            return point
        # Switches that come ever faster end where their surfaces meet: the state is put there.
        firsts = [earlier, [Choice.ON] * len(near), [Choice.SLIDING] * len(near)]
        if len(near) > 1 and 0 < time - self._time < BAND * time:
            firsts = [*firsts[1:], earlier]
        for first in firsts if len(near) <= MAX_SIMULTANEOUS else ():
            moved = point if first is earlier else self._projected(point, near)
            if found := _consistent(self._speeds(moved, near), first):
                for j, choice, weight in zip(near, *found, strict=True):
                    if choice is Choice.SLIDING:
                        self.sliding += (j,)
                        self.weights[j], self.margins[j] = weight, NEGLIGIBLE
                    else:
                        self.positions[j] += 0.5 * (choice - Choice.ON)
                return moved
        self.positions[:] = sides
        return point

    def _speeds(self, point: Floats, near: list[int]) -> Floats:
        """Of the near levels, by the last index, for each choice at each of them, by the others."""
        positions = self.positions[None].repeat(3 ** len(near), 0)
        positions[:, near] += list(product((-0.5, 0.0, 0.5), repeat=len(near)))
        speeds = self._levels(point, positions)[:, near, _SPEED]
        return np.where(np.isfinite(speeds), speeds, 0.0).reshape(*[3] * len(near), -1)


def _consistent(speeds: Floats, first: list[Choice]) -> tuple[list[Choice], list[float]] | None:
    """Choices that all hold, and their weights."""
    noise = NEGLIGIBLE * np.abs(speeds).reshape(-1, len(first)).max(axis=0)
    choices, tried = list(first), set()
    while tuple(choices) not in tried:
        tried.add(tuple(choices))
        weights, repelling = _weights(speeds, choices)
        for j, choice in enumerate(choices):
            own = _mixture(speeds, choices, weights, kept=j)[:, j].tolist()
            if (better := _better(choice, weights[j], own, noise[j], j == repelling)) is not choice:
                choices[j] = better
                break
        else:
            return choices, weights
    return None


def _better(
    choice: Choice, weight: float, speeds: list[float], noise: float, repels: bool
) -> Choice:
    """For one surface, from its level's speeds below, on and above it."""
    below, on, above = (0.0 if abs(speed) <= noise else speed for speed in speeds)
    if choice is Choice.SLIDING:
        if 0 <= weight <= 1 and abs(speeds[0] + weight * (speeds[2] - speeds[0])) <= noise:
            if not repels:
                return choice
            if on == 0:
                return Choice.ABOVE if below > above else Choice.ON
            return Choice.ABOVE if on > 0 else Choice.BELOW
        return Choice.ABOVE if above + below > 0 else Choice.BELOW
    if below > 0 > above:
        return Choice.SLIDING
    if choice is Choice.ON:
        return choice if on == 0 else Choice.ABOVE if on > 0 else Choice.BELOW
    if choice is Choice.ABOVE:
        return choice if above >= 0 else Choice.BELOW
    return choice if below <= 0 else Choice.ABOVE


def _mixture(speeds: Floats, choices: list[Choice], weights: list[float], kept: int = -1) -> Floats:
    """The table with every choice applied, but for the one that is `kept` as its first index."""
    for j in reversed(range(len(choices))):
        if j != kept and choices[j] is Choice.SLIDING:
            below, above = speeds.take(Choice.BELOW, j), speeds.take(Choice.ABOVE, j)
            speeds = np.asarray(below + weights[j] * (above - below))
        elif j != kept:
            speeds = np.asarray(speeds.take(choices[j], j))
    return speeds


def _weights(speeds: Floats, choices: list[Choice]) -> tuple[list[float], int | None]:
    """Those that hold the sliding levels still, by Newton's method, as far as it gets. Also the
    first sliding surface that repels while those before it hold, if there is one."""
    weights = [0.5] * len(choices)
    sliding = [j for j, choice in enumerate(choices) if choice is Choice.SLIDING]
    if not sliding:
        return weights, None
    for _ in range(NEWTON_STEPS):
        tables = [_mixture(speeds, choices, weights, kept=j)[:, sliding] for j in sliding]
        slopes = np.array([table[Choice.ABOVE] - table[Choice.BELOW] for table in tables]).T
        try:
            step = np.linalg.solve(slopes, _mixture(speeds, choices, weights)[sliding])
        except np.linalg.LinAlgError:
            break
        for j, change in zip(sliding, step.tolist(), strict=True):
            weights[j] -= change
        if len(sliding) == 1 or not NEGLIGIBLE < np.abs(step).max() < 1 / NEGLIGIBLE:
            break
    minors = (np.linalg.det(-slopes[: k + 1, : k + 1]) for k in range(len(sliding)))
    return weights, next((j for j, minor in zip(sliding, minors, strict=True) if minor < 0), None)
