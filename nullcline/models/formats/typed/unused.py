"""The questions about a line that nothing uses."""

from collections.abc import Iterable
from difflib import get_close_matches

from nullcline.models.errors import quoted
from nullcline.models.expressions.reading.letters import without_underscores
from nullcline.models.expressions.reading.source import Question, Reading
from nullcline.models.expressions.syntax import Call, Name, Number
from nullcline.models.formats.typed.sheet import SPAN, Sheet
from nullcline.models.formats.typed.usage import Usage

_LEAST_LIKENESS = 0.7
_MOST_GUESSES = 2
# Each is the time span to some, and a parameter to others.
_PERHAPS_SPANS = ("T", "total", "duration", "time", "days", "years")


def likely_meant(name: str, free: Iterable[str]) -> list[str]:
    """Left sides that the name may be a slip for. `free` are the sliders that have no line."""
    free, plain = list(free), without_underscores(name).lower()
    near = [n for n in free if without_underscores(n).lower() == plain]
    near = near or [f"d{n}/dt" for n in free if name == f"d{n}"]
    return near or get_close_matches(name, free, n=1, cutoff=_LEAST_LIKENESS)


def question_about(name: str, free: list[str], usage: Usage) -> Question:
    formula, sheet = usage.formulas[name], usage.sheet
    unset = [n for n in free if not usage.is_inherited(n)]
    alike = [n for n in unset if n[0].lower() == name[0].lower()]
    guesses = likely_meant(name, free) or (alike or unset)[:_MOST_GUESSES]
    guesses = [] if formula.arguments else [SPAN] * (name in _PERHAPS_SPANS) + guesses
    head, source = sheet.named[name].head, sheet.source
    readings = [
        Reading((Name(guess), formula.body), "", source.edited((head.start, head.end, guess)))
        for guess in guesses
    ]
    hint = f"Did you mean {' or '.join(map(quoted, guesses))}?"
    cause = f"nothing uses {quoted(name)}. {hint if guesses else 'Use it, or leave it out'}"
    return source.question(cause, head.start, *readings, _leaving_out(name, sheet))


def question_about_r0(name: str, sheet: Sheet) -> Question:
    head, source = sheet.named[name].head, sheet.source
    start = source.edited((head.start, head.end, "R(0)"))
    return source.question(
        f"nothing uses {name}. For the start of R write R(0), or else leave the line out",
        head.start,
        Reading((Call("R", (Number(0.0),)),), "the start of R", start),
        _leaving_out(name, sheet),
    )


def _leaving_out(name: str, sheet: Sheet) -> Reading:
    """A line of its own is kept as a comment."""
    entry, text = sheet.named[name], sheet.source.text
    start, end = entry.head.start, entry.end
    before, after = text[:start].rpartition("\n")[2], text[end:].partition("\n")[0]
    is_alone = not (before + after.partition("#")[0]).strip(" \t;") and "\n" not in text[start:end]
    edit = (start, start, "# ") if is_alone else (start, end + after.startswith(","), "")
    return Reading((), f"Leave {name} out", sheet.source.edited(edit))
