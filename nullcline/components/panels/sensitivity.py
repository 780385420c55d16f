"""Morris screening over time."""

import numpy as np

from nullcline.components.links.state import State
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.panels.words import screening_notes
from nullcline.components.phrasing import listed, number
from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import Json
from nullcline.components.text import symbol, table
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.solver.inference.sensitivity import PATHS, Screening, morris
from nullcline.solver.kernels.base import Floats

NAMED = 6
FIRST_PATHS = 6
_DASHES = ("solid", "dash", "dot")


def sensitivity_panel(state: State, request: Request) -> Reply:
    model, view = state.model, state.morris
    found = morris(
        state.scenario, view.show, view.spread / 100, PATHS if request.stage else FIRST_PATHS
    )
    order, plots = found.by_influence, sensitivity_figures(state, found)
    rows = [
        [
            symbol(found.parameters[k]),
            model.parameters[found.parameters[k]].label,
            *(
                number(x, 3)
                for x in (found.mu_star[k].mean(), found.mu_star[k, -1], found.sigma[k, -1])
            ),
        ]
        for k in order
    ]
    head = ["Parameter", "Meaning", "μ*, mean over time", "μ* at the end", "σ at the end"]
    slots = {
        "sensitivity-note": " ".join(screening_notes(found, view.spread)),
        "sensitivity-table": table(head, rows),
    }
    return Reply(plots, slots=slots, pending="" if request.stage else "Adding more paths…")


def sensitivity_figures(state: State, found: Screening) -> dict[str, Json]:
    order, label = found.by_influence, state.model.label(state.morris.show)
    return {
        "mu-star": _plot(
            state, found, order, found.mu_star, f"<i>μ</i>*: effect on {figures.plain(label)}"
        ),
        "sigma": _plot(state, found, order, found.sigma, "<i>σ</i>: how much the effect varies"),
    }


def _plot(state: State, found: Screening, order: list[int], values: Floats, title: str) -> Json:
    names = [plain_symbol(found.parameters[k]) for k in order]
    rest = figures.joined(np.column_stack([found.times, values[k]]) for k in order[NAMED:])
    data = [
        figures.line(
            f"effect-{found.parameters[k]}",
            found.times,
            values[k],
            figures.colour(n),
            2.2,
            _DASHES[n % 3],
            names[n],
        )
        for n, k in enumerate(order[:NAMED])
    ]
    data.append(
        figures.curve("others", rest, figures.FAINT, 1, name="others" if order[NAMED:] else "")
    )
    return figures.figure(
        data,
        f"Sensitivity over time. Most influential: {listed(names[:3])}.",
        xaxis=figures.axis(figures.time_label(state.model), (0.0, state.scenario.span)),
        yaxis=figures.axis(title, figures.padded(0.0, float(values.max()), from_zero=True)),
    )
