"""The lines of a typed model that give an event, or name its white noise."""

import re

from nullcline.models.events import read_events
from nullcline.models.expressions.reading.letters import LETTERS
from nullcline.models.expressions.reading.tokens import Token
from nullcline.models.expressions.syntax import NAME
from nullcline.models.formats.typed.sheet import Sheet

_LINE = re.compile(
    r"^[^\S\n]*(?:(?P<event>(?:at|every|when)[^\S\n][^:#\n]*:[^#\n]*)"
    r"|wiener[^\S\n]*:(?P<names>[^#\n]*))",
    re.MULTILINE | re.IGNORECASE,
)


def take_disturbances(sheet: Sheet, tokens: list[Token]) -> list[Token]:
    """Put them on the sheet, and return the tokens of the other lines."""
    source = sheet.source
    for line in _LINE.finditer(source.text):
        tokens = [token for token in tokens if not line.start() <= token.start < line.end()]
        if line["event"]:
            with source.blaming(place := line.start("event")):
                sheet.events += [(event, place) for event in read_events(line["event"])]
            continue
        for name in line["names"].translate(str.maketrans(LETTERS)).replace(",", " ").split():
            if not re.fullmatch(NAME, name):
                raise source.error("after wiener: list names, as in wiener: w1, w2", line.start())
            sheet.wiener.append(name)
    return tokens
