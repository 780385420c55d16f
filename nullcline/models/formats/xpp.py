"""Reading XPPAUT's .ode files of plain differential equations. Anything else is refused by name."""

import re
from collections.abc import Iterator
from typing import Any

from nullcline.models.errors import InputError, quoted
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.symbolic import Translator
from nullcline.models.expressions.syntax import NAME, Call, Name, Node, rewrite, walk
from nullcline.models.formats.xpp_expressions import parse_xpp
from nullcline.models.numbers import read_number
from nullcline.models.schema import FORMAT_VERSION, MAX_VARIABLES

DEFAULT_TOTAL = 20.0
# XPPAUT knows a statement by its first letter or two.
_REFUSED = {
    "ta": "tables",
    "w": "noise terms (wiener)",
    "m": "Markov variables",
    "g": "events (global)",
    "v": "integral equations (volterra)",
    "sp": "network sums (special)",
    "so": "algebraic equations (solve)",
    "ex": "calls to compiled code (export)",
    "op": "option files",
}
_N = f"({NAME})"
_STATEMENT = re.compile(r"([A-Za-z]+)\s+(?![\s=('/])(.*)")
_EQUATION = re.compile(rf"(?:d{_N}\s*/\s*dt|{_N}\s*')\s*=(.*)", re.IGNORECASE)
_DEFINITION = re.compile(rf"!?\s*{_N}\s*(?:\(([^()]*)\))?\s*=(.*)")


def xpp_table(text: str, title: str) -> dict[str, Any]:
    """The file as the table of a model file."""
    reader = _Reader()
    for number, line in _logical_lines(text):
        try:
            if re.fullmatch(r"d|done\b.*|d[a-z]*", line, re.IGNORECASE):
                break
            reader.read(line)
        except InputError as error:
            raise InputError(f"line {number}: {str(error).rstrip('.')}.") from None
    return reader.table() | {"title": title}


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    pending = ""
    for number, raw in enumerate([*text.split("\n"), ""], start=1):
        line = raw.strip().replace("−", "-")
        if line.lower().startswith("#include"):
            raise InputError(f"line {number}: included files are not supported.")
        if line.startswith('"') and not pending:
            continue
        # In an integral, # is a convolution.
        line = line if re.search(r"^[^#]*\bint\s*[\[{]", line) else line.partition("#")[0].strip()
        if line.endswith("\\"):
            pending += line[:-1] + " " * line[:-1].endswith(" ")
        elif whole := (pending + line).strip():
            pending = ""
            yield number, whole


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    """`a=1, b = 2 c`: separated by commas or spaces. A name alone has the value 0."""
    for item in re.findall(r"[^\s,]+", re.sub(r"\s*=\s*", "=", text)):
        name, equals, value = item.partition("=")
        if not re.fullmatch(NAME, name):
            raise InputError(f"expected name=value, but found {quoted(item)}")
        yield name, value if equals else "0"


def _number(name: str, text: str) -> float:
    try:
        return read_number(text)
    except InputError as error:
        raise InputError(f"the value of {name}: {error}") from None


class _Reader:
    """Tables are keyed in lower case; `spelling` keeps each name as it was declared."""

    def __init__(self) -> None:
        self.spelling: dict[str, str] = {}
        self.equations: dict[str, Node] = {}
        self.definitions: dict[str, tuple[tuple[str, ...], Node]] = {}
        self.outputs: dict[str, Node] = {}
        self.parameters: dict[str, float] = {}
        self.starts: dict[str, float] = {}
        self.options: dict[str, str] = {}
        self.sets: dict[str, dict[str, str]] = {}

    def read(self, line: str) -> None:
        if line.startswith("%") or re.search(r"\[[^\]]*(\.\.|j)[^\]]*\]", line):
            raise InputError("arrays such as x[1..9] are not supported")
        if line.startswith("@"):
            self.options |= {name.lower(): value for name, value in _pairs(line[1:])}
        elif match := _EQUATION.match(line):
            self.equations[self._declare(match[1] or match[2])] = parse_xpp(match[3])
        elif match := _STATEMENT.match(line):
            self._statement(match[1].lower(), match[2])
        elif re.match(r"0\s*=", line):
            raise InputError("algebraic equations (0=…) are not supported")
        elif match := _DEFINITION.match(line):
            self._definition(match[1], re.sub(r"\s", "", match[2] or "").lower(), match[3])
        else:
            raise InputError(f"{quoted(line)} is not a statement that XPPAUT files have")

    def _declare(self, name: str) -> str:
        if name.lower() in self.spelling or name.lower() in ("t", "pi"):
            raise InputError(f"{quoted(name)} is already defined; XPPAUT ignores case")
        self.spelling[name.lower()] = name
        return name.lower()

    def _statement(self, word: str, rest: str) -> None:
        if refused := _REFUSED.get(word[:2]) or _REFUSED.get(word[0]):
            raise InputError(f"{refused} are not supported")
        if word[0] == "p":
            self.parameters |= {self._declare(n): _number(n, value) for n, value in _pairs(rest)}
        elif word[0] == "n":
            for name, value in _pairs(rest):
                self.definitions[self._declare(name)] = (), parse_xpp(repr(_number(name, value)))
        elif word[0] == "i":
            self.starts |= {name.lower(): _number(name, value) for name, value in _pairs(rest)}
        elif word[0] == "a" and (match := re.match(r"([^=]+?)\s*=(.*)", rest)):
            self.outputs[match[1]] = parse_xpp(match[2])
        elif word[:2] == "se" and (match := re.fullmatch(r"([^{]+?)\s*\{(.*)\}", rest)):
            self.sets[match[1]] = {name.lower(): value for name, value in _pairs(match[2])}
        elif word[0] != "b" and word != "only":  # these two do not change a run
            raise InputError(f"{quoted(word)} is not a statement that XPPAUT files have")

    def _definition(self, name: str, arguments: str, body: str) -> None:
        if arguments == "0":
            tree = parse_xpp(body)
            if any(isinstance(node, Name) and node.name != "pi" for node in walk(tree)):
                raise InputError(
                    f"{name}(0) must be a number; a formula there is a delay's history"
                )
            self.starts[name.lower()] = float(Translator([], {}).translate(tree))
        elif arguments == "t+1":
            raise InputError("maps such as x(t+1)=… are not supported")
        else:
            names = tuple(filter(None, arguments.split(",")))
            if not all(re.fullmatch(NAME, argument) for argument in names):
                raise InputError(f"the arguments of {name} must be names")
            self.definitions[self._declare(name)] = names, parse_xpp(body)

    def table(self) -> dict[str, Any]:
        self._check()
        spelling, options = self.spelling, self.options
        definitions = {
            spelling[name] + (f"({', '.join(local)})" if local else ""): self._text(tree, local)
            for name, (local, tree) in self.definitions.items()
        }
        readouts: dict[str, Any] = {}
        for label, tree in self.outputs.items():
            name = re.sub(r"\W", "_", label, flags=re.ASCII).lstrip("0123456789_") or "aux"
            if tree == Name(name.lower()) and name.lower() in self.definitions:
                name = spelling[name.lower()]
            else:
                while name.lower() in spelling or name in definitions or name in ("t", "pi", "if"):
                    name += "_aux"
                definitions[name] = self._text(tree)
            readouts[name] = {}
        display: dict[str, Any] = {"readouts": readouts} | self._plot(options)
        return {
            "format": FORMAT_VERSION,
            "equations": {
                spelling[name]: self._text(tree) for name, tree in self.equations.items()
            },
            "definitions": definitions,
            "variables": {spelling[name]: self._variable(name) for name in self.equations},
            "parameters": {spelling[name]: {"value": x} for name, x in self.parameters.items()},
            "time": {"value": _number("total", options.get("total", str(DEFAULT_TOTAL)))},
            "display": display,
            "presets": {title: self._settings(values) for title, values in self.sets.items()},
        }

    def _check(self) -> None:
        everywhere = [self.options, *self.sets.values()]
        if self.options.get("meth", self.options.get("method", "")).lower().startswith("d"):
            raise InputError("maps (meth=discrete) are not supported.")
        for options in everywhere:
            if (
                _number("dt", options.get("dt", "1")) < 0
                or _number("total", options.get("total", "1")) < 0
            ):
                raise InputError(
                    "runs backwards in time (a negative dt or total) are not supported."
                )
        if "fold" in self.options:
            raise InputError("phases on a torus (fold=…) are not supported.")
        if not self.equations:
            raise InputError("there is no differential equation in it.")
        if len(self.equations) > MAX_VARIABLES:
            raise InputError(
                f"it has {len(self.equations)} variables, and the limit is {MAX_VARIABLES}."
            )
        if unknown := self.starts.keys() - self.spelling.keys() - {o.lower() for o in self.outputs}:
            raise InputError(f"it gives a start for {quoted(min(unknown))}, which has no equation.")

    def _text(self, tree: Node, local: tuple[str, ...] = ()) -> str:
        first = _number("t0", self.options.get("t0", "0"))

        def respell(node: Node) -> Node:
            if node == Name("t") and first and "t" not in local:
                return parse_xpp(f"t+({first!r})")
            if isinstance(node, Name) and node.name not in local:
                return Name(self.spelling.get(node.name, node.name))
            if isinstance(node, Call) and self.definitions.get(node.name, ((),))[0]:
                return Call(self.spelling[node.name], node.arguments)
            return node

        return unparse(rewrite(tree, respell))

    def _plotted(self, options: dict[str, str]) -> dict[str, tuple[float, float] | None]:
        """The names on XPPAUT's two axes, with their ranges."""
        plotted = {}
        for letter, default in (("x", "t"), ("y", next(iter(self.equations)))):
            name = options.get(f"{letter}p", options.get(f"{letter}plot", default)).lower()
            ends = [options.get(letter + end) for end in ("lo", "hi")]
            low, high = (_number(f"{letter}lo, {letter}hi", end) if end else None for end in ends)
            plotted[name] = (
                (low, high) if low is not None and high is not None and low < high else None
            )
        return plotted

    def _variable(self, name: str) -> dict[str, Any]:
        entry: dict[str, Any] = {"value": self.starts.get(name, 0.0)}
        if interval := self._plotted(self.options).get(name):
            entry["range"] = min(interval[0], entry["value"]), max(interval[1], entry["value"])
        return entry

    def _plot(self, options: dict[str, str]) -> dict[str, Any]:
        plotted = self._plotted(options)
        if len(plotted) < 2 or not plotted.keys() <= self.equations.keys():
            return {}
        plane = {"plane": [self.spelling[name] for name in plotted]}
        return plane | ({"window": list(plotted.values())} if all(plotted.values()) else {})

    def _settings(self, values: dict[str, str]) -> dict[str, float]:
        keys = {name: self.spelling[name] for name in (*self.equations, *self.parameters)}
        keys = {"total": "time.span"} | keys
        return {keys[name]: _number(name, text) for name, text in values.items() if name in keys}
