"""The measures of noise, pushes and slow change, with the settings that a page starts from."""

import math

from nullcline.models.model import Scenario
from nullcline.solver.axis import Axis
from nullcline.solver.chance.ensembles import RUNS, SEED, ensemble
from nullcline.solver.chance.ramps import SPEED, Turnover, ramp, turnover
from nullcline.solver.chance.tipping import tippings
from nullcline.solver.structure.restriction import Restriction


def risk(scenario: Scenario, index: int) -> float:
    found = ensemble(scenario, RUNS, SEED)
    return math.nan if found.problem else float(found.extinct[-1, index])


def tipping_loss(restriction: Restriction, index: int) -> float:
    """As a share, at the equilibrium where the run ends."""
    end = restriction.own_limit_set()
    if restriction.totals or not (end.equilibrium and end.equilibrium.stable):
        return math.nan
    loss = tippings(restriction.system, tuple(end.state.tolist()))[index][0]
    return -loss.push / end.state[index] if loss and loss.kind == "tips" else math.nan


def there_and_back(scenario: Scenario, index: int, axis: Axis, trickle: float) -> Turnover:
    fixed = scenario.undisturbed.with_trial_values({axis.name: axis.low})
    found = ramp(fixed, axis, SPEED, trickle, False)
    return turnover(found, index) or Turnover(math.nan, math.nan, False)
