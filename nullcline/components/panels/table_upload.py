"""A table of data that a user opens. Nothing of it is kept."""

from pathlib import Path

from nullcline.components.links.state import State
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.panels.uploads import content_of
from nullcline.components.text import table
from nullcline.models.errors import InputError
from nullcline.models.numbers import write_number
from nullcline.models.tables.observations import guess_columns, guess_time, observe
from nullcline.models.tables.reader import Table, read_table

EXAMPLE = Path(__file__).parents[2] / "models" / "examples" / "lynx-hare.csv"
PREVIEW_ROWS, PREVIEW_COLUMNS, PREVIEW_LETTERS = 5, 12, 30


def opened_table(state: State, request: Request) -> Reply:
    """A preview, the columns as guessed or chosen, and the link's data once they are clear."""
    model, example = state.model, not request.name
    found = read_table(EXAMPLE.read_bytes() if example else content_of(request), request.name)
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
