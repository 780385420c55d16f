"""The words after a value, as in `0.5 per day` and `500 rabbits`. They label its slider."""

import re
from itertools import pairwise

from nullcline.models.errors import quoted
from nullcline.models.expressions.greek import GREEK
from nullcline.models.expressions.reading.scope import is_function
from nullcline.models.expressions.reading.source import Question, Reading, Source
from nullcline.models.expressions.reading.tokens import Tokens, at, names_in, spelt
from nullcline.models.expressions.syntax import Name
from nullcline.models.formats.typed.sheet import Entry, Sheet
from nullcline.models.schema import MAX_LABEL

_TIMES = {
    "millisecond": "ms|msec|milliseconds?",
    "second": "s|secs?|seconds?",
    "minute": "mins?|minutes?",
    "hour": "h|hrs?|hours?|hourly",
    "day": "d|days?|daily",
    "week": "wks?|weeks?|weekly",
    "month": "mo|months?|monthly",
    "year": "y|yrs?|years?|annum|annually|yearly",
}
_LETTER = re.compile("[smghdyLlKVM]")
_SCALE = re.compile("(?:hundred|thousand|[mb]illion)s?|percent|cent")
_COUNTED = re.compile(
    r"[A-Za-z][a-z]{2,}s|fish|prey|deer|sheep|people|mice|bacteria|larvae|biomass"
)
_WORD = re.compile(
    "|".join(_TIMES.values())
    + "|generations?|capita|ind(?:ividual)?|[kmun]g|[mun][lLM]|[kcmu]m[23]?|m[23]|mV|[munp][SFA]"
    + "|ha|Hz|[mun]?mol"
)


def take_units(sheet: Sheet, known: set[str]) -> None:
    """`known` are the sliders of the model that is being edited."""
    entries = [
        entry for entry in sheet.entries if entry.head.kind != "rate" and not entry.arguments
    ]
    tails = {id(entry): _where_words_begin(entry.right) for entry in entries}
    used = {*known, *sheet.variables, *sheet.named, "t", "pi", "e"}
    for entry in sheet.entries:
        used |= set(names_in(entry.right[: tails.get(id(entry)) or None]))
    for entry in entries:
        if (cut := tails[id(entry)]) and _is_unit(entry, cut, used, sheet.source):
            typed = sheet.source.text[entry.right[cut].start : entry.end]
            entry.unit = _tidy(typed, entry.right[:cut])
            del entry.right[cut:]
    _check_one_clock(entries, sheet.source)


def _where_words_begin(tokens: Tokens) -> int:
    """After a constant, or 0 if the rest could be no unit."""
    cut = next(
        (k for k, t in enumerate(tokens) if t.kind in ("name", "string") or t.text == "°"), 0
    )
    while cut and tokens[cut - 1].text in ("/", "(", "["):
        cut -= 1
    # The 1 of `0.5 1/day`.
    if cut > 1 and tokens[cut - 1].text == "1" and tokens[cut - 2].text in ("(", "["):
        cut -= 2 * (at(tokens, cut - 3).kind == "number")
    elif cut > 1 and tokens[cut - 1].text == "1" and tokens[cut - 2].kind == "number":
        cut -= 1
    if not cut or not (tokens[cut - 1].kind == "number" or tokens[cut - 1].text == ")"):
        return 0
    if spelt(tokens[:cut]).count("(") != spelt(tokens[:cut]).count(")"):
        return 0
    rest = re.sub(r"\^ (?:\( )?(?:- )?[0-9]+|(?<![0-9.])1 /", "", spelt(tokens[cut:]))
    return cut if re.fullmatch(r'(?:[A-Za-z°/*()\[\] .]|(?<=m)[23])*|".*"', rest) else 0


def _is_unit(entry: Entry, cut: int, used: set[str], source: Source) -> bool:
    """`used` are the names that mean something elsewhere in the text."""
    tail = entry.right[cut:]
    names = names_in(tail)
    # μM is scanned as two names.
    if tail[0].text == "mu" and not at(tail, 1).gap and _WORD.fullmatch(f"u{at(tail, 1).text}"):
        names[:2] = [f"u{names[1]}"]
    new = set(names) - used
    if scale := next(filter(_SCALE.fullmatch, new), None):
        raise source.error(f"write the number in full, without {quoted(scale)}", tail[0].start)
    if re.fullmatch("°|deg|degrees?", spelt(tail)):
        raise _angle_question(entry, cut, source)
    if tail[0].kind == "string" or tail[0].text == "°" or "per" in new:
        return True
    if any(is_function(a.text) and b.text != "^" and b.text != "/" for a, b in pairwise(tail)):
        return False
    divides = tail[0].text == "/"
    is_apart = bool(tail[0].gap) and not divides
    has_unit = any(len(name) > 1 and _WORD.fullmatch(name) for name in new)
    if has_unit or (not divides and any(map(_COUNTED.fullmatch, new))):
        is_sure = all(name in new or _LETTER.fullmatch(name) for name in names)
        is_possible = True
    else:
        has_word = any(name.isalpha() and len(name) > 1 and name not in GREEK for name in new)
        # 1/d is a rate written as a duration's inverse.
        is_rate = divides and spelt(entry.right[:cut]) != "1"
        are_letters = bool(new) and all(map(_LETTER.fullmatch, names))
        is_counted = len(names) == 1 and bool(_COUNTED.fullmatch(names[0]))
        is_sure = False
        is_possible = (is_apart and (has_word or is_counted)) or (
            are_letters and (is_apart or is_rate)
        )
    if is_possible and not is_sure:
        raise _unit_question(entry, cut, source)
    return is_sure


def _unit_question(entry: Entry, cut: int, source: Source) -> Question:
    first, span, name = entry.right[cut], (entry.place, entry.end), Name(entry.head.text)
    number = source.text[entry.place : entry.right[cut - 1].end]
    typed = " ".join(source.text[first.start : entry.end].split())
    unit = f'{number} "{typed}"'
    formula = f"({number}{typed})" if first.text == "/" else f"{number}*{typed}"
    return source.question(
        f"is {typed} a unit, or part of a formula? Write {unit} or {formula}",
        first.start,
        Reading((name, Name(number)), f"in the unit {typed}", source.edited((*span, unit))),
        Reading((name, Name(formula)), "a formula", source.edited((*span, formula))),
    )


def _angle_question(entry: Entry, cut: int, source: Source) -> Question:
    number, span = source.text[entry.place : entry.right[cut - 1].end], (entry.place, entry.end)
    return source.question(
        f'angles are in radians. For one write {number}*pi/180, and otherwise {number} "degrees"',
        entry.place,
        Reading((), "An angle", source.edited((*span, f"{number}*pi/180"))),
        Reading((), f"The number {number}", source.edited((*span, f'{number} "degrees"'))),
    )


def _tidy(typed: str, value: Tokens) -> str:
    unit = re.sub(r"\\[a-z]+|\\.|[{}]", " ", typed)
    unit = " ".join(re.sub(r'^["(\[](.*)[")\]]$', r"\1", unit.strip()).split())
    # 1/14 days is a rate.
    if spelt(value[:2]) == "1 /" and re.fullmatch("|".join(_TIMES.values()), unit):
        unit = f"/{unit}"
    return re.sub("^1? ?/ ?", "per ", unit)[:MAX_LABEL]


def _check_one_clock(entries: list[Entry], source: Source) -> None:
    first: tuple[str, Entry] | None = None
    for entry in entries:
        words = re.findall("[A-Za-z]+", entry.unit)
        for clock in (
            c for c, spellings in _TIMES.items() for w in words if re.fullmatch(spellings, w)
        ):
            first = first or (clock, entry)
            if clock != first[0]:
                raise source.error(
                    f"this is in {clock}s and {first[1].head.text} is in {first[0]}s. Units are "
                    "not converted, so give both in one",
                    entry.place,
                )
