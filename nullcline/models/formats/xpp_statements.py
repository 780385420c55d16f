"""The statements of an .ode file, sorted by what they declare.

XPPAUT knows a statement by its first letter or two, passes over a line that it does not know, and
reads a number as far as it can. All that is done here too, with a note wherever it may surprise.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from nullcline.models.errors import InputError, quoted
from nullcline.models.expressions.syntax import NAME, NUMBER
from nullcline.models.formats.xpp_lines import Line, lines_of, on_line
from nullcline.models.numbers import read_number, write_number

# The letters that XPPAUT looks at, the whole word, and what it brings.
_REFUSED = (
    ("ta", "table", "tables"),
    ("ma", "markov", "Markov variables"),
    ("v", "volterra", "integral equations (volterra)"),
    ("sp", "special", "network sums (special)"),
    ("so", "solve", "algebraic equations (solve)"),
    ("ex", "export", "calls to compiled code (export)"),
)
_N = f"({NAME})"
_EQUATION = re.compile(rf"(?:d ?{_N} ?/ ?d ?[a-z]*|{_N} ?'(?:\(t\))?) ?=(.*)", re.IGNORECASE)
_STATEMENT = re.compile(r"([^ =/'(]+)(?: (?![=('/])(.*))?")
_DEFINITION = re.compile(rf"(!?) ?{_N} ?(?:\(([^()]*)\))? ?=(.*)")
_GLOBAL = re.compile(r"([-+]?[01]) ?(?:\{([^{}]+)\}|([^{}]+?)) ?\{([^{}]+)\}")
_SIGNED = re.compile(rf"[-+]?{NUMBER}")


@dataclass(frozen=True)
class Formula:
    line: Line
    text: str
    arguments: tuple[str, ...] = ()


@dataclass(frozen=True)
class Global:
    """An event: when the condition passes 0 upwards (sign 1) or downwards (-1)."""

    sign: int
    condition: Formula
    changes: list[tuple[str, Formula]]


@dataclass
class Statements:
    """Keyed in lower case; `spelling` keeps each name as it was declared."""

    spelling: dict[str, str] = field(default_factory=dict)
    equations: dict[str, Formula] = field(default_factory=dict)
    definitions: dict[str, Formula] = field(default_factory=dict)
    # The definitions that begin with !, and the parameters and numbers in their order.
    derived: list[str] = field(default_factory=list)
    constants: list[str] = field(default_factory=list)
    outputs: dict[str, Formula] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    starts: dict[str, Formula] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    sets: dict[str, dict[str, str]] = field(default_factory=dict)
    # What XPPAUT takes for parameters, though it may be prose or a comment.
    spare: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    events: list[Global] = field(default_factory=list)
    wiener: list[str] = field(default_factory=list)

    def declare(self, name: str) -> str:
        if name.lower() in self.spelling or name.lower() in ("t", "pi"):
            raise InputError(f"{quoted(name)} is already defined; XPPAUT ignores case")
        self.spelling[name.lower()] = name
        return name.lower()

    def number(self, name: str, text: str) -> float:
        """As much of the text as is a number."""
        leading = _SIGNED.match(text)
        try:
            value = read_number(repr(float(leading[0]))) if leading else 0.0
        except InputError:
            raise InputError(f"the value of {name} is too large or too small") from None
        if not leading or leading[0] != text:
            self.notes.append(f"{name} is {write_number(value)}, as XPPAUT reads {quoted(text)}.")
        return value


def statements_of(text: str, hiding: bool) -> Statements:
    found = Statements()
    for line in lines_of(text, found.notes, hiding):
        with on_line(line.number):
            if _read(found, line):
                break
    return found


def pairs(text: str) -> Iterator[tuple[str, str | None]]:
    """`a=1, b = 2; c`: with commas, semicolons or spaces between them."""
    for item in re.findall(r"[^ ,;]+", re.sub(r" ?= ?(?:([-+]) )?", r"=\1", text)):
        name, equals, value = item.partition("=")
        yield name, value if equals else None


def _read(found: Statements, line: Line) -> bool:
    """Whether the file ends here."""
    text = line.text
    if text.startswith('"'):
        if action := re.match(r'"[^{]*\{([^}]*)\}(.*)', text):
            _add_set(found, action[2].strip() or action[1], action[1])
    elif text.startswith("@"):
        given = {name.lower(): value for name, value in pairs(text[1:]) if value}
        found.options = {k: v for k, v in found.options.items() if k not in given} | given
    elif match := _EQUATION.match(text):
        found.equations[found.declare(match[1] or match[2])] = Formula(line, match[3])
    elif re.match(r"0 ?=", text):
        raise InputError("algebraic equations (0=…) are not supported")
    elif match := _DEFINITION.match(text):
        _definition(found, line, *match.groups(default=""))
    elif (match := _STATEMENT.fullmatch(text)) and text[0].isalpha():
        return _statement(found, line, match[1].lower(), match[2] or "")
    elif re.match(r"\w+ ?''|d\^?2", text):
        raise InputError("write a second derivative as two equations")
    elif re.match(r"[!\w][^ =]* ?=|\w+'( |$)|d\w+/dt", text) or (
        re.match(r"[!\w]+[('/]", text) and "=" in text
    ):
        raise InputError(f"{quoted(text)} is not a statement that XPPAUT files have")
    else:
        _pass_over(found, line)
    return False


def _pass_over(found: Statements, line: Line) -> None:
    if any(character.isalnum() for character in line.text):
        found.notes.append(
            f"Line {line.number}, {quoted(line.text)}, is no statement and is unused."
        )


def _statement(found: Statements, line: Line, word: str, rest: str) -> bool:
    def is_short_for(keyword: str) -> bool:
        return keyword.startswith(word) or word.startswith(keyword)

    for letters, keyword, what in _REFUSED:
        if word.startswith(letters) and (is_short_for(keyword) or re.search("[={]", rest)):
            raise InputError(f"{what} are not supported")
    if word[0] == "d":
        if not is_short_for("done"):
            found.notes.append(f"Line {line.number} begins with d, which ends an XPPAUT file.")
        return True
    is_list = bool(rest) and all(value is not None for _, value in pairs(rest))
    if word[0] == "g" and (is_short_for("global") or "{" in rest):
        found.events.append(_global(line, rest))
    elif word[0] == "w" and is_short_for("wiener"):
        _wiener(found, rest)
    elif is_short_for("par") or is_short_for("num") or (word[0] in "pn" and "=" in rest):
        _constants(found, line, rest, are_sliders=word[0] == "p")
    elif (is_short_for("init") and word != "in") or (word[0] == "i" and is_list):
        for name, value in _assignments(found, line, rest):
            start = Formula(line._replace(in_array=False), repr(found.number(name, value)))
            # The starts of an array are set last, wherever they stand.
            if not (name.lower() in found.starts and found.starts[name.lower()].line.in_array):
                found.starts[name.lower()] = start
    elif word[:2] in ("a", "au") and (match := re.match(r"([^=]+?) ?=(.*)", rest)):
        found.outputs[match[1]] = Formula(line, match[2])
    elif word[:2] == "se" and (match := re.fullmatch(r"([^{]+?) ?\{([^}]*)\}?.*", rest)):
        _add_set(found, match[1], match[2])
    elif is_short_for("options") and word[:2] != "on":
        found.notes.append(f"The options in the file {quoted(rest)} are not read.")
    elif not (word in ("b", "bdry", "bndry", "only") or is_short_for("boundary")):
        _pass_over(found, line)
    return False


def _global(line: Line, text: str) -> Global:
    match = _GLOBAL.fullmatch(text)
    parts = [part.partition("=") for part in match[4].split(";") if part.strip()] if match else []
    if not (match and parts and all(equals for _, equals, _ in parts)):
        raise InputError("write an event like global 1 {x-1} {x=0}")
    changes = [(name.strip().lower(), Formula(line, body)) for name, _, body in parts]
    return Global(int(match[1]), Formula(line, match[2] or match[3]), changes)


def _wiener(found: Statements, text: str) -> None:
    for item, _ in pairs(text):
        if not (match := re.fullmatch(rf"{_N}(?:\[([0-9]{{1,3}})\.\.([0-9]{{1,3}})\])?", item)):
            raise InputError(f"{quoted(item)} cannot be a name: use letters, digits and _")
        endings = map(str, range(int(match[2]), int(match[3]) + 1)) if match[2] else [""]
        found.wiener += [found.declare(match[1] + ending) for ending in endings]


def _assignments(found: Statements, line: Line, text: str) -> Iterator[tuple[str, str]]:
    if comma := re.search(r"=\s*([-+]?[0-9]+,[0-9]+)(?![\w.]*=)", text):
        point = comma[1].replace(",", ".")
        raise InputError(f"a comma ends a number here, so write {quoted(comma[1])} as {point}")
    for name, value in pairs(text):
        name = name.removesuffix("(0)")
        if value is None:
            if re.match("[-+*/^0-9]", name):
                found.notes.append(f"On line {line.number}, {quoted(name)} is unused.")
        elif re.fullmatch(NAME, name):
            yield name, value
        else:
            raise InputError(f"{quoted(name)} cannot be a name: use letters, digits and _")


def _constants(found: Statements, line: Line, text: str, are_sliders: bool) -> None:
    for name, value in _assignments(found, line, text):
        key, number = found.declare(name), found.number(name, value)
        found.constants.append(key)
        if are_sliders:
            found.parameters[key] = number
        else:
            found.definitions[key] = Formula(line, repr(number))
    found.spare |= {name: 0.0 for name, value in pairs(text) if value is None}
    for name, remark in pairs(line.comment):
        if leading := _SIGNED.match(remark or ""):
            found.spare[name] = float(leading[0])


def _definition(
    found: Statements, line: Line, mark: str, name: str, arguments: str, body: str
) -> None:
    arguments = arguments.replace(" ", "").lower()
    if arguments == "0":
        names_and_bodies = [name, *re.split(rf"[,; ] ?{_N}\(0\) ?=", body)]
        for each, text in zip(names_and_bodies[::2], names_and_bodies[1::2], strict=True):
            found.starts[each.lower()] = Formula(line, text.strip(" ,;"))
    elif re.fullmatch(r"[a-z]\+1", arguments):
        raise InputError("maps such as x(t+1)=… are not supported")
    elif arguments == "t" and re.search(r"(?i)\bint ?[\[{]", body):
        raise InputError("integral equations are not supported")
    else:
        names = tuple(filter(None, arguments.split(",")))
        if not all(re.fullmatch(NAME, argument) for argument in names):
            raise InputError(f"the arguments of {name} must be names")
        found.definitions[found.declare(name)] = Formula(line, body, names)
        found.derived += [name.lower()] * bool(mark)


def _add_set(found: Statements, title: str, text: str) -> None:
    found.sets[title] = {name.lower(): value for name, value in pairs(text) if value}
