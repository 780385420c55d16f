"""The food web, with each eater above what it eats."""

import numpy as np

from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import Json
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.model import Model
from nullcline.models.schema import Arrow
from nullcline.solver.kernels.base import Floats

FOOD_WEB_CAPTION = "Solid arrows run from food to eater. Grey foods are not variables of the model."
_STYLES = {
    "feeds": ("eaten by", figures.INK, "solid"),
    "harms": ("hinders", figures.colour(1), "dash"),
    "helps": ("helps", figures.colour(2), "dot"),
}
# The fraction of an arrow's length that is left clear at each end.
_CLEARANCE = 0.2


def food_web(model: Model) -> Json:
    arrows = model.display.web
    places = _places(model, arrows)
    data = []
    for k, arrow in enumerate(arrows):
        name, colour, dash = _STYLES[arrow.kind]
        path = _path(places[arrow.source], places[arrow.target], arrow.kind != "feeds")
        first = all(other.kind != arrow.kind for other in arrows[:k])
        trace = figures.curve(f"arrow-{k}", path, colour, 2, dash, name if first else "")
        data.append(trace | {"hoverinfo": "skip", "hovertemplate": ""})
        for tip in (path[-2:], path[1::-1])[: 1 + arrow.both_ways]:
            head = {"symbol": "arrow", "angleref": "previous", "size": [0, 14], "color": colour}
            data.append(
                figures.markers(f"head-{k}-{len(data)}", tip, colour)
                | {"marker": head | {"line": {"width": 0}}}
            )
        if arrow.label:
            middle, level = path[len(path) // 2], abs(path[0, 1] - path[-1, 1]) < 0.1
            side = (
                "top center"
                if level
                else "middle left"
                if middle[0] < path[[0, -1], 0].mean() - 1e-6
                else "middle right"
            )
            data.append(figures.labels(f"label-{k}", middle, [f"  {arrow.label}  "], colour, side))
    annotations = []
    for name, (x, y) in places.items():
        known = name in model.variables
        colour = figures.species_colour(model, name) if known else figures.SOFT
        text = f"{model.variables[name].label} {plain_symbol(name)}" if known else name
        box = {"bordercolor": colour, "borderwidth": 2, "borderpad": 7, "bgcolor": figures.PAPER}
        annotations.append({"x": x, "y": y, "text": figures.plain(text), "showarrow": False, **box})
    top = max(y for _, y in places.values())
    summary = "Food web. " + " ".join(
        f"{_word(model, a.source)} {_STYLES[a.kind][0]} {_word(model, a.target)}." for a in arrows
    )
    hidden = {"visible": False, "fixedrange": True}
    axes = {
        "xaxis": hidden | {"range": [-1.6, 1.6]},
        "yaxis": hidden | {"range": [-0.25, top + 0.35]},
    }
    return figures.figure(data, summary, annotations=annotations, **axes) | {"heading": "Food web"}


def _word(model: Model, name: str) -> str:
    return model.label(name) if name in model.variables else name


def _places(model: Model, arrows: tuple[Arrow, ...]) -> dict[str, Floats]:
    ends = [end for arrow in arrows for end in (arrow.source, arrow.target)]
    levels = dict.fromkeys([*model.variables, *ends], 0)
    meals = [arrow for arrow in arrows if arrow.kind == "feeds"]
    for _ in levels:
        for meal in meals:
            levels[meal.target] = min(
                max(levels[meal.target], levels[meal.source] + 1), len(levels)
            )
    places: dict[str, Floats] = {}
    for level in sorted(set(levels.values()), reverse=True):
        # Under the mean of its eaters, so that arrows seldom cross.
        def below_eaters(name: str, places: dict[str, Floats] = places) -> float:
            eaters = [places[m.target][0] for m in meals if m.source == name and m.target in places]
            return float(np.mean(eaters)) if eaters else 0.0

        row = sorted((name for name in levels if levels[name] == level), key=below_eaters)
        width = min(0.6 * (len(row) - 1), 1.1)
        places |= {
            n: np.array([x, level])
            for n, x in zip(row, np.linspace(-width, width, len(row)), strict=True)
        }
    return places


def _path(source: Floats, target: Floats, bowed: bool) -> Floats:
    chord = target - source
    clearance = _CLEARANCE / max(abs(chord[1]), 0.7 * abs(chord[0]), 0.5)
    s = np.linspace(clearance, 1 - clearance, 21)[:, None]
    outwards = (
        np.array([0.0, 0.3])
        if chord[1] == 0
        else np.array([1.0 if source[0] >= 0 else -1.0, 0.0]) * abs(chord[1])
    )
    return np.asarray(source + s * chord + bowed * s * (1 - s) * outwards)
