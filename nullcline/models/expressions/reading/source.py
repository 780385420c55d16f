"""A typed text, and the errors and questions that point into it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from nullcline.models.errors import InputError, PlacedError, quoted
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.syntax import Name, Node

# From, to, and what to put there.
Edit = tuple[int, int, str]

_INVISIBLE = re.compile("[\ufeff\u00ad\u200b\u200e\u200f\u2060\u2061\u2063]")


def described(text: str) -> str:
    """Quoted, unless that would hide what is wrong with it: a Cyrillic а looks like an a."""
    if len(text) == 1 and not text.isprintable():
        return f"the invisible character U+{ord(text):04X}"
    if len(text) == 1 and text.isalpha():
        return f"{quoted(text)} ({unicodedata.name(text, 'a letter').lower()})"
    return quoted(text)


class Reading(NamedTuple):
    """One thing that a text may mean."""

    # A formula, or the two sides of an equation.
    sides: tuple[Node, ...]
    words: str
    # The whole text, rewritten so that it can mean nothing else.
    text: str

    def __str__(self) -> str:
        return " = ".join(map(unparse, self.sides)) or self.words


class Question(PlacedError):
    """A text that is not read until its author has chosen a reading."""

    def __init__(self, cause: str, column: int, line: int, readings: Iterable[Reading]) -> None:
        super().__init__(cause, column, line)
        self.readings = tuple(readings)


class Source:
    """Places in it are offsets into `text`."""

    def __init__(self, text: str) -> None:
        self.text = "\n".join(_INVISIBLE.sub("", text).splitlines())

    def line(self, place: int) -> int:
        return self.text.count("\n", 0, place) + 1

    def column(self, place: int) -> int:
        return place - self.text.rfind("\n", 0, place)

    def error(self, cause: str, place: int) -> PlacedError:
        return PlacedError(cause, self.column(place), self.line(place))

    def question(self, cause: str, place: int, *readings: Reading) -> Question:
        return Question(cause, self.column(place), self.line(place), readings)

    def either(self, place: int, first: Reading, second: Reading) -> Question:
        cause = f"do you mean {first} or {second}? Write one of those"
        return self.question(cause, place, first, second)

    def slider_or(self, meant: Reading, name: str, place: int) -> Question:
        """A name that is given a value is never taken for anything else."""
        slider = Reading((Name(name),), "a slider", f"{self.text.rstrip()}\n{name} = 1")
        cause = f"do you mean {meant}? If {name} is a slider of its own, add the line {name} = 1"
        return self.question(cause, place, meant, slider)

    def edited(self, *edits: Edit) -> str:
        text = self.text
        for start, end, new in sorted(set(edits), reverse=True):
            text = text[:start] + new + text[end:]
        return text

    @contextmanager
    def blaming(self, place: int) -> Iterator[None]:
        """For checks that know nothing of this text."""
        try:
            yield
        except InputError as error:
            cause = error.cause if isinstance(error, PlacedError) else str(error)
            raise self.error(cause, place) from None
