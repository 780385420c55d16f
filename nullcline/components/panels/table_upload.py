"""A table of data that a user opens. Nothing of it is kept."""

from pathlib import Path

from nullcline.components.links.state import State
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.panels.uploads import content_of
from nullcline.components.text import table
from nullcline.models.errors import InputError
from nullcline.models.numbers import write_number
from nullcline.models.tables.matching import Matching, Question
from nullcline.models.tables.reader import read_table

EXAMPLE = Path(__file__).parents[2] / "models" / "examples" / "lynx-hare.csv"
PREVIEW_ROWS, PREVIEW_COLUMNS, PREVIEW_LETTERS = 5, 12, 30
MENU_LETTERS = 40


def opened_table(state: State, request: Request) -> Reply:
    """A preview, the questions about its layout, and the link's data once they are answered."""
    model, example = state.model, not request.name
    found = read_table(EXAMPLE.read_bytes() if example else content_of(request), request.name)
    headers = [header[:PREVIEW_LETTERS] for header in found.headers[:PREVIEW_COLUMNS]]
    rows = [
        [cell[:PREVIEW_LETTERS] for cell in row[:PREVIEW_COLUMNS]]
        for row in found.rows[:PREVIEW_ROWS]
    ]
    reply = Reply(slots={"table-preview": table(headers, rows), "table-notes": ""})
    answers = dict(zip(model.variables, "12", strict=False)) if example else {}
    answers |= {key: str(answer) for key, answer in (request.columns or {}).items()}
    matching = Matching(found, model, answers)
    try:
        data = matching.observations()
        span = write_number(float(data.times[-1]))
        reply.extra["settings"] = {"data.table": data.packed(), "time.span": span}
        reply.slots["table-notes"] = " ".join(matching.notes)
    except InputError as error:
        reply.extra["problem"] = str(error)
    reply.extra["questions"] = list(map(_menu, matching.questions))
    return reply


def _menu(question: Question) -> dict[str, object]:
    # Pairs, because JavaScript would sort keys that are numbers.
    options = [(value, text[:MENU_LETTERS]) for value, text in question.options.items()]
    return vars(question) | {"label": question.label[:MENU_LETTERS], "options": options}
