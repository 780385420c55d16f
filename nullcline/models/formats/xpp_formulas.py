"""An .ode file's formulas, in our terms: sums written out, and derived parameters held fixed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from itertools import count, islice

from nullcline.models.errors import InputError
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.symbolic import Definition
from nullcline.models.expressions.syntax import (
    MAX_TOKENS,
    Call,
    Name,
    Node,
    Number,
    Operation,
    parse,
    rewrite,
    walk,
)
from nullcline.models.expressions.values import as_tree, value_of
from nullcline.models.formats.xpp_expressions import SUM_INDEX, Unsupported, parse_xpp
from nullcline.models.formats.xpp_lines import on_line
from nullcline.models.formats.xpp_statements import Formula, Statements
from nullcline.models.numbers import LARGEST

# XPPAUT's remainder takes the sign of neither argument where the divisor is negative.
_REMAINDER = parse("mod(a, abs(b)) - 2*abs(b)*(b < 0)*(a < 0)*(mod(a, abs(b)) != 0)")


class Formulas:
    """Names are in lower case until `text` writes a tree."""

    def __init__(self, file: Statements, first_time: float) -> None:
        self.file, self.first_time = file, first_time
        self.definitions: dict[str, Definition] = {}
        # Why a definition cannot be used. That matters only if an equation needs it.
        self.faults: dict[str, str] = {}
        for name, formula in file.definitions.items():
            with on_line(formula.line.number):
                try:
                    body = parse_xpp(formula.text)
                    self.definitions[name] = Definition(name, formula.arguments, body)
                except Unsupported as error:
                    self.faults[name] = f"line {formula.line.number}: {error}."
        self._take_spare_parameters()
        for name, definition in self.definitions.items():
            with on_line(file.definitions[name].line.number):
                body = self._plain(definition.body, definition.arguments)
                self.definitions[name] = replace(definition, body=body)
        self.starts = {name: self._start(name) for name in file.equations}
        self._hold_derived()

    def tree(self, formula: Formula) -> Node:
        with on_line(formula.line.number):
            tree = self._plain(parse_xpp(formula.text))
        for name in sorted(self.needed([tree]) & self.faults.keys()):
            raise InputError(self.faults[name])
        return tree

    def needed(self, trees: Iterable[Node]) -> set[str]:
        """Every name that the trees use, directly or through definitions."""
        found: set[str] = set()
        waiting = [name for tree in trees for name in _names(tree)]
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                if definition := self.definitions.get(name):
                    waiting += _names(definition.body, definition.arguments)
        return found

    def users_of(self, names: Iterable[str]) -> set[str]:
        """These names, and the definitions that need any of them."""
        users: dict[str, list[str]] = {}
        for name, definition in self.definitions.items():
            for used in _names(definition.body, definition.arguments):
                users.setdefault(used, []).append(name)
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += users.get(name, ())
        return found

    def spelled(self, name: str) -> str:
        spelling = self.file.spelling.get(name, name)
        # A file may define floor, which XPPAUT lacks, by the flr that we call so.
        return f"{spelling}_" if spelling == "floor" and name in self.definitions else spelling

    def text(self, tree: Node, local: tuple[str, ...] = ()) -> str:
        def respell(node: Node) -> Node:
            match node:
                case Name(name) if name in local:
                    return node
                case Name("t") if self.first_time:
                    return Operation("+", node, as_tree(self.first_time))
                case Name(name):
                    return Name(self.spelled(name))
                case Call("flr", arguments):
                    return Call("floor", arguments)
                case Call(name, arguments) if name in self.definitions:
                    is_own = self.definitions[name].arguments
                    return Call(self.spelled(name), arguments) if is_own else node
            return node

        return unparse(rewrite(tree, respell))

    def _take_spare_parameters(self) -> None:
        file = self.file
        trees = [definition.body for definition in self.definitions.values()]
        for formula in (*file.equations.values(), *file.outputs.values()):
            with suppress(InputError):
                trees.append(parse_xpp(formula.text))
        used = self.needed(trees) - {"t", "pi"} if file.spare else set()
        for name, value in file.spare.items():
            if name.lower() in used and name.lower() not in file.spelling:
                file.parameters[file.declare(name)] = value
                file.notes.append(f"{name} is {value:g}: XPPAUT reads all of a line of parameters.")

    def _value(self, tree: Node, values: dict[str, float]) -> float:
        floor = Definition("flr", ("u",), Call("floor", (Name("u"),)))
        return value_of(tree, values, self.definitions | {"flr": floor})

    def _plain(self, tree: Node, local: tuple[str, ...] = ()) -> Node:
        tree = rewrite(tree, self._summed)
        return rewrite(tree, lambda node: _bounded(self._remainder(self._shifted(node), local)))

    def _index(self, tree: Node) -> int:
        try:
            return int(self._value(tree, {}))
        except InputError:
            raise InputError(
                "sums and shifts by a parameter or a variable are not supported; "
                "declare it with number"
            ) from None

    def _summed(self, node: Node) -> Node:
        def at(index: int, part: Node) -> Node:
            return as_tree(index) if part == Name(SUM_INDEX) else part

        match node:
            case Call("sum", (low, high, term)):
                indexes = range(self._index(low), self._index(high) + 1)[: MAX_TOKENS // 2]
                terms = [rewrite(term, partial(at, index)) for index in indexes]
                return _bounded(reduce(partial(Operation, "+"), terms)) if terms else Number(0.0)
        return node

    def _shifted(self, node: Node) -> Node:
        """`shift(x, 2)` is the second name declared after x, among those of its kind."""
        file = self.file
        match node:
            case Call("shift", (Name(name), offset)):
                others = {*file.constants, *file.derived}
                fixed = [n for n, d in file.definitions.items() if not d.arguments]
                row = [*file.equations, *(n for n in fixed if n not in others)]
                row = row if name in row else [n for n in file.spelling if n in others]
                if name not in row or not 0 <= (k := row.index(name) + self._index(offset)) < len(
                    row
                ):
                    raise InputError("this shift leads to no name")
                return Name(row[k])
        return node

    def _remainder(self, node: Node, local: tuple[str, ...]) -> Node:
        if not (isinstance(node, Call) and node.name == "mod" and len(node.arguments) == 2):
            return node
        a, b = node.arguments

        def is_fixed(tree: Node, values: dict[str, float], above: float) -> bool:
            with suppress(InputError):
                return not set(local) & set(_names(tree)) and self._value(tree, values) > above
            return False

        if is_fixed(b, {}, 0):
            return node
        # A period is left in a form in which the solver can see that the equations repeat.
        if is_fixed(b, self.file.parameters, 0) and not is_fixed(a, self.file.parameters, -LARGEST):
            return Call("mod", (a, Call("abs", (b,))))
        sides: dict[Node, Node] = {Name("a"): a, Name("b"): b}
        return rewrite(_REMAINDER, lambda part: sides[part] if isinstance(part, Name) else part)

    def _start(self, name: str) -> float:
        if not (formula := self.file.starts.get(name)):
            return 0.0
        label, tree = f"{self.spelled(name)}(0)", self.tree(formula)
        with on_line(formula.line.number):
            try:
                value = self._value(tree, self.file.parameters | {"t": self.first_time})
            except InputError as error:
                raise InputError(f"{label} cannot be worked out: {error}") from None
        if not (formula.line.in_array or tree == as_tree(value)):
            self.file.notes.append(
                f"{label} is {value:.6g}, the value of its formula. "
                "XPPAUT takes only the number that it begins with, or 0."
            )
        return value

    def _hold_derived(self) -> None:
        """A derived parameter sees the variables as they start, and so do the definitions that it
        calls: it gets copies of those."""
        file = self.file
        held = {name: as_tree(x) for name, x in (self.starts | {"t": 0.0}).items()}
        changing = self.users_of(held)
        derived = [name for name in file.derived if name in changing]
        bodies = [self.definitions[name].body for name in derived]
        copies = {name: name for name in derived}
        for name in sorted(self.needed(bodies) & changing - held.keys() - copies.keys()):
            spellings = (f"{self.spelled(name)}_{k}" for k in count())
            copies[name] = file.declare(
                next(s for s in spellings if s.lower() not in file.spelling)
            )

        def hold(local: tuple[str, ...], node: Node) -> Node:
            if isinstance(node, Name) and node.name not in local:
                return held.get(node.name) or Name(copies.get(node.name, node.name))
            return (
                replace(node, name=copies.get(node.name, node.name))
                if isinstance(node, Call)
                else node
            )

        for name, copy in copies.items():
            old = self.definitions[name]
            body = rewrite(old.body, partial(hold, old.arguments))
            self.definitions[copy] = Definition(copy, old.arguments, body)
        file.notes += [
            f"{self.spelled(name)} is worked out once, from the starts in the file."
            for name in derived
        ]


def _names(tree: Node, local: tuple[str, ...] = ()) -> Iterator[str]:
    return (n.name for n in walk(tree) if isinstance(n, Name | Call) and n.name not in local)


def _bounded(node: Node) -> Node:
    """Sums and remainders within each other would grow without end."""
    if next(islice(walk(node), MAX_TOKENS - 2, None), None):
        raise InputError(f"written out this is too long: the limit is {MAX_TOKENS} parts")
    return node
