"""Typed equations, as the editor sends them. Nothing of them is kept."""

from nullcline.components.links.addresses import address_of
from nullcline.components.links.state import State
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import listed
from nullcline.components.text import typeset_equations
from nullcline.models.errors import PlacedError
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.formats.typed import model_from_text
from nullcline.models.papers.catalogue import OWN_MODEL, find_variant, packed_model

# View settings that keep their meaning when the equations change.
_CARRIED = ("time.span", "page.tab", "data.table", "series.scale", "fit.scale")


def edited_model(state: State, request: Request) -> Reply:
    """`state` is the page on show. Labels and values come from the model first edited."""
    base = find_variant(request.base_path or request.path, request.base_source).model
    try:
        model = model_from_text(request.text, base)
    except PlacedError as error:
        return Reply(extra={"problem": str(error), "line": error.line, "column": error.column})
    variant = find_variant(OWN_MODEL, packed_model(model))
    before, after = state.model.defaults().values, model.defaults().values
    # A newly typed value wins over the slider's.
    kept = {
        key: text
        for key, text in state.settings.changed.items()
        if key in _CARRIED or (key in before and before[key] == after.get(key))
    }
    sliders = listed([plain_symbol(name) for name in model.parameters]) or "none"
    extra = {"address": address_of(variant, kept), "sliders": f"Sliders: {sliders}."}
    return Reply(slots={"preview": typeset_equations(model)}, extra=extra)
