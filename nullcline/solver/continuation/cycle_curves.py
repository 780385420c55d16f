"""Curves of folds of cycles and of period doublings in two parameters.

Each is the zero set of a multiplier's test on the surface of cycles, followed by prediction along
its tangent and correction along its gradient (Allgower and Georg, Introduction to Numerical
Continuation Methods, 2003). Seeds are Bautin points, and the points of one-parameter diagrams
along a few lines. A curve that cannot be followed, or that the budget cuts short, is returned as
far as it got and named under `problems`. Points of codimension two on it are not located.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nullcline.models.model import System
from nullcline.solver.budget import SPENT, Budget
from nullcline.solver.cache import cached
from nullcline.solver.continuation import cycle_slices as window
from nullcline.solver.continuation.bifurcation_curves import (
    Axes,
    Curve,
    CurveDiagram,
    anchored,
    local_curves,
)
from nullcline.solver.continuation.cycle_charts import Chart, Cycle, Family
from nullcline.solver.continuation.cycle_starts import leave_hopf
from nullcline.solver.continuation.points import Kind, Point
from nullcline.solver.phase_space.periodic_orbits import shift_difference

WORK = 5e6
MULTIPLIERS: dict[Kind, float] = {"cycle-fold": 1.0, "period-doubling": -1.0}
# Lengths in the chart, and then as fractions of the window.
FIRST_STEP, MIN_STEP, MAX_STEP, MAX_FRACTION_STEP = 0.02, 1e-5, 0.3, 0.03
# A correction may be this share of its step. Steps aim at the second, and change by these factors.
MAX_CORRECTION, AIMED_CORRECTION, LONGER, SHORTER = 0.25, 0.05, 1.7, 0.4
# A chord strays from its curve by a quarter of the miss of its prediction, which is at most this.
MAX_MISS = 2 * window.ON_CURVE
# The parameters change roles when the varied one has to move this much faster than the held one.
SWAP = 2.0
# Cycles at one place are the same if their periods agree to this share.
SAME_PERIOD = 0.02
# A curve has come to its end, as on a homoclinic orbit, if so many steps move it less than this.
STILL_STEPS, STILL = 8, 2e-4
# In the units of an orbit's nodes: the first cycle beside a Bautin point, reached in steps of this
# length, at most so many. A shrinking cycle's multiplier is lost in rounding at half that size.
SEED_AMPLITUDE, SEED_STEP, SEED_STEPS = 0.04, 0.15, 20
# A step takes at most this share off the amplitude.
MAX_SHRINKING = 0.4
# A curve of shrinking cycles that stops this near a Bautin point, in the window, ends there.
NEAR_BAUTIN = 0.02


def cycle_curves(system: System, axes: Axes) -> CurveDiagram:
    return _cycle_curves(anchored(system, axes), axes)


@cached
def _cycle_curves(system: System, axes: Axes) -> CurveDiagram:
    if len(system.model.variables) < 2:
        return CurveDiagram((), (), ())
    local, budget = local_curves(system, axes), Budget(WORK)
    bautin_points = [point for point in local.points if point.kind == "bautin"]
    tracer = _Tracer(system, axes, budget, bautin_points)
    for point in bautin_points:
        tracer.from_bautin(point)
    for along, held, diagram in window.sliced_diagrams(system, axes, local, budget):
        seeds = [pair for pair in diagram.special_orbits if pair[0].kind in MULTIPLIERS]
        # Of a cascade, the first doublings matter most.
        for point, orbit in sorted(seeds, key=lambda pair: (not pair[0].visible, pair[1].period)):
            family = tracer.family(point.kind, point)
            # A fold's branch has no direction in its parameter: cycles grow along it.
            growth = (orbit.nodes - orbit.nodes.mean(axis=0)).ravel()
            outward = np.concatenate([growth, np.zeros(orbit.durations.size + 2)])
            cycle = family.solve(orbit, outward, along, held)
            tracer.from_cycle(point.kind, family, cycle or family.solve(orbit, None, along, held))
    if budget.spent:
        tracer.problems.append(SPENT.format(what="curves of cycle folds or period doublings"))
    return CurveDiagram(tuple(tracer.curves), (), tuple(dict.fromkeys(tracer.problems)))


class _Tracer:
    def __init__(self, system: System, axes: Axes, budget: Budget, bautin: list[Point]) -> None:
        self.system, self.axes, self.budget, self.bautin_points = system, axes, budget, bautin
        self.curves: list[Curve] = []
        self.problems: list[str] = []
        self.traced: list[tuple[Kind, list[Cycle]]] = []
        self.reached: list[Point] = []

    def family(self, kind: Kind, at: Point) -> Family:
        return Family(self.system, self.axes, at.state, at.present, MULTIPLIERS[kind], self.budget)

    def from_bautin(self, point: Point) -> None:
        if any(point is known for known in self.reached) or self.budget.spent:
            return
        family = self.family("cycle-fold", point)
        if cycle := next(_beside_bautin(family, point), None):
            self.from_cycle("cycle-fold", family, cycle)
        else:
            where = window.place_of(self.axes, window.fractions_of(self.axes, point.values))
            self.problems.append(f"No fold of cycles could be started at the Bautin point {where}.")

    def from_cycle(self, kind: Kind, family: Family, seed: Cycle | None) -> None:
        if self.budget.spent or (
            seed and any(k == kind and _passes(c, seed) for k, c in self.traced)
        ):
            return
        name = "folds of cycles" if kind == "cycle-fold" else "period doublings"
        if not (chart := seed and Chart.at(family, seed)):
            self.problems.append(f"A curve of {name} could not be started.")
            return
        ahead, finished = _follow(chart, 1.0)
        closed = len(ahead) > 1 and ahead[-1] is ahead[0]
        behind, begun = (ahead[:1], True) if closed else _follow(chart, -1.0)
        self.traced.append((kind, cycles := behind[:0:-1] + ahead))
        rows = [(cycle.place, cycle.peak, _is_visible(cycle)) for cycle in cycles]
        for end, is_proper in ((0, begun), (-1, finished)):
            if kind == "cycle-fold" and (point := self._bautin_at(cycles, end)):
                self.reached.append(point)
                row = window.fractions_of(self.axes, point.values), point.state, rows[end][2]
                rows.insert(len(rows) if end else 0, row)
            elif not (is_proper or self.budget.spent):
                where = window.place_of(self.axes, cycles[end].place)
                self.problems.append(f"A curve of {name} could not be followed beyond {where}.")
        places, states, visible = map(np.array, zip(*rows, strict=True))
        if len(rows) > 1:
            self.curves.append(Curve(kind, window.values_of(self.axes, places), states, visible))

    def _bautin_at(self, cycles: list[Cycle], end: int) -> Point | None:
        last, largest = cycles[end], max(cycle.orbit.amplitude for cycle in cycles)
        if last.orbit.amplitude > max(SEED_AMPLITUDE, MAX_SHRINKING * largest):
            return None
        gaps = [
            np.abs(window.fractions_of(self.axes, point.values) - last.place).max()
            for point in self.bautin_points
        ]
        near = min(gaps, default=np.inf) < NEAR_BAUTIN
        return self.bautin_points[int(np.argmin(gaps))] if near else None


def _beside_bautin(family: Family, point: Point) -> Iterator[Cycle]:
    """Small cycles at a fold: grown from the Hopf point, then moved along the Hopf curve."""
    place, across = window.fractions_of(family.axes, point.values), np.array([0.0, 1.0])
    for along in (0, 1):
        held = float(place[1 - along])
        hopf = replace(point, kind="hopf", values=(point.values[along],))
        step = leave_hopf(family.solver(along, held), hopf)
        cycle = step and family.solve(step.orbit, step.heading, along, held)
        for _ in range(SEED_STEPS):
            if not cycle or cycle.orbit.amplitude > SEED_AMPLITUDE:
                break
            guess = cycle.orbit.moved(SEED_STEP * cycle.heading)
            cycle = family.solve(guess, cycle.heading, along, held)
            chart = cycle and cycle.orbit.amplitude > SEED_AMPLITUDE / 2 and Chart.at(family, cycle)
            if (
                chart
                and chart.gradient[1]
                and (found := chart.zero(0 * across, across, MAX_STEP / chart.unit))
            ):
                yield found[0]


def _follow(chart: Chart, sense: float) -> tuple[list[Cycle], bool]:
    """The cycles one way from a chart's origin, and whether the curve ended properly."""
    cycles, length = [chart.origin], FIRST_STEP
    while not chart.family.budget.spent:
        if abs(chart.sideways[-2]) > SWAP * chart.unit and (other := chart.swapped()):
            agreement = other.displacement(other.tangent) @ chart.displacement(chart.tangent)
            chart, sense = other, sense * (1.0 if agreement > 0 else -1.0)
        tangent, last = sense * chart.tangent, chart.origin
        heading = chart.displacement(tangent)
        room = window.room_ahead(last.place, heading)
        if (gap := room * np.abs(heading).max()) < window.AT_EDGE:
            return cycles, True
        room *= 1 - max(window.AT_EDGE / 2 / gap, AIMED_CORRECTION)
        change = last.orbit.parts_of(chart.move(tangent))[1]
        widest = int(np.ptp(last.orbit.nodes, axis=0).argmax())
        nodes = last.orbit.nodes[:, widest]
        shrinking = (change[nodes.argmin(), widest] - change[nodes.argmax(), widest]) / np.ptp(
            nodes
        )
        if shrinking > 0 and last.orbit.amplitude < SEED_AMPLITUDE / 2:
            return cycles, False
        pace = max(np.abs(heading).max() / MAX_FRACTION_STEP, shrinking / MAX_SHRINKING)
        length = min(length, room, 1 / max(pace, 1 / MAX_STEP))
        while (step := _advance(chart, sense, length)) is None:
            if (length := SHORTER * length) < MIN_STEP:
                return cycles, window.clearance(last.place) < window.NEAR_EDGE
        chart, correction = step
        length *= min(AIMED_CORRECTION / max(correction, AIMED_CORRECTION / LONGER), LONGER)
        if _has_halved(last, chart.origin):
            return cycles, True
        cycles.append(chart.origin)
        if len(cycles) > STILL_STEPS and _passes(cycles[-2:], cycles[0]) and _has_left(cycles):
            return [*cycles[:-1], cycles[0]], True
        recent = np.array([cycle.place for cycle in cycles[-STILL_STEPS:]])
        still = len(cycles) > STILL_STEPS and np.ptp(recent, axis=0).max() < STILL
        if still and _is_leaving(cycles):
            return cycles, True
    return cycles, False


def _advance(chart: Chart, sense: float, length: float) -> tuple[Chart, float] | None:
    """The next chart, and the correction as a share of the step."""
    offset, normal = length * sense * chart.tangent, chart.gradient / np.hypot(*chart.gradient)
    if (found := chart.zero(offset, normal, MAX_CORRECTION * length)) is None:
        return None
    cycle, correction = found
    miss = np.abs(cycle.place - chart.origin.place - chart.displacement(offset)).max()
    if miss > MAX_MISS or window.clearance(cycle.place) < 0:
        return None
    following = Chart.at(chart.family, cycle, chart.unit)
    if following is None or following.tangent @ chart.tangent < 0:
        return None
    return following, correction / length


def _passes(cycles: list[Cycle], cycle: Cycle) -> bool:
    path, periods = np.array([c.place for c in cycles]), np.array([c.orbit.period for c in cycles])
    return window.passes(path, periods, cycle.place, cycle.orbit.period, SAME_PERIOD)


def _has_left(cycles: list[Cycle]) -> bool:
    return bool(max(np.abs(c.place - cycles[0].place).max() for c in cycles) > MAX_FRACTION_STEP)


def _is_leaving(cycles: list[Cycle]) -> bool:
    """Whether the period grows or a species fades, as they do not where a curve has a cusp."""
    earlier, last = cycles[-STILL_STEPS], cycles[-1]
    fades = (np.abs(last.peak) < np.abs(earlier.peak) / 2).any()
    return bool(fades or last.orbit.period > (1 + MAX_STEP) * earlier.orbit.period)


def _has_halved(before: Cycle, after: Cycle) -> bool:
    """Whether a doubled cycle has passed through its parent, and would retrace its curve."""
    if after.floquet.within.size < 2:
        return False
    return bool((shift_difference(before.orbit) * shift_difference(after.orbit)).sum() < 0)


def _is_visible(cycle: Cycle) -> bool:
    """Whether every multiplier but the critical one is stable."""
    logs = cycle.floquet.within.real
    others = np.concatenate([np.delete(logs, np.abs(logs).argmin()), cycle.floquet.invasion])
    return bool((others < 0).all())
