"""The scenario as a file to take away."""

import numpy as np

from nullcline.components.links.state import State
from nullcline.components.panels import framing
from nullcline.components.panels.reply import Reply, Request
from nullcline.models.formats.api_script import api_script
from nullcline.models.formats.exporting import scipy_script, xpp_file
from nullcline.models.formats.files import model_as_toml, model_from_toml
from nullcline.models.papers.catalogue import PAPERS_FOLDER
from nullcline.solver.chance.sampling import noisy_populations
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.rules import populations_of
from nullcline.solver.integration.trajectory import longest_step

STEPS_BETWEEN_JUMPS = 200


def exported_file(state: State, request: Request) -> Reply:
    scenario, runs = state.scenario, framing.runs_of(state)
    populations: list[str] = []
    if request.name in ("py", "ode") and (scenario.disturbances.jumps or scenario.is_noisy):
        # As the model's own, the events bring along the definitions that they need.
        scenario = model_from_toml(model_as_toml(state.model, scenario), "The model").defaults()
        # The script has no noise.
        if request.name == "ode" and scenario.is_noisy:
            flags = noisy_populations(scenario)
        else:
            flags = populations_of(scenario, Dynamics(scenario.frozen_at()))
        populations = [name for name, on in zip(state.model.variables, flags, strict=True) if on]
    if request.name == "api":
        axis, variant = state.diagram.axis, state.variant
        # A lecturer's own paper is not on the student's machine.
        bundled = variant.paper.folder and variant.paper.folder.parent == PAPERS_FOLDER
        vary = (axis.name, axis.low, axis.high) if axis else None
        text = api_script(
            scenario,
            variant.path if bundled else "",
            vary,
            {"runs": state.chance.runs, "seed": state.chance.seed},
        )
    elif request.name == "py":
        run, step = runs[0], longest_step(state.model, scenario.span)
        jumps = [(jump.time, jump.events, jump.lost) for jump in run.jumps]
        text = scipy_script(
            scenario, run.stiff, step, run.switches.tolist(), run.slid, jumps, populations
        )
    elif request.name == "ode":
        pairs = zip(state.phase.names[:2], framing.indexes_of(state), strict=False)
        window = {name: framing.extent(state, runs, i) for name, i in pairs}
        gaps = np.diff([0.0, *(jump.time for jump in runs[0].jumps)])
        step = gaps[gaps > 0].min(initial=np.inf) / STEPS_BETWEEN_JUMPS
        text = xpp_file(scenario, runs[0].stiff, window, populations, step)
    else:
        text = model_as_toml(state.model, scenario)
    return Reply(extra={"text": text})
