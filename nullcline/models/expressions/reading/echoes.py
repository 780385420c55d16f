r"""A formula copied from Wikipedia comes twice: as loose letters, then as `{\displaystyle …}`."""

import re
from collections import Counter

from nullcline.models.expressions.greek import GREEK
from nullcline.models.expressions.reading.letters import greek_name
from nullcline.models.expressions.reading.scope import is_function

_BLOCK = re.compile(r"\{\\(?:display|text)style")
_COMMAND = re.compile(r"\\(?:begin|end)\{\w*\*?\}(?:\{[lcr]*\})?|\\\\(?:\[\w*\])?|\\([A-Za-z]+)")


def without_echoes(text: str) -> str:
    """With spaces for the loose letters, but only where they are exactly those of the formula."""
    floor = 0
    while block := _BLOCK.search(text, floor):
        end = _end_of_group(text, block.start())
        wanted = Counter(filter(_shows, _COMMAND.sub(_as_shown, text[block.start() : end])))
        start, missing = block.start(), wanted.total()
        while missing and start > floor and (wanted[c := text[start - 1]] or not _shows(c)):
            wanted[c] -= 1
            missing -= _shows(c)
            start -= 1
        if not missing:
            start = floor + len(text[floor:start].rstrip("({ \t"))
            text = (
                text[:start] + re.sub(".", " ", text[start : block.start()]) + text[block.start() :]
            )
        floor = end
    return text


def _shows(character: str) -> bool:
    return character.isalnum() or character == "="


def _as_shown(command: re.Match[str]) -> str:
    name = command[1] or ""
    return name if is_function(name) else GREEK.get(greek_name(name) or "", "")


def _end_of_group(text: str, start: int) -> int:
    depth = 0
    for index in range(start, len(text)):
        depth += (text[index] == "{") - (text[index] == "}")
        if not depth:
            return index + 1
    return len(text)
