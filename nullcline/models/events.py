"""Events, such as `at 5: y = y/2`, read from text. docs/chance.md has the rules."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Literal, cast

from nullcline.models.errors import InputError, PlacedError, quoted
from nullcline.models.expressions.greek import GREEK
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.syntax import NAME, Call, Node, Operation, parse

MAX_EVENTS, MAX_CHANGES, MAX_TEXT = 50, 24, 10_000
EXAMPLE = "at 5: y = y/2"

Trigger = Literal["at", "every", "when"]
_HEAD = re.compile(r"\s*(at|every|when)\b(.*?):(.*)", re.IGNORECASE | re.DOTALL)
_NEXT_EVENT = re.compile(r"[;\n]+(?!\s*(?:\w+\s*=|[;\n]|$))")
_NEXT_CHANGE = re.compile(rf"[,;\n]+(?=\s*{NAME}\s*=(?!=))")
_PLAIN = str.maketrans(
    {letter: name for name, letter in GREEK.items()}
    | {"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
)


@dataclass(frozen=True)
class Event:
    trigger: Trigger
    # The time, the period or the condition.
    moment: str
    # Names with their formulas. Each formula sees the changes before it.
    changes: tuple[tuple[str, str], ...]

    def __str__(self) -> str:
        changes = ", ".join(f"{name} = {formula}" for name, formula in self.changes)
        return f"{self.trigger} {self.moment}: {changes}"

    @property
    def level(self) -> Node:
        """An expression that is positive where the condition holds."""

        def gap(test: Operation) -> Node:
            sides = (test.right, test.left) if "<" in test.operator else (test.left, test.right)
            return Operation("-", *sides)

        def joined(function: str, parts: Iterable[Node]) -> Node:
            return reduce(lambda a, b: Call(function, (a, b)), parts)

        return joined("max", (joined("min", map(gap, each)) for each in _clauses(self.moment)))

    @property
    def relation(self) -> str:
        """How the level compares with 0 where the condition holds: >, >= or ==."""
        signs = {test.operator for clause in _clauses(self.moment) for test in clause}
        return "==" if "==" in signs else ">=" if signs <= {"<=", ">="} else ">"

    @property
    def trees(self) -> list[Node]:
        """All its expressions, and the names that it sets."""
        moment = self.level if self.trigger == "when" else parse(self.moment)
        return [moment, *(parse(text) for change in self.changes for text in change)]


def read_events(text: str) -> tuple[Event, ...]:
    """One on each line, or with semicolons between them. Their names are not yet checked."""
    if len(text) > MAX_TEXT:
        raise InputError(f"The events are longer than {MAX_TEXT} characters.")
    plain = unicodedata.normalize("NFKC", text.replace("²", "^2").replace("³", "^3"))
    parts = [part.strip(" \t\r\n;") for part in _NEXT_EVENT.split(plain.translate(_PLAIN))]
    if len(parts := list(filter(None, parts))) > MAX_EVENTS:
        raise InputError(f"There are {len(parts)} events, and the limit is {MAX_EVENTS}.")
    return tuple(map(_read_event, parts))


def write_events(events: Iterable[Event]) -> str:
    return "; ".join(map(str, events))


def _read_event(text: str) -> Event:
    if not (match := _HEAD.fullmatch(text)):
        raise InputError(
            f"{quoted(text)} is not an event. Begin with at, every or when, as in {EXAMPLE}."
        )
    trigger = cast(Trigger, match[1].lower())
    try:
        if trigger == "when":
            moment = " or ".join(" and ".join(map(unparse, c)) for c in _clauses(match[2]))
        else:
            moment = unparse(parse(re.sub(r"^\s*t\s*=", "", match[2])))
        changes = tuple(map(_read_change, _NEXT_CHANGE.split(match[3])))
        if len(changes) > MAX_CHANGES:
            raise InputError(f"an event can set at most {MAX_CHANGES} names")
    except InputError as error:
        cause = error.cause if isinstance(error, PlacedError) else error
        raise InputError(f"In the event {quoted(text)}: {cause}.") from None
    return Event(trigger, moment, changes)


def _read_change(text: str) -> tuple[str, str]:
    if not (match := re.fullmatch(rf"\s*({NAME})\s*=(.*)", text, re.DOTALL)):
        raise InputError("after the colon write a name, an = sign and its new value")
    return match[1], unparse(parse(match[2]))


def _clauses(condition: str) -> list[list[Operation]]:
    """The alternatives, each as the comparisons that must all hold."""
    condition = re.sub(r"(?<![<>=!])=(?!=)", "==", condition)
    found = [
        [_comparison(part) for part in re.split(r"\band\b", clause)]
        for clause in re.split(r"\bor\b", condition)
    ]
    tests = [test for clause in found for test in clause]
    if len(tests) > 1 and any(test.operator == "==" for test in tests):
        raise InputError("an equality cannot be joined to another condition")
    return found


def _comparison(text: str) -> Operation:
    signs = ("<", "<=", ">", ">=", "==")
    test = parse(text)
    if not (isinstance(test, Operation) and test.operator in signs):
        raise InputError("a condition compares two things, as in x > 2")
    if isinstance(test.left, Operation) and test.left.operator in signs:
        raise InputError("join two comparisons with and, as in x > 1 and x < 2")
    return test
