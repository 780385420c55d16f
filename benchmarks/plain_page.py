"""The peer for dragging: a plain Dash page whose callback returns our own three figures.

Run as `python -m benchmarks.plain_page PORT PAPER PARAMETER`.
"""

import logging
import sys
from typing import Any

from dash import Dash, Input, Output, dcc, html
from waitress import serve

from nullcline.components.links.state import read_link
from nullcline.components.panels.bifurcation import bifurcation
from nullcline.components.panels.frame import frame
from nullcline.components.panels.reply import Request


def _literal(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_literal(item) for item in value]
    return "#456" if isinstance(value, str) and value.startswith("var(") else value


def main(port: str, path: str, name: str) -> None:
    low, high = (parameter := read_link(path, "").model.parameters[name]).slider_range
    slider = dcc.Slider(
        low,
        high,
        (high - low) / 1000,
        value=parameter.value,
        marks=None,
        id="slider",
        updatemode="drag",
    )
    graphs = [dcc.Graph(id=f"graph-{k}", style={"width": 440, "height": 400}) for k in range(3)]
    app = Dash(__name__, assets_folder="none", health_endpoint="healthz")
    app.layout = html.Div(
        [html.Div(slider, style={"width": 260}), html.Div(graphs, style={"display": "flex"})]
    )

    @app.callback([Output(graph, "figure") for graph in graphs], Input(slider, "value"))
    def redraw(value: float) -> list[dict[str, Any]]:
        state, request = read_link(path, f"{name}={value}"), Request(path=path, stage=1)
        plots = [
            *frame(state, request).plots.values(),
            bifurcation(state, request).plots["bifurcation"],
        ]
        cursor = {"type": "line", "x0": value, "x1": value, "y0": 0, "y1": 1, "yref": "paper"}
        plots[2]["layout"]["shapes"] = [cursor]
        return [
            _literal({"data": p["data"], "layout": p["layout"] | {"margin": {}}}) for p in plots
        ]

    # The hand outruns this page, and waitress would say so at every move.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    serve(app.server, host="127.0.0.1", port=int(port), _quiet=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
