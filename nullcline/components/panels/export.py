"""The scenario as a file to take away."""

from nullcline.components.links.state import State
from nullcline.components.panels import framing
from nullcline.components.panels.reply import Reply, Request
from nullcline.models.formats.api_script import api_script
from nullcline.models.formats.exporting import scipy_script, xpp_file
from nullcline.models.formats.files import model_as_toml
from nullcline.models.papers.catalogue import PAPERS_FOLDER
from nullcline.solver.integration.trajectory import longest_step


def exported_file(state: State, request: Request) -> Reply:
    scenario, runs = state.scenario, framing.runs_of(state)
    if request.name == "api":
        axis, variant = state.diagram.axis, state.variant
        # A lecturer's own paper is not on the student's machine.
        bundled = variant.paper.folder and variant.paper.folder.parent == PAPERS_FOLDER
        vary = (axis.name, axis.low, axis.high) if axis else None
        text = api_script(scenario, variant.path if bundled else "", vary)
    elif request.name == "py":
        run, step = runs[0], longest_step(state.model, scenario.span)
        text = scipy_script(scenario, run.stiff, step, run.switches.tolist(), run.slid)
    elif request.name == "ode":
        pairs = zip(state.phase.names[:2], framing.indexes_of(state), strict=False)
        text = xpp_file(
            scenario, runs[0].stiff, {n: framing.extent(state, runs, i) for n, i in pairs}
        )
    else:
        text = model_as_toml(state.model, scenario)
    return Reply(extra={"text": text})
