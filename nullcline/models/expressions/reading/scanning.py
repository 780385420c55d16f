"""From typed text to tokens, whether it came from a book, from LaTeX or from a program."""

import re
import unicodedata
from dataclasses import dataclass, field

from nullcline.models.expressions.reading.echoes import without_echoes
from nullcline.models.expressions.reading.letters import (
    DOTS,
    LETTERS,
    MINUSES,
    SIGNS,
    SUBSCRIPTS,
    SUPERSCRIPTS,
    greek_name,
    plain_letters,
)
from nullcline.models.expressions.reading.source import Reading, Source
from nullcline.models.expressions.reading.tokens import (
    CLOSERS,
    NOTHING,
    OPENERS,
    Kind,
    Token,
    ends_operand,
)
from nullcline.models.expressions.syntax import MAX_NESTING, Number

_GREEK = "".join(LETTERS)
_POWER = rf"[-+{MINUSES}]?[0-9]+"
_TAIL = (
    rf"(?:[eE]{_POWER}|[ ]?[xX][ ]?10(?:\^(?:{_POWER}|\({_POWER}\)|\{{{_POWER}\}})|⁻?[⁰¹²³⁴-⁹]+))?"
    r"(?:\\%|[ ]?‰|%(?![%0-9(])|[ ]\\?%(?=[ ]*(?:$|[,;)*])))?"
)
_DIGITS = r"(?:[0-9]+(?:_[0-9]{3})*(?:\.(?![*/^]|\.\.)[0-9]*)?|\.[0-9]+)"
_GROUPED = re.compile(
    rf"[1-9][0-9]{{0,2}}(?:(?:[ '’]|\\[, ])[0-9]{{3}})+(?![0-9])(?:\.[0-9]+)?{_TAIL}", re.MULTILINE
)
# A Greek letter is a name by itself, so βSI is β times SI. The dots are those of r.max and np.exp.
_NAME = (
    rf"(?:[{_GREEK}][0-9]*|[A-Za-z][A-Za-z0-9]*)"
    rf"(?:(?:_(?![{{(\\]|(?<=\bk_)-[0-9])|\.(?=[A-Za-z]))[A-Za-z0-9{_GREEK}]*)*"
)
_LINE_START = re.compile(
    r"""[ \t]*(?: title[ ]*:(?P<title>.*)
    | (?P<quotes>\"\"\"|''')(?P<docstring>(?s:.)*?)(?P=quotes)
    | ```.*
    | (?:\(?[0-9]{1,2}(?:\.[0-9]+)?[a-z]?\)|[0-9]{1,2}\.|[•>]+)[ \t]+(?=[^-+*/\n].*=) )""",
    re.VERBOSE | re.IGNORECASE,
)
_TOKEN = re.compile(
    rf"""(?P<space>[^\S\n]+ | \\[,;:! ] | (?:\\|\.\.\.)[ ]*(?:\n|$) | \.\.\.[ ]*%.*\n)
    | (?P<break>\n | \\\\(?:\[[0-9.]+[a-z]+\])?)
    | (?P<comment>\#.*)
    | (?P<number>{_DIGITS}{_TAIL})
    | (?P<name>{_NAME})
    | (?P<subscript>_\{{(?:[^{{}}\n]|\{{[^{{}}\n]*\}})*\}} | _\([^()\n]*\) | [{SUBSCRIPTS}]+
        | _(?:\\[A-Za-z]+(?:\{{[^{{}}\n]*\}})? | -?[0-9]+ | [A-Za-z{_GREEK}]))
    | (?P<power>[{SUPERSCRIPTS}]+)
    | (?P<command>\\(?:[A-Za-z]+|.))
    | (?P<sign>\{{,\}} | \*\* | \.[*/^] | [<>=!~:]= | && | %% | [-+*/^(),<>=;:|&%'\[\]{{}}√∂$@])
    | (?P<other>.)""",
    re.VERBOSE | re.MULTILINE,
)
_STRING = re.compile(r"""(["'])([^"'\n]*)\1""")
_ARROW = re.compile(r"<<?-|←")
_TARGET = re.compile(r"(?:^|[\n;{])[ \t]*[\w./'()]+(?<!\))(?:\[[^\]\n]*\]|\([\w, ]*\))?[ \t]*\Z")
_PYTHON = re.compile(r"^[ \t]*def |\b(?:np|math)\.\w|= lambda [\w, ]+:", re.MULTILINE)
_PER = re.compile(r"%[ ]*(?:per\b|an? (?:year|month|week|day|hour)|/)")
# No name and index to the left of R's arrow is longer.
_LOOK_BACK = 100
# A program's own brackets stand around its formulas.
_DEEPEST = MAX_NESTING + 5


@dataclass
class Scanned:
    tokens: list[Token] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    title: str = ""


def scan(source: Source) -> Scanned:
    return _Scanner(source).run()


class _Scanner:
    def __init__(self, source: Source) -> None:
        self.source, self.found = source, Scanned()
        self.text = without_echoes(plain_letters(source.text))
        self.is_python = bool(_PYTHON.search(self.text))
        self.place = self.gap = 0
        self.opened: list[str] = []

    @property
    def last(self) -> Token:
        return self.found.tokens[-1] if self.found.tokens else NOTHING

    def run(self) -> Scanned:
        while self.place < len(self.text):
            if not (self._line_start() or self._by_context()):
                self._by_pattern()
        return self.found

    def _add(self, kind: Kind, text: str, end: int, seams: tuple = ()) -> bool:
        self.found.tokens.append(Token(kind, text, self.place, end, self.gap, seams))
        if text in OPENERS:
            self.opened.append(text)
        elif text in CLOSERS:
            del self.opened[-1:]
        if len(self.opened) > _DEEPEST:
            raise self.source.error(f"this is nested more than {MAX_NESTING} deep", self.place)
        self.place, self.gap = end, 0
        return True

    def _comment(self, start: int, end: int) -> bool:
        if words := " ".join(self.source.text[start:end].lstrip("#%/").split()):
            self.found.comments.append(words)
        self.place = end
        return True

    def _line_start(self) -> bool:
        """A title, a docstring, or the number or bullet before an equation."""
        if self.place and self.text[self.place - 1] != "\n":
            return False
        if not (match := _LINE_START.match(self.text, self.place)):
            return False
        if match["title"] is not None:
            self.found.title = " ".join(self.source.text[slice(*match.span("title"))].split())
        elif match["quotes"]:
            self._comment(*match.span("docstring"))
        self.place = match.end()
        return True

    def _by_context(self) -> bool:
        """The signs whose meaning depends on what stands around them."""
        text, place = self.text, self.place
        if (arrow := _ARROW.match(text, place)) and _TARGET.search(
            text[max(0, place - _LOOK_BACK) : place]
        ):
            return self._add("sign", "=", arrow.end())
        is_open = not ends_operand(self.last) and self.last.text not in ("'", "''", "^")
        is_unit = self.gap and text[place] == '"'
        if (is_open or is_unit) and (string := _STRING.match(text, place)):
            return self._add("string", f'"{string[2]}"', string.end())
        if is_open and text.startswith(("//", "%"), place):
            return self._comment(place, self._line_end())
        if text[place] == "%" and not self._is_remainder():
            self._ask_if_share()
            return self._comment(place, self._line_end())
        # In MATLAB's [10 500] the space separates.
        if "[" not in self.opened and self.last.text != "^" and (n := _GROUPED.match(text, place)):
            return self._add("number", re.sub(r"\\[, ]", " ", n[0]), n.end())
        return False

    def _line_end(self) -> int:
        end = self.text.find("\n", self.place)
        return end if end >= 0 else len(self.text)

    def _is_remainder(self) -> bool:
        """Python's `t % 24` or R's `t %% 24`, and not a comment of MATLAB or LaTeX."""
        if self.is_python or self.text.startswith("%%", self.place):
            return True
        is_tight = not self.gap and self.text[self.place + 1 : self.place + 2].isdigit()
        return self.last.text == "t" or self.opened[-1:] == ["("] or is_tight

    def _ask_if_share(self) -> None:
        number, place = self.last, self.place
        if re.fullmatch(r"[0-9]+\.?[0-9]*", number.text) and _PER.match(self.text, place):
            value = float(number.text)
            raise self.source.either(
                place,
                Reading(
                    (Number(float(f"{number.text}e-2")),),
                    "per cent",
                    self.source.edited((number.end, place, "")),
                ),
                Reading(
                    (Number(value),), "and a comment", self.source.edited((place, place + 1, "#"))
                ),
            )

    def _by_pattern(self) -> None:
        match = _TOKEN.match(self.text, self.place)
        assert match
        word, end = match[0], match.end()
        match match.lastgroup:
            case "space":
                self.place, self.gap = end, self.gap + len(word.expandtabs(2))
            case "comment":
                self._comment(self.place, end)
            case "break":
                self._add("break", "\n", end)
            case "number":
                self._add("number", word, end)
            case "name":
                self._name(word)
            case "subscript":
                self._add("subscript", _subscript(word), end)
            case "power":
                self._power(word)
            case "command" if name := greek_name(word):
                self._add("name", name, end)
            case "command":
                self._add("command", word, end)
            case "sign":
                self._add("sign", "," if word == "{,}" else SIGNS.get(word, word), end)
            case _:
                self._other(word)

    def _name(self, word: str) -> None:
        name, seams = "", []
        for offset, letter in enumerate(word):
            seams += [(len(name), self.place + offset)] if offset else []
            name += LETTERS.get(letter, letter)
        self._add("name", name, self.place + len(word), tuple(seams))

    def _power(self, word: str) -> None:
        """x⁻² as x^(-2)."""
        start, end = self.place, self.place + len(word)
        plain = unicodedata.normalize("NFKC", word).replace("−", "-")
        self.found.tokens += [Token("sign", "^", start, start), Token("group", "(", start, start)]
        for part in re.finditer("[0-9]+|.", plain):
            kind: Kind = "number" if part[0].isdigit() else "name" if part[0].isalpha() else "sign"
            self._add(kind, part[0], start + part.end())
        self._add("sign", ")", end)

    def _other(self, character: str) -> None:
        end, parts = self.place + 1, unicodedata.normalize("NFKD", character)
        if sign := SIGNS.get(character) or DOTS.get(character):
            self._add("sign", sign, end)
        elif parts[1:] in DOTS and parts[0].isascii() and parts[0].isalpha():
            self._add("rate", parts[0] + DOTS[parts[1:]], end)
        elif re.fullmatch("[0-9]+⁄[0-9]+", parts):
            self._add("number", parts.replace("⁄", "/"), end)
        else:
            self._add("other", character, end)


def _subscript(word: str) -> str:
    r"""_{\text{max}} as max, and the ₋₁ of a reverse reaction as m1. One such as t+1 stays."""
    text = unicodedata.normalize("NFKC", word).replace("−", "-").removeprefix("_")
    text = re.sub(r"\\(?:math[a-z]+|text[a-z]*|rm|it|operatorname)\b|\\[,;! ]|[{}() ]", "", text)
    text = re.sub(r"\\([A-Za-z]+)", lambda command: greek_name(command[0]) or command[1], text)
    text = re.sub(r"^[-+](?=[0-9]*$)", lambda sign: "m" if sign[0] == "-" else "p", text)
    parts = "".join(LETTERS.get(c, c) for c in text.replace("infty", "inf")).split(",")
    return ("_" if any(len(part) > 1 for part in parts) else "").join(parts)
