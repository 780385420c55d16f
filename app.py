"""`python app.py` serves Nullcline; `server` is the same app for a WSGI server."""

import sys

from nullcline.cli import main
from nullcline.server.app import create_app
from nullcline.server.serving import prepare_process

if __name__ == "__main__":
    sys.exit(main(["serve", *sys.argv[1:]]))

app = create_app()
server = app.server
prepare_process()
