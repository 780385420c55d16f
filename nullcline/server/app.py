"""Builds the Dash app."""

import hashlib
import mimetypes
import os
import re
from pathlib import Path
from typing import Any

import plotly
from dash import Dash, Input, Output
from flask import Response, send_file

from nullcline.components.layout.shell import INDEX, page_at, shell
from nullcline.components.links.checking import check_settings
from nullcline.models.errors import InputError
from nullcline.models.papers.catalogue import PAPERS_FOLDER, papers
from nullcline.server import http
from nullcline.server.cache_store import install_store
from nullcline.server.routes import api

_ASSETS = Path(__file__).parents[1] / "assets"
# The whole of Plotly, loaded only for the 3D view. The assets hold its 2D part.
_PLOTLY_JS = Path(plotly.__file__).parent / "package_data" / "plotly.min.js"
_PLOTLY_PATH = f"/vendor/plotly-{plotly.__version__}.min.js"
# Dash's tables, and its support for browsers too old for our own scripts.
_UNUSED_SCRIPT = re.compile(r'<script src="[^"]*/dash/(deps/polyfill|dash_table/)[^"]*"></script>')

# Python takes these from Windows' registry, where some programs call a script plain text. Browsers
# then refuse to run it.
_MEDIA_TYPES = {
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".css": "text/css",
    ".woff2": "font/woff2",
    ".ico": "image/vnd.microsoft.icon",
}


class _App(Dash):
    def interpolate_index(self, *parts: Any, **named: Any) -> str:
        return _UNUSED_SCRIPT.sub("", super().interpolate_index(*parts, **named))


def url_prefix() -> str:
    """Where a reverse proxy mounts the app, such as /nullcline; or "" for the root."""
    prefix = f"/{os.environ.get('NULLCLINE_PREFIX', '').strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/[\w.~-]+)*", prefix, re.ASCII):
        raise InputError("NULLCLINE_PREFIX must be a plain path, such as /nullcline.")
    return prefix


def create_app() -> Dash:
    prefix = url_prefix()
    install_store()
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    contents = b"".join(path.read_bytes() for path in sorted(_ASSETS.rglob("*.*")))
    assets = f"assets/{hashlib.sha256(contents).hexdigest()[:12]}"
    # Otherwise each module is asked for only once the one that imports it has arrived.
    preloads = "".join(
        f'<link rel="modulepreload" href="{prefix}/{assets}/js/{path.name}">'
        for path in sorted(_ASSETS.glob("js/*.mjs"))
    )
    app = _App(
        __name__,
        title="Nullcline",
        assets_folder=str(_ASSETS),
        update_title=None,
        index_string=INDEX.replace("</head>", f"{preloads}</head>"),
        routes_pathname_prefix="/",
        requests_pathname_prefix=f"{prefix}/",
        assets_url_path=assets,
        # main.mjs loads these itself.
        assets_path_ignore=["^js$", "^vendor$"],
        enable_mcp=False,
        meta_tags=[
            {"name": "viewport", "content": "width=device-width, initial-scale=1"},
            {"name": "plotly-3d", "content": prefix + _PLOTLY_PATH},
        ],
    )
    for paper in papers().values():
        if paper.folder and paper.folder.parent != PAPERS_FOLDER:
            check_settings(paper)
    app.layout = shell()
    app.callback(Output("page", "children"), Input("route", "data"), prevent_initial_call=True)(
        page_at
    )
    app.server.register_blueprint(api)
    app.server.add_url_rule(_PLOTLY_PATH, "plotly", lambda: send_file(_PLOTLY_JS))
    app.server.add_url_rule("/healthz", "healthz", lambda: Response("ok", mimetype="text/plain"))
    http.configure(app, prefix, versioned=(f"/{assets}/", _PLOTLY_PATH))
    return app
