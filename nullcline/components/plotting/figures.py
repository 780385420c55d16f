"""Plotly figures as plain dictionaries, which cost a hundredth of `graph_objects`.

Colours are CSS variables, which the browser resolves for the theme in use.
"""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nullcline.components.links.settings import Interval
from nullcline.components.plotting.geometry import to_fractions
from nullcline.models.expressions.typeset import symbol_parts
from nullcline.models.model import Model
from nullcline.models.numbers import rounded
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.stability import Stability

Json = dict[str, Any]

INK, SOFT, FAINT, PAPER = (f"var(--{name})" for name in ("ink", "soft", "faint", "paper"))
# The fill of whatever marks the present state or value; and the colour of every cycle.
NOW, CYCLE = "var(--now)", "var(--cycle)"
SERIES_COLOURS = 8
GHOST_OPACITY = 0.27
DASHES = {Stability.STABLE: "solid", Stability.UNSTABLE: "dash", Stability.NEUTRAL: "dot"}


def colour(index: int) -> str:
    return f"var(--series-{index % SERIES_COLOURS})"


def species_colour(model: Model, name: str) -> str:
    return colour(list(model.variables).index(name))


def plain(text: str) -> str:
    """Plotly reads tags in labels, and templates in hover text."""
    return escape(text, quote=False).replace("%{", "%\u200b{")


def symbol_label(name: str) -> str:
    base, subscript = symbol_parts(name)
    return f"<i>{base}</i>" + (f"<sub>{subscript}</sub>" if subscript else "")


def quantity_label(model: Model, name: str) -> str:
    quantity = model.quantity(name)
    unit = f" ({plain(quantity.unit)})" if quantity.unit else ""
    return f"{plain(quantity.label)} {symbol_label(name)}{unit}".strip()


def time_label(model: Model, origin: float = 0.0) -> str:
    """`origin` is the data's own name for time 0."""
    since = f" since {rounded(origin, 7)}" if origin else ""
    return f"time{since}" + (f" ({plain(model.time.unit)})" if model.time.unit else "")


def line(
    uid: str,
    x: ArrayLike,
    y: ArrayLike,
    color: str,
    width: float = 2.0,
    dash: str = "solid",
    name: str = "",
    **more: Any,
) -> Json:
    """A line with a `name` stands in the legend and answers the pointer."""
    hover = {"hovertemplate": "%{x:.6g}, %{y:.6g}"} if name else {"hoverinfo": "skip"}
    return {
        "uid": uid,
        "type": "scatter",
        "mode": "lines",
        "x": np.asarray(x, dtype=float),
        "y": np.asarray(y, dtype=float),
        "line": {"color": color, "width": width, "dash": dash, "simplify": False},
        "name": plain(name),
        "showlegend": bool(name),
        **hover,
        **more,
    }


def curve(uid: str, points: Floats, color: str, *style: Any, **more: Any) -> Json:
    """A `line` through rows of points."""
    return line(uid, points[:, 0], points[:, 1], color, *style, **more)


def _coordinates(points: ArrayLike) -> tuple[Floats, Floats]:
    rows = np.asarray(points, dtype=float).reshape(-1, 2)
    return rows[:, 0], rows[:, 1]


def markers(
    uid: str,
    points: ArrayLike,
    color: str,
    fill: str | None = None,
    symbol: str = "circle",
    size: float = 10,
    name: str = "",
    hover: Sequence[str] = (),
    **more: Any,
) -> Json:
    x, y = _coordinates(points)
    outline = {"color": color, "width": 1.6}
    return {
        "uid": uid,
        "type": "scatter",
        "mode": "markers",
        "x": x,
        "y": y,
        "marker": {"color": fill or color, "size": size, "symbol": symbol, "line": outline},
        "name": plain(name),
        "showlegend": bool(name) and x.size > 0,
        "hovertext": [plain(text) for text in hover],
        "hoverinfo": "text" if hover else "skip",
        "cliponaxis": False,
        **more,
    }


def observed(model: Model, name: str, times: Floats, values: Floats, **more: Any) -> Json:
    """Measurements of one variable, each with a shape as well as a colour."""
    shape = ("circle", "square", "diamond")[list(model.variables).index(name) % 3]
    points, tint = np.column_stack([times, values]), species_colour(model, name)
    trace = markers(
        f"data-{name}", points, tint, PAPER, shape, 6, f"{model.label(name)}, data", **more
    )
    return trace | {"hoverinfo": "x+y"}


def ghosted(trace: Json) -> Json:
    """A line of the pinned scenario: broad and pale, behind the current ones."""
    style = trace["line"] | {"width": trace["line"]["width"] + 1.5}
    quiet = {"showlegend": False, "hoverinfo": "skip", "hovertemplate": ""}
    return trace | quiet | {"uid": f"ghost-{trace['uid']}", "line": style, "opacity": GHOST_OPACITY}


def ghost_key(label: str) -> Json:
    return key_entry(label, INK, 3.5) | {"opacity": GHOST_OPACITY}


def labels(
    uid: str,
    points: ArrayLike,
    texts: Sequence[str],
    color: str = INK,
    positions: Sequence[str] | str = "middle center",
    **more: Any,
) -> Json:
    x, y = _coordinates(points)
    return {
        "uid": uid,
        "type": "scatter",
        "mode": "text",
        "x": x,
        "y": y,
        "text": [plain(text) for text in texts],
        "textposition": positions,
        "textfont": {"color": color},
        "hoverinfo": "skip",
        "showlegend": False,
        "cliponaxis": False,
        **more,
    }


def key_entry(name: str, color: str = INK, width: float = 2.0, dash: str = "solid") -> Json:
    """A line that stands only in the legend."""
    return line(
        f"key-{len(name)}-{dash}-{width * 10:.0f}", [np.nan], [np.nan], color, width, dash, name
    )


def regions(
    uid: str,
    xs: Floats,
    ys: Floats,
    cells: np.ndarray,
    fills: Sequence[str],
    names: Sequence[str],
    stripes: Sequence[Sequence[str]] = (),
) -> Json:
    """Cells coloured by class. A negative class is left blank.

    `stripes` are each class's further colours, which `striped` draws and the legend shows.
    """
    more = stripes or [()] * len(fills)
    steps = [[(k + edge) / len(fills), fill] for k, fill in enumerate(fills) for edge in (0, 1)]
    return {
        "uid": uid,
        "type": "heatmap",
        "x": xs,
        "y": ys,
        "z": np.where(cells < 0, np.nan, cells).astype(np.float32),
        "zmin": -0.5,
        "zmax": len(fills) - 0.5,
        "colorscale": steps,
        "showscale": False,
        "hoverinfo": "skip",
        "meta": {
            "names": list(names),
            "classes": [[f, n, *s] for f, n, s in zip(fills, names, more, strict=True) if n],
        },
    }


def striped(uid: str, xs: Floats, ys: Floats, inside: np.ndarray, fill: str, layer: int) -> Json:
    """Stripes over some cells, whose edges are `xs` and `ys`. Each `layer` runs another way."""
    boxes = [
        np.array([xs[[a, b, b, a, a]], ys[[row, row, row + 1, row + 1, row]]]).T
        for row, flags in enumerate(inside)
        for a, b in ((run.start, run.stop - 1) for run in runs_where(flags))
    ]
    shape, solidity = "/\\|-"[layer % 4], 0.3 if layer else 0.5
    pattern = {"shape": shape, "fgcolor": fill, "bgcolor": "rgba(0,0,0,0)", "solidity": solidity}
    return curve(uid, joined(boxes), fill, 0, fill="toself", fillpattern=pattern | {"size": 10})


def axis(title: str, interval: Interval | None, log: bool = False, **more: Any) -> Json:
    settings: Json = {"title": {"text": title}, "type": "log" if log else "linear", **more}
    if interval:
        settings["range"] = [math.log10(end) for end in interval] if log else list(interval)
    return settings


def figure(data: Iterable[Json], summary: str, **layout: Any) -> Json:
    """`summary` describes the plot to someone who cannot see it."""
    return {"data": list(data), "layout": layout, "summary": summary}


def joined(pieces: Iterable[Floats], columns: int = 2) -> Floats:
    """Rows of several pieces with a gap between each two, so that one trace draws them all."""
    gap = np.array([[np.nan] * columns])
    return np.concatenate([part for piece in pieces for part in (piece, gap)] or [gap])


def runs_where(keep: np.ndarray) -> list[slice]:
    """For a flag on each step between points, the runs of points whose steps are all flagged."""
    edges = np.flatnonzero(np.diff(keep, prepend=False, append=False))
    return [slice(start, end + 1) for start, end in edges.reshape(-1, 2)]


def padded(low: float, high: float, from_zero: bool = False, margin: float = 0.08) -> Interval:
    """An axis range round some values. From zero, it leaves room for markers on the axis."""
    if from_zero:
        # On a ladder of sizes, so that a small change leaves the axis as it is.
        top = high * (1 + margin) if high > 1e-200 else 1.0
        step = 10 ** math.floor(math.log10(top) - 0.3) / 2
        top = math.ceil(top / step) * step
        return -0.03 * top, top
    size = max(abs(low), abs(high))
    spread = high - low if high - low > 1e-7 * size else 0.1 * size or 1.0
    return low - margin * spread, high + margin * spread


def within(points: Floats, window: tuple[Interval, Interval]) -> np.ndarray:
    low, high = np.array(window).T
    return np.asarray(((points >= low) & (points <= high)).all(axis=1))


def fractions_of(points: Floats, window: tuple[Interval, Interval]) -> Floats:
    return to_fractions(np.ascontiguousarray(points, float), np.array(window, float))
