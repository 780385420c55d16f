"""Plots of several strips over one horizontal axis, and lines that lie on one another."""

from collections.abc import Sequence

import numpy as np

from nullcline.components.plotting import figures
from nullcline.components.plotting.figures import Json
from nullcline.solver.axis import Axis

# Between two strips, as a share of the plot's height.
GAP = 0.07
# Two lines coincide where they are this close, as a share of the plot's height: about a pixel.
TOUCHING = 0.008
# Over a shorter share of the plot's width they merely cross.
CROSSING = 0.12
# What is hidden is drawn so much wider for each line over it, up to three.
WIDER, MOST_WIDENED = 3.4, 3
# At these shares of the width, a quick look decides whether to compare two lines in full.
_PROBES = np.arange(CROSSING / 4, 1, CROSSING / 2)


def strip_domains(weights: Sequence[float]) -> list[tuple[float, float]]:
    """From the top down."""
    gap = min(GAP, 0.25 / len(weights))
    top, domains = 1.0, []
    for weight in weights:
        height = weight / sum(weights) * (1 - gap * (len(weights) - 1))
        domains.append((max(top - height, 0.0), top))
        top -= height + gap
    return domains


def strip_suffix(k: int) -> str:
    """Plotly calls its vertical axes y, y2, y3."""
    return str(k + 1) if k else ""


def underlays(lines: Sequence[Json], across: tuple[float, float], up: Axis) -> list[Json]:
    """A wider copy of each stretch of a graph that later ones cover, to show on both sides."""
    width = across[1] - across[0]
    places = across[0] + width * _PROBES
    heights = up.fraction([np.interp(places, line["x"], line["y"]) for line in lines])
    touches = np.abs(heights[:, None] - heights) < TOUCHING
    if np.count_nonzero(touches) == np.isfinite(heights).sum():  # each touches only itself
        return []
    suspects = np.asarray((touches[..., 1:] & touches[..., :-1]).any(axis=2))
    traces = []
    for k, line in enumerate(lines):
        covering = [
            over
            for over, suspect in zip(lines[k + 1 :], suspects[k, k + 1 :], strict=True)
            if suspect
        ]
        if not covering:
            continue
        x, y = line["x"], line["y"]
        gaps = [up.fraction(y) - up.fraction(np.interp(x, o["x"], o["y"])) for o in covering]
        hidden = np.abs(gaps).min(axis=0) < TOUCHING
        runs = figures.runs_where(hidden[1:] & hidden[:-1])
        if pieces := [
            np.column_stack([x[r], y[r]]) for r in runs if np.ptp(x[r]) > CROSSING * width
        ]:
            stroke = line["line"]["width"] + WIDER * min(len(covering), MOST_WIDENED)
            style, on = (line["line"]["color"], stroke), line.get("yaxis", "y")
            traces.append(
                figures.curve(f"under-{line['uid']}", figures.joined(pieces), *style, yaxis=on)
            )
    return traces
