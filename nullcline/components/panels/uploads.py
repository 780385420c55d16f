"""What users bring: typed equations, model files and tables. Nothing of it is kept."""

import base64
from pathlib import Path

from nullcline.components.links.addresses import address_of
from nullcline.components.links.state import State
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.phrasing import listed
from nullcline.components.text import table, typeset_equations
from nullcline.models.errors import InputError, PlacedError
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.formats.files import model_from_bytes
from nullcline.models.formats.typed import model_from_text
from nullcline.models.numbers import write_number
from nullcline.models.papers.catalogue import OWN_MODEL, find_variant, packed_model
from nullcline.models.tables.observations import guess_columns, guess_time, observe
from nullcline.models.tables.reader import Table, read_table

EXAMPLE = Path(__file__).parents[2] / "models" / "examples" / "lynx-hare.csv"
PREVIEW_ROWS, PREVIEW_COLUMNS, PREVIEW_LETTERS = 5, 12, 30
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


def opened_model(state: State, request: Request) -> Reply:
    model = model_from_bytes(_content(request), request.name)
    return Reply(extra={"address": address_of(find_variant(OWN_MODEL, packed_model(model)), {})})


def opened_table(state: State, request: Request) -> Reply:
    """A preview, the columns as guessed or chosen, and the link's data once they are clear."""
    model, example = state.model, not request.name
    found = read_table(EXAMPLE.read_bytes() if example else _content(request), request.name)
    headers = [header[:PREVIEW_LETTERS] for header in found.headers]
    rows = [
        [cell[:PREVIEW_LETTERS] for cell in row[:PREVIEW_COLUMNS]]
        for row in found.rows[:PREVIEW_ROWS]
    ]
    reply = Reply(slots={"table-preview": table(headers[:PREVIEW_COLUMNS], rows)})
    chosen = request.columns
    if chosen is None:
        chosen = (
            dict(zip(model.variables, (1, 2), strict=False))
            if example
            else guess_columns(found, model)
        )
    allowed = {*model.variables, "t"}
    chosen = {name: k for name, k in chosen.items() if name in allowed and 0 <= k < len(headers)}
    reply.extra = {"headers": headers, "columns": chosen, "rows": len(found.rows)}
    try:
        reply.extra["settings"] = _data_settings(found, chosen, guessing=request.columns is None)
    except InputError as error:
        reply.extra["problem"] = str(error)
    return reply


def _data_settings(found: Table, chosen: dict[str, int], guessing: bool) -> dict[str, str]:
    if guessing:
        chosen["t"] = guess_time(found, set(chosen.values()))
    if "t" not in chosen:
        raise InputError("Choose the column that holds the time.")
    data = observe(found, chosen["t"], {name: k for name, k in chosen.items() if name != "t"})
    return {"data.table": data.packed(), "time.span": write_number(float(data.times[-1]))}


def _content(request: Request) -> bytes:
    try:
        return base64.b64decode(request.file, validate=True)
    except ValueError:
        raise InputError("The file did not arrive whole. Try again.") from None
