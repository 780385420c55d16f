"""Basins of attraction, shaded under the phase portrait."""

import numpy as np

from nullcline.components.links.state import State
from nullcline.components.panels import framing, words
from nullcline.components.panels.reply import Hold, Reply, Request
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import Json
from nullcline.components.plotting.labelling import region_middles
from nullcline.components.plotting.outcome_colours import outcome_fills
from nullcline.models.errors import InputError
from nullcline.models.model import Model
from nullcline.solver.long_run.basins import Basins
from nullcline.solver.long_run.regimes import Outcome, outcome_kind
from nullcline.solver.phase_space.plane import Plane

SIZES = (18, 80)


def basin_layer(state: State, request: Request) -> Reply:
    plane = basin_plane(state, request.hold)
    found = state.restriction.long_run()[0]
    if found.closed_orbits and not found.attractors:
        return Reply(
            layers={"phase-portrait": []},
            slots={"basins-note": "Closed orbits attract nothing, so there are no basins."},
        )
    stage = min(request.stage, len(SIZES) - 1)
    traces = basin_traces(
        state.model, state.restriction.basins(plane, SIZES[stage]), not state.restriction.totals
    )
    pending = "Refining the basins…" if stage == 0 else ""
    return Reply(
        layers={"phase-portrait": traces},
        slots={"basins-note": state.restriction.left_out},
        pending=pending,
    )


def basin_plane(state: State, hold: Hold | None = None) -> Plane:
    if len(state.phase.names) != 2:
        raise InputError("Basins are drawn in a plane of two variables.")
    return framing.plane_of(state, framing.runs_of(state), hold or Hold())


def basin_traces(model: Model, found: Basins, species: bool = True) -> list[Json]:
    present = np.unique(found.cells[found.cells >= 0]).tolist()
    letters = {
        k: "?" if found.limit_sets[k].kind == "undecided" else chr(ord("A") + n)
        for n, k in enumerate(present)
    }
    names = words.limit_set_names(model, found.limit_sets, species)
    (fills,) = outcome_fills(
        [[Outcome(outcome_kind(each), tuple(each.present.tolist())) for each in found.limit_sets]]
    )
    keyed = [f"{letters[k]}: {name}" if k in letters else "" for k, name in enumerate(names)]
    middles = region_middles(found.cells, present)
    where = [[found.xs[column], found.ys[row]] for row, column in middles.values()]
    return [
        figures.regions("basins", found.xs, found.ys, found.cells, fills, keyed),
        figures.labels("basin-letters", where, [letters[k] for k in middles], figures.SOFT),
    ]
