"""Searching a challenge's sliders for the solutions that students will meet.

Each free slider is swept alone, from the step's own values and from the given solution; seeded
random positions cover their combinations. The first solution on the way from the start to another
is then found by bisection, since that is the one that a drag reaches. A solution in a region
narrower than the samples can be missed.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from nullcline.models.model import Scenario
from nullcline.models.papers.teaching_schema import Challenge
from nullcline.solver.axis import Axis
from nullcline.solver.kernels.base import Floats

SWEEP, RANDOM = 21, 40
# So many solutions are traced back towards the start, each with so many halvings.
TRACED, HALVINGS = 6, 10
# A drag gives no more digits.
DIGITS = 4


def solutions(
    challenge: Challenge, start: Scenario, solves: Callable[[Scenario], bool]
) -> Iterator[Scenario]:
    quantities = {name: start.model.quantity(name) for name in challenge.free}
    axes = [Axis(name, *q.slider_range, q.log) for name, q in quantities.items()]

    def place_of(values: Mapping[str, float]) -> Floats:
        with np.errstate(all="ignore"):
            return np.clip(np.nan_to_num([axis.fraction(values[axis.name]) for axis in axes]), 0, 1)

    def scenario_at(place: Floats) -> Scenario:
        pairs = zip(axes, place, origin, strict=True)
        moved = {a.name: float(f"{a.value(x):.{DIGITS}g}") for a, x, given in pairs if x != given}
        return start.with_trial_values(moved)

    origin, known = place_of(start.values), place_of(start.values | challenge.solution)
    places = [
        np.where(np.arange(len(axes)) == k, x, base)
        for base in (origin, known)
        for k in range(len(axes))
        for x in np.linspace(0, 1, SWEEP)
    ]
    places += list(np.random.default_rng(0).random((RANDOM * (len(axes) - 1), len(axes))))
    found = [known, *(p for p in np.unique(places, axis=0) if solves(scenario_at(p)))]
    yield from map(scenario_at, found[1:])
    for inside in found[:: 1 + len(found) // TRACED]:
        outside = origin
        for _ in range(HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if solves(scenario_at(middle)) else (inside, middle)
        if solves(nearest := scenario_at(inside)):
            yield nearest
