"""The lines of an .ode file: joined, with arrays written out, and in today's format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from nullcline.models.errors import InputError, quoted
from nullcline.models.expressions.syntax import NAME

# With arrays written out. XPPAUT's own limit is 5,000 lines.
MAX_LINES, MAX_CHARACTERS = 5000, 400_000

_RANGE = re.compile(r"\[ *(-?[0-9]{1,9}) *\.\. *(-?[0-9]{1,9}) *\]")
_BLOCK = re.compile(rf"% *\w*{_RANGE.pattern} *(#.*)?")
_INDEX = re.compile(r"(?:j *(?:([-+*]) *([0-9]{1,9}))?|(-?[0-9]{1,9}))")
_INTEGRAL = re.compile(r"\bint\s*[\[{]", re.IGNORECASE)
# What word processors and web pages put in the place of ASCII.
_LOOKALIKES = str.maketrans("−–‐‑’‘′´“”×·", "----''''\"\"**")
# The old format's commands that have a like in the new one.
_RENAMED = {"p": "par", "n": "number", "x": "set", "c": "option", "t": "table", "g": "global"}
_RENAMED |= {"w": "wiener", "m": "markov", "k": "volterra", "i": "volterra"}


class Line(NamedTuple):
    number: int
    text: str
    comment: str = ""
    # Whether it came from an array, where XPPAUT works out the formula of a start.
    in_array: bool = False


@contextmanager
def on_line(number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        cause = re.sub(r"^Column [0-9]+: ", "", str(error)).rstrip(".")
        raise InputError(f"line {number}: {cause}{'.' * (cause[-1] != '?')}") from None


def lines_of(text: str, notes: list[str], hiding: bool = True) -> Iterator[Line]:
    """With `hiding`, a backslash anywhere in a comment hides the next line, as in XPPAUT."""
    lines = _joined(text, notes, hiding)
    is_old = re.match(r"\s*[1-9]", text) and not re.search(r"(?i)('|/dt) *=", text)
    size = 0
    for count, line in enumerate(_from_old_format(lines) if is_old else _expanded(lines)):
        size += len(line.text)
        if count == MAX_LINES or size > MAX_CHARACTERS:
            raise InputError(
                f"with its arrays written out it is too long: the limit is {MAX_LINES} lines "
                f"and {MAX_CHARACTERS // 1000} kB."
            )
        yield line


def _joined(text: str, notes: list[str], hiding: bool) -> Iterator[Line]:
    pending: list[str] = []
    hidden = False
    for number, raw in enumerate([*text.split("\n"), ""], start=1):
        line = " ".join(raw.translate(_LOOKALIKES).split())
        is_comment = not pending and line[:1] in ("#", "%", '"')
        if hidden and line and not is_comment:
            notes.append(f"Line {number} is part of the comment above it, which holds a \\.")
        skipped, hidden = hidden, hiding and number > 1 and (hidden or is_comment) and "\\" in line
        if skipped:
            continue
        if re.fullmatch(r"#include \S+", line):
            raise InputError(f"line {number}: included files are not supported.")
        if is_comment:
            yield Line(number, line)
            continue
        # In an integral # is a convolution.
        signs = "%" if _INTEGRAL.search(line.partition("#")[0]) else "[#%]"
        code, *comment = re.split(signs, line, maxsplit=1)
        code, continued, _ = code.partition("\\")
        pending.append(" " * raw[:1].isspace() + code)
        if not continued:
            if whole := "".join(pending).strip(" ;"):
                yield Line(number, whole, "".join(comment))
            pending = []


def _expanded(lines: Iterator[Line]) -> Iterator[Line]:
    for line in lines:
        if block := _BLOCK.fullmatch(line.text):
            body = []
            for inner in lines:
                if inner.text.startswith("%"):
                    break
                body += [inner] * (inner.text[0] not in '#"')
            else:
                raise InputError(f"line {line.number}: this block has no closing %.")
            for j in _indexes(block) if body else ():
                yield from (_with_index(inner, j) for inner in body)
        elif line.text[0] in "#%":
            continue
        elif line.text[0] in '"@' or not re.search("[={]", line.text):
            yield line
        elif ranges := list(_RANGE.finditer(line.text)):
            if len({each.groups() for each in ranges}) > 1:
                raise InputError(f"line {line.number}: a line can have only one range of indexes.")
            pattern = line._replace(text=_RANGE.sub("[j]", line.text))
            yield from (_with_index(pattern, j) for j in _indexes(ranges[0]))
        else:
            # Any other bracket may be in stray text, and an equation's parser will name it.
            yield line._replace(text=re.sub(r"(?<!int)\[([0-9]{1,9})\]", r"\1", line.text))


def _indexes(ends: re.Match[str]) -> range:
    first, last = int(ends[1]), int(ends[2])
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def _with_index(line: Line, j: int) -> Line:
    def number(bracket: re.Match[str]) -> str:
        if not (index := _INDEX.fullmatch(bracket[1].strip())):
            raise InputError(
                f"line {line.number}: the index {quoted(bracket[0])} is not supported. "
                "Write it like [j], [j+1], [j-1], [j*2] or [3]."
            )
        if index[3]:
            return str(int(index[3]))
        k = int(index[2] or 0)
        return str(j * k if index[1] == "*" else j - k if index[1] == "-" else j + k)

    text = re.sub(r"(?<!int)\[([^][]*)\]", number, line.text)
    return line._replace(text=text, in_array=True)


def _from_old_format(lines: Iterator[Line]) -> Iterator[Line]:
    """There names are declared first, and then each `o` line gives the next one its formula:
    the variables, the fixed quantities, and last the outputs."""
    heads: dict[str, list[str]] = {"v": [], "f": [], "a": []}
    formulas = []
    next(lines)
    for line in lines:
        letter, rest = line.text[0].lower(), re.sub(r"^[^ ,]*[ ,]*", "", line.text)
        if letter == "d":
            break
        if letter == "@":
            yield line
        elif letter == "o":
            formulas.append(line._replace(text=rest))
        elif letter in heads:
            heads[letter] += re.findall(r"([^ ,=]+)(?: ?= ?[^ ,]*)?", rest)
            yield from [line._replace(text=f"init {rest}")] * (letter == "v")
        elif letter == "u" and (function := re.fullmatch(rf"({NAME}) ([1-9]) (.*)", rest)):
            arguments = ",".join(f"arg{k + 1}" for k in range(int(function[2])))
            yield line._replace(text=f"{function[1]}({arguments})={function[3]}")
        elif letter in _RENAMED:
            yield line._replace(text=f"{_RENAMED[letter]} {rest}")
    lefts = [f"{name}'" for name in heads["v"]] + heads["f"]
    if len(formulas) < len(lefts):
        raise InputError(f"it declares {quoted(lefts[len(formulas)])}, but gives it no formula.")
    outputs = [*heads["a"], *(f"aux{k + 1}" for k in range(len(heads["a"]), len(formulas)))]
    for left, line in zip([*lefts, *(f"aux {name}" for name in outputs)], formulas, strict=False):
        yield line._replace(text=f"{left}={line.text}")
