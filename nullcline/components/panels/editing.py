"""Typed equations, as the editor sends them. Nothing of them is kept."""

from typing import Any

from nullcline.components.links.addresses import address_of
from nullcline.components.links.chance import uses_chance
from nullcline.components.links.state import State
from nullcline.components.opening import with_first_view
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.panels.uploads import content_of
from nullcline.components.phrasing import listed, number
from nullcline.components.text import math_element, typeset_equations
from nullcline.models.disturbances import EVENTS
from nullcline.models.errors import PlacedError
from nullcline.models.expressions.reading.source import Question, Reading
from nullcline.models.expressions.typeset import plain_symbol, typeset_sides
from nullcline.models.formats.encodings import decode
from nullcline.models.formats.typed import Understanding, understand
from nullcline.models.model import Model
from nullcline.models.papers.catalogue import OWN_MODEL, find_variant, packed_model

# View settings that keep their meaning when the equations change.
_CARRIED = ("time.span", "page.tab", "data.table", "series.scale", "fit.scale", "fit.intervals")
# A value that is typed this many times larger or smaller may change the scale of the picture.
RESCALED = 3.0


def edited_model(state: State, request: Request) -> Reply:
    """`state` is the page on show. Labels and values come from the model first edited."""
    base = find_variant(request.base_path or request.path, request.base_source).model
    # A file that could not be opened is sent here, so that it can be mended in the editor.
    text = decode(content_of(request), request.name, legacy=True) if request.file else request.text
    try:
        understood = understand(text, None if request.file else base)
    except PlacedError as error:
        readings = [_choice(r) for r in error.readings] if isinstance(error, Question) else []
        place = {"line": error.line, "column": error.column, "text": text}
        return Reply(extra={"problem": str(error), **place, "readings": readings})
    model = understood.model
    if not understood.base:
        model = with_first_view(model, model.variables.keys() & understood.placeholders)
    elif _is_rescaled(model, understood.base):
        display = model.display.model_copy(update={"window": None})
        model = Model(model.source.model_copy(update={"display": display}))
    before, after = state.model.defaults().values, model.defaults().values
    # A newly typed value wins over the slider's.
    kept = {
        key: text
        for key, text in state.settings.changed.items()
        if key in _CARRIED
        or uses_chance([key])
        or (key in before and before[key] == after.get(key))
    }
    if model.disturbances.events != state.model.disturbances.events:
        kept.pop(EVENTS, None)
    if understood.has_span and model.time.value != state.model.time.value:
        kept.pop("time.span", None)
    address = address_of(find_variant(OWN_MODEL, packed_model(model)), kept)
    extra = {"address": address, "summary": _summary(model, understood)}
    return Reply(slots={"preview": typeset_equations(model)}, extra=extra)


def _is_rescaled(model: Model, base: Model) -> bool:
    """Whether a window fixed for the model first edited may no longer hold anything."""
    before, after = base.defaults().values, model.defaults().values
    pairs = (sorted((abs(before[name]), abs(after[name]))) for name in before.keys() & after.keys())
    return bool(model.display.window) and any(large > RESCALED * small for small, large in pairs)


def _choice(reading: Reading) -> dict[str, Any]:
    formula = [math_element(typeset_sides(reading.sides))] if reading.sides else []
    label = f"{reading} {reading.words}".strip() if reading.sides else reading.words
    return {"label": label, "content": [*formula, reading.words], "text": reading.text}


def _summary(model: Model, understood: Understanding) -> str:
    """A slider is listed with its value only where the text gives one."""

    def given(name: str) -> str:
        quantity = model.quantity(name)
        return f" = {number(quantity.value, 6)} {quantity.unit}".rstrip()

    sliders = [plain_symbol(n) + given(n) * (n in understood.typed) for n in model.parameters]
    starts = [f"{plain_symbol(name)}(0){given(name)}" for name in model.variables]
    sentences = [
        f"Variables: {listed([plain_symbol(name) for name in model.variables])}.",
        f"Sliders: {listed(sliders) or 'none'}.",
        f"Starts: {listed(starts)}.",
    ]
    if events := model.disturbances.events:
        sentences.append(f"Events: {'; '.join(map(str, events))}.")
    if model.wiener:
        sentences.append(f"White noise: {listed([plain_symbol(name) for name in model.wiener])}.")
    if understood.has_span:
        sentences.append(f"Time span: {number(model.time.value, 6)}.")
    return " ".join([*sentences, *understood.notes])
