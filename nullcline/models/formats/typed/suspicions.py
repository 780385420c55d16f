"""A valid formula that is more likely something else: a lost superscript, a label, x for ×."""

import re

from nullcline.models.expressions.greek import GREEK
from nullcline.models.expressions.reading.scope import Scope, is_function
from nullcline.models.expressions.reading.source import Edit, Reading, Source
from nullcline.models.expressions.reading.tokens import (
    Token,
    Tokens,
    at,
    ends_operand,
    names_in,
    partners,
)
from nullcline.models.expressions.syntax import NUMBER, parse
from nullcline.models.formats.typed.sheet import Entry, Sheet

# A longer name may be a word of a label.
_LONGEST_SYMBOL = 3
_FLAT_POWER = re.compile(r"(?:([0-9.]+) ?[x×*·] ?)?10[-−–]([0-9]{1,2})(?![0-9.])")
_RANGE = re.compile(rf"({NUMBER})[-–]({NUMBER})")


def ask_about_values(sheet: Sheet) -> None:
    """Before units are looked for, since 3x10-4 would seem to have one."""
    source = sheet.source
    for entry in (*sheet.named.values(), *sheet.starts.values()):
        if match := _FLAT_POWER.match(source.text, entry.place, entry.end):
            factor, digits = match[1] or "1", match[2]
            meanings = f"{factor}e-{digits}", f"{factor}*10 - {digits}"
        elif (match := _RANGE.fullmatch(source.text, entry.place, entry.end)) and float(
            match[1]
        ) < float(match[2]):
            meanings = match[1], f"{match[1]} - {match[2]}"
        else:
            continue
        with source.blaming(entry.place):
            first, second = (_reading(m, source, (*match.span(), m)) for m in meanings)
        raise source.either(entry.place, first, second)


def ask_about_formulas(sheet: Sheet, scope: Scope) -> None:
    names = {name for entry in sheet.entries for name in names_in(entry.right)}
    for entry in sheet.entries:
        _ask_about_label(entry, scope, sheet.source)
        for index, token in enumerate(entry.right):
            is_free = not scope.declares(token.text) and token.text not in entry.arguments
            if token.kind == "name" and is_free:
                _ask_about_name(entry.right, index, names, sheet)


def _reading(formula: str, source: Source, *edits: Edit) -> Reading:
    return Reading((parse(formula),), "", source.edited(*edits))


def _ask_about_name(tokens: Tokens, index: int, names: set[str], sheet: Sheet) -> None:
    before, token, after, beyond = (at(tokens, index + step) for step in (-1, 0, 1, 2))
    name, source = token.text, sheet.source

    def replacing(new: str) -> list[Edit]:
        return [(t.start, t.end, new) for e in sheet.entries for t in e.right if t.text == name]

    is_power = name[-1] in "23" and f"{name[:-1]}1" not in names and "*" not in source.text
    # Text copied from a PDF loses its superscripts and subscripts.
    if is_power and (name[:-1] in sheet.equations or name[1:-1] in sheet.equations):
        factor = "" if name[:-1] in sheet.equations else f"{name[0]}*"
        power = f"{name[len(factor[:1]) : -1]}^{name[-1]}"
        meant = _reading(factor + power, source, *replacing(f"{name[:-1]}^{name[-1]}"))
    elif (
        name == "k"
        and after.text == "-"
        and f"k{beyond.text}" in names
        and not after.gap + beyond.gap
    ):
        reverse = f"k_m{beyond.text}"
        meant = _reading(reverse, source, (token.start, beyond.end, f"{reverse} "))
    elif name in ("Pi", "PI") and "2" in (before.text, at(tokens, index - 2).text):
        meant = _reading("pi", source, *replacing("pi"))
    elif name == "x" and _is_between_factors(before, token, after):
        meant = Reading((), "a times sign", source.edited(*replacing("×")))
    else:
        return
    raise source.slider_or(meant, name, token.start)


def _is_between_factors(before: Token, token: Token, after: Token) -> bool:
    begins_factor = after.kind in ("name", "number") or after.text == "("
    return bool(token.gap and after.gap) and ends_operand(before) and begins_factor


def _ask_about_label(entry: Entry, scope: Scope, source: Source) -> None:
    """The (2) or (prey) that ends a line of a book."""
    tokens = entry.right
    index = partners(tokens).get(len(tokens) - 1, 0)
    before, opener, inside = at(tokens, index - 1), at(tokens, index), tokens[index + 1 : -1]
    if not (opener.gap and opener.kind == "sign" and ends_operand(before)):
        return
    if is_function(before.text) or before.text in scope.functions:
        return
    is_number = len(inside) == 1 and inside[0].kind == "number"
    words = [t for t in inside if len(t.text) > _LONGEST_SYMBOL and not scope.declares(t.text)]
    is_phrase = len(names_in(inside)) == len(inside) and (opener.gap > 1 or len(inside) > 1)
    if is_number or (is_phrase and any(word.text not in GREEK for word in words)):
        label = " ".join(source.text[opener.start : entry.end].split())
        raise source.question(
            f"is {label} a label, or a factor? Leave it out, or write *{label}",
            opener.start,
            Reading((), "A label", source.edited((before.end, entry.end, ""))),
            Reading((), "A factor", source.edited((before.end, opener.start, "·"))),
        )
