"""A run during which a parameter crosses a range slowly, and comes back.

The parameter becomes a function of time, so this is one ordinary run. It first rests at the near
end, for the scenario's span. Immigrants arrive at a constant rate in each population that would
otherwise stay at 0. A run leaves a branch some way after its bifurcation, and the further the
faster it goes (Kuehn, Multiple Time Scale Dynamics, 2015).

Sizes alone do not show whether a species is there: a peak may be what is left of a large start, or
only immigrants. So a loss or a return is reported only if the limit sets of the system without
immigrants bear it out. Where they cannot be decided, nothing is reported.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nullcline.models.model import Model, Scenario
from nullcline.models.schema import Display, Noise, Quantity
from nullcline.solver.axis import Axis
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import MODELS_KEPT, Dynamics
from nullcline.solver.integration.endings import Ending
from nullcline.solver.integration.rules import populations_of
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.forcing import forced_limit_set
from nullcline.solver.structure.restriction import Restriction
from nullcline.solver.structure.scales import SMALLEST

# Ranges crossed in one time span; and immigrants in a unit of time, as a share of a typical size.
SPEED, TRICKLE = 0.02, 1e-6
# Over a longer span than this the usual trickle is less, or it would add up to a population.
LONG_SPAN = 1000.0
# A population is scarce below this share of its greatest size.
SCARCE = 0.01
# A spell of scarcity is a loss if it lasts this share of a crossing, and so many times any other.
LASTING, OUTSTANDING = 0.03, 3.0
# A lost species' return is looked for at its peak in each of so many stretches of the run.
STRETCHES = 4


@dataclass(frozen=True)
class Ramp:
    scenario: Scenario
    axis: Axis
    # At each sample: from 0 at the start, through 1 at the turn, to 2; the parameter; the state.
    progress: Floats
    values: Floats
    states: Floats
    # The populations that get immigrants.
    species: tuple[int, ...]
    ending: Ending
    # The variable to blame for that.
    culprit: int


class Turnover(NamedTuple):
    """The parameter's values where a population is lost and where it arrives. NaN if it is not."""

    lost: float
    arrives: float
    # Whether it is there at the start, and so is lost first.
    resident: bool


def usual_trickle(model: Model) -> float:
    # Without a range, only its start shows that a variable is tiny.
    least = min(
        v.value if not v.range and 0 < v.value < SMALLEST * v.scale else v.scale
        for v in model.variables.values()
    )
    return float(f"{TRICKLE * least * min(1.0, LONG_SPAN / model.time.value):.0e}")


@cached
def ramp(scenario: Scenario, axis: Axis, speed: float, trickle: float, downward: bool) -> Ramp:
    model, dynamics = scenario.model, Dynamics(scenario.frozen_at())
    living = populations_of(scenario, dynamics) & dynamics.factored
    species = tuple(np.flatnonzero(living).tolist())
    ramped, prefix = _ramped(model, model.digest, axis.name, axis.log, species if trickle else ())
    rest, crossing = scenario.span, scenario.span / speed
    ends = (axis.high, axis.low) if downward else (axis.low, axis.high)
    own = {"near": ends[0], "far": ends[1], "turn": rest + crossing, "crossing": crossing}
    own |= {"trickle": trickle}
    values = scenario.values | {prefix + name: value for name, value in own.items()}
    system = ramped.defaults().with_trial_values(ramped.own(values)).frozen_at()
    run = integrate(
        Dynamics(system), np.array(scenario.start), rest + 2 * crossing, running_clock=True
    )
    times = np.union1d(run.times, rest + crossing * np.linspace(0, 2, 201))
    times = times[(rest <= times) & (times <= run.times[-1])]
    states = np.column_stack([np.interp(times, run.times, x) for x in run.states.T])
    progress = (times - rest) / crossing
    share = 1 - np.abs(progress - 1)
    path = axis.value(1 - share if downward else share)
    return Ramp(scenario, axis, progress, path, states, species, run.ending, run.culprit)


def is_lost_at_rest(found: Ramp, index: int) -> bool:
    """Whether it dies out before the parameter moves, and never holds its own again."""
    sizes = found.states[:, index]
    if found.ending is not Ending.COMPLETE:
        return False
    if not sizes.max() < SCARCE * found.scenario.start[index]:
        return False
    if _level(found, 0, index) != 0:
        return False
    for rows in np.array_split(np.arange(sizes.size), STRETCHES):
        level = _level(found, peak := int(rows[sizes[rows].argmax()]), index)
        if not (level == 0 or sizes[peak] < SCARCE * level):
            return False
    return True


def turnover(found: Ramp, index: int) -> Turnover | None:
    """None for a population that is there throughout or never, whatever its troughs."""
    sizes = found.states[:, index]
    if found.ending is not Ending.COMPLETE or not sizes.max() > 0:
        return None
    if not (change := _long_spell(found, sizes)):
        return None
    level = _level(found, int(sizes.argmax()), index)
    return change if SCARCE * level <= sizes.max() <= level / SCARCE else None


def _level(found: Ramp, row: int, index: int) -> float:
    """Its greatest size in the long run, if the parameter and the immigrants stopped at a sample.

    That is 0 if it would die out, and NaN if it cannot be told.
    """
    held = found.scenario.with_trial_values({found.axis.name: found.values[row]})
    restriction = Restriction(replace(held, start=tuple(found.states[row].tolist())))
    if not held.model.depends_on_time:
        end = restriction.own_limit_set()
    elif restriction.forcing_period:
        end = forced_limit_set(restriction.whole, restriction.scenario.start)
    else:
        return np.nan
    return float(end.high[index] * end.present[index]) if end.high.size else np.nan


def _long_spell(found: Ramp, sizes: Floats) -> Turnover | None:
    (rows,) = (sizes > SCARCE * sizes.max()).nonzero()
    spells = np.diff([0.0, *found.progress[rows], 2.0])
    places = np.array([np.nan, *found.values[rows], np.nan])
    others = np.sort(spells)[-3] if spells.size > 2 else 0.0
    long = spells > max(LASTING, OUTSTANDING * others)
    if long[0]:
        lost = places[-2] if long[-1] else np.nan
        return None if long[1:-1].any() else Turnover(float(lost), float(places[1]), False)
    if long.sum() != 1:
        return None
    k = int(long.argmax())
    return Turnover(float(places[k]), float(places[k + 1]), True)


@lru_cache(MODELS_KEPT)
def _ramped(
    model: Model, digest: str, name: str, log: bool, species: tuple[int, ...]
) -> tuple[Model, str]:
    """With the prefix of its new parameters. `digest` tells apart models with other defaults."""
    source, p = model.source, model.unused_prefix("ramp_")
    share = f"max(0, 1 - abs(t - {p}turn)/{p}crossing)"
    path = f"{p}near*({p}far/{p}near)^{share}" if log else f"{p}near + ({p}far - {p}near)*{share}"
    added = [p + word for word in ("near", "far", "turn", "crossing", "trickle")]
    changes = {
        "equations": {
            x: f"{p}trickle + {p}rate_{i}" if i in species else text
            for i, (x, text) in enumerate(source.equations.items())
        },
        "definitions": source.definitions
        | {name: path}
        | {f"{p}rate_{i}": text for i, text in enumerate(source.equations.values())},
        "parameters": {n: q for n, q in source.parameters.items() if n != name}
        | dict.fromkeys(added, Quantity(value=1)),
        "display": Display(),
        "presets": {},
        "events": (),
        "noise": Noise(wiener=source.noise.wiener),
    }
    return Model(source.model_copy(update=changes)), p
