"""A model file that a user opens. Nothing of it is kept."""

import base64

from nullcline.components.links.addresses import address_of
from nullcline.components.links.state import State
from nullcline.components.opening import with_first_view
from nullcline.components.panels.reply import Reply, Request
from nullcline.models.errors import InputError
from nullcline.models.formats.files import model_from_bytes
from nullcline.models.papers.catalogue import OWN_MODEL, find_variant, packed_model


def opened_model(state: State, request: Request) -> Reply:
    model = model_from_bytes(content_of(request), request.name)
    # A model file runs as it does on the command line, and as it did for whoever saved it.
    model = with_first_view(model, keep_run=request.name.lower().endswith(".toml"))
    return Reply(extra={"address": address_of(find_variant(OWN_MODEL, packed_model(model)), {})})


def content_of(request: Request) -> bytes:
    try:
        return base64.b64decode(request.file, validate=True)
    except ValueError:
        raise InputError("The file did not arrive whole. Try again.") from None
