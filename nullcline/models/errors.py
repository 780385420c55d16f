"""The one error type that bad input raises, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches

LONGEST_QUOTE = 40


class InputError(ValueError):
    """Something a user supplied cannot be used. The message is one line, written for them."""


class PlacedError(InputError):
    """An error at a column, and perhaps a line, of a text."""

    def __init__(self, cause: str, column: int, line: int | None = None) -> None:
        self.cause, self.column, self.line = cause, column, line
        place = f"Column {column}" if line is None else f"Line {line}, column {column}"
        super().__init__(f"{place}: {cause}{'' if cause.endswith(('.', '?')) else '.'}")


def quoted(text: str) -> str:
    """Quote a user's text so that a message stays one short line."""
    shown = "".join(c if c.isprintable() else " " for c in text[:LONGEST_QUOTE])
    return f"'{shown}{'…' if len(text) > LONGEST_QUOTE else ''}'"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    names = list(known)
    near = [n for n in names if n.lower() == name.lower()]
    near = near or get_close_matches(name[:LONGEST_QUOTE], names, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(names)}."
