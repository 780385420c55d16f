"""Builds the Dash app."""

from pathlib import Path

import plotly
from dash import Dash, Input, Output
from flask import Flask, Response, request, send_file

from nullcline.components.api import api
from nullcline.components.shell import INDEX, page_at, problem_with, shell

MAX_REQUEST_BYTES = 200_000
_PLOTLY_JS = Path(plotly.__file__).parent / "package_data" / "plotly.min.js"
_YEAR = 365 * 24 * 3600


def create_app() -> Dash:
    server = Flask(__name__)
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    server.register_blueprint(api)
    plotly_path = f"/vendor/plotly-{plotly.__version__}.min.js"
    server.add_url_rule(plotly_path, "plotly", lambda: send_file(_PLOTLY_JS, max_age=_YEAR))
    server.add_url_rule("/healthz", "healthz", lambda: Response("ok", mimetype="text/plain"))
    server.after_request(_mark_missing_pages)

    app = Dash(
        __name__,
        server=server,
        title="Nullcline",
        update_title=None,
        index_string=INDEX,
        # main.mjs imports the rest.
        assets_path_ignore=["^js$"],
        meta_tags=[
            {"name": "viewport", "content": "width=device-width, initial-scale=1"},
            {"name": "plotly-js", "content": plotly_path},
        ],
    )
    app.layout = shell()
    app.callback(Output("page", "children"), Input("route", "data"), prevent_initial_call=True)(
        page_at
    )
    return app


def _mark_missing_pages(response: Response) -> Response:
    """Dash answers every unknown address with the app, and status 200."""
    path = (request.view_args or {}).get("path")
    if (
        path
        and request.endpoint
        and request.endpoint.endswith("<path:path>")
        and problem_with(path)
    ):
        response.status_code = 404
    return response
