"""Reading a link's settings one by one, noting what is wrong and what differs from the default."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar
from urllib.parse import parse_qsl, urlencode

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.numbers import as_texts, read_number, write_number

MAX_QUERY_LENGTH = 220_000
MAX_SETTINGS = 300
MAX_UNKNOWN_REPORTED = 5

Value = TypeVar("Value")
Interval = tuple[float, float]


def parse_query(query: str) -> dict[str, str]:
    if len(query) > MAX_QUERY_LENGTH or query.count("&") > MAX_SETTINGS:
        raise InputError("This link is too long to be one of ours.")
    # A plus typed into an address, as in 1e+3, is a plus.
    query = re.sub(r"(?<=[0-9.][eE])\+(?=[0-9])", "%2B", query.removeprefix("?"))
    return dict(parse_qsl(query, keep_blank_values=True))


def write_query(settings: Mapping[str, str | float]) -> str:
    return urlencode(as_texts(settings), safe=":,;")


class Settings:
    """A bad setting keeps its default and gets a message; it never spoils the others."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self._unread = dict(given)
        self.shown: dict[str, str] = {}
        self.changed: dict[str, str] = {}
        self.problems: dict[str, str] = {}

    def take(
        self,
        key: str,
        default: Value,
        read: Callable[[str], Value],
        write: Callable[[Value], str] = str,
    ) -> Value:
        value = default
        if key in self._unread:
            try:
                value = read(self._unread.pop(key))
            except InputError as error:
                self.problems[key] = str(error)
        self.shown[key] = "" if value is None else write(value)
        if value != default:
            self.changed[key] = self.shown[key]
        return value

    def choose(self, key: str, options: Iterable[str], default: str | None = None) -> str:
        """The first option is the default, unless another is given."""
        listed = list(options)

        def read(text: str) -> str:
            if text not in listed:
                raise InputError(f"{key} cannot be {quoted(text)}. {suggestion(text, listed)}")
            return text

        return self.take(key, default or listed[0], read)

    def pick(
        self, key: str, options: Iterable[str], default: tuple[str, ...], at_least: int = 0
    ) -> tuple[str, ...]:
        """Any of the options, separated by commas. They come out in the options' order."""
        listed = list(options)

        def read(text: str) -> tuple[str, ...]:
            names = [name for name in text.split(",") if name]
            for name in set(names) - set(listed):
                raise InputError(f"{key} cannot list {quoted(name)}. {suggestion(name, listed)}")
            if len(names) < at_least:
                raise InputError("Choose at least one.")
            return tuple(name for name in listed if name in names)

        return self.take(key, tuple(name for name in listed if name in default), read, ",".join)

    def switch(self, key: str) -> bool:
        return self.choose(key, ("off", "on")) == "on"

    def report_unread(self) -> None:
        for key in list(self._unread)[:MAX_UNKNOWN_REPORTED]:
            known = [name for name in self.shown if ("." in name) == ("." in key)]
            self.problems[key[:80]] = (
                f"The link sets {quoted(key)}, which this page does not have. "
                + suggestion(key, known)
            )


def read_interval(text: str) -> Interval:
    ends = text.split(":")
    if len(ends) != 2:
        raise InputError(f"{quoted(text)} is not a range. Write it like 0:10.")
    low, high = (read_number(end) for end in ends)
    if not low < high:
        raise InputError("A range must run from low to high.")
    if high - low < 1e-11 * max(abs(low), abs(high), 1e-100):
        raise InputError("That range is too narrow to draw.")
    return low, high


def write_interval(interval: Interval | None) -> str:
    return ":".join(map(write_number, interval or ()))
