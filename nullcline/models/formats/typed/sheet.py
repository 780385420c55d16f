"""The statements of a text, sorted by what they say."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from nullcline.models.errors import quoted
from nullcline.models.events import Event
from nullcline.models.expressions.reading.formulas import check_length
from nullcline.models.expressions.reading.letters import without_underscores
from nullcline.models.expressions.reading.source import Reading, Source
from nullcline.models.expressions.reading.tokens import Token, Tokens, names_in, spelt
from nullcline.models.expressions.syntax import Call, Number
from nullcline.models.formats.typed.derivatives import order_of, variable_of
from nullcline.models.formats.typed.lines import Statement
from nullcline.models.schema import MAX_DEFINITIONS, MAX_NAME, MAX_PARAMETERS, MAX_VARIABLES

# The name that gives the time span.
SPAN = "tmax"

_AS_START = re.compile("(.+?)(?:0|ini|init|initial|start)|init(?:ial)?(.+)")
_START = re.compile(r"[\w.]+'* [(\[] (?:0\.?0*|t = 0|t_?0) [)\]]")
_FUNCTION = re.compile(r"[\w.]+ [(\[] (.*) [)\]]")


@dataclass
class Entry:
    """One statement. `head` is the name or derivative that it gives."""

    head: Token
    left: list[Token]
    right: list[Token]
    end: int
    arguments: tuple[str, ...] = ()
    unit: str = ""

    @property
    def place(self) -> int:
        return self.right[0].start if self.right else self.end


@dataclass
class Sheet:
    source: Source
    equations: dict[str, Entry] = field(default_factory=dict)
    # Values, formulas and functions.
    named: dict[str, Entry] = field(default_factory=dict)
    starts: dict[str, Entry] = field(default_factory=dict)
    domains: dict[str, tuple[Token, str]] = field(default_factory=dict)
    # With their places in the source.
    events: list[tuple[Event, int]] = field(default_factory=list)
    wiener: list[str] = field(default_factory=list)
    # What the text calls time.
    time: str = "t"
    is_latex: bool = False
    title: str = ""
    comments: list[str] = field(default_factory=list)
    # What the author should know about how the text was read.
    notes: list[str] = field(default_factory=list)

    @property
    def variables(self) -> list[str]:
        """An equation of second order has two."""
        return [
            state_name(name, order)
            for name, entry in self.equations.items()
            for order in range(order_of(entry.head.text))
        ]

    @property
    def entries(self) -> list[Entry]:
        return [*self.equations.values(), *self.named.values(), *self.starts.values()]

    def in_time(self, tokens: Tokens) -> list[Token]:
        return [t.to("name", "t") if t.text == self.time != "t" else t for t in tokens]

    def equation_of(self, variable: str) -> Entry:
        return self.equations.get(variable) or self.equations[variable.rpartition("_")[0]]

    def file(self, statements: list[Statement]) -> None:
        for statement in statements:
            check_length(statement.left, self.source)
            check_length(statement.right, self.source)
        for statement in self._take_equations(statements):
            self._file(statement)
        for name, token in [
            *((name, entry.head) for name, entry in self.starts.items()),
            *((name, token) for name, (token, _) in self.domains.items()),
        ]:
            if self.equations and name not in self.variables:
                raise self._without_equation(token)

    def _take_equations(self, statements: list[Statement]) -> list[Statement]:
        """Each belongs to a variable that has no other. The plainest choose first."""

        def rates(tokens: Tokens) -> list[Token]:
            return sorted((t for t in tokens if t.kind == "rate"), key=lambda t: -order_of(t.text))

        def difficulty(statement: Statement) -> int:
            return len({variable_of(t.text) for t in rates(statement.left)}) or MAX_VARIABLES

        taken = set()
        for statement in sorted(statements, key=difficulty):
            if _START.fullmatch(spelt(statement.left)):
                continue
            every = rates(statement.left + statement.right)
            choices = rates(statement.left) or (every if not self._is_named(statement) else [])
            free = [t for t in choices if variable_of(t.text) not in self.equations]
            # v = x' gives x its equation, unless x has one.
            if not choices and statement.left[0].text in self.equations:
                free = [t for t in every if variable_of(t.text) not in self.equations]
            for head in (free or choices)[:1]:
                name = variable_of(head.text)
                head = next(t for t in every if variable_of(t.text) == name)
                self._add(self.equations, name, Entry(head, *statement[:3]))
                taken.add(id(statement))
                if len(self.variables) > MAX_VARIABLES:
                    cause = f"a model can have at most {MAX_VARIABLES} variables"
                    raise self.source.error(cause, head.start)
        self.equations = dict(sorted(self.equations.items(), key=lambda item: item[1].head.start))
        return [statement for statement in statements if id(statement) not in taken]

    @staticmethod
    def _is_named(statement: Statement) -> bool:
        return len(statement.left) == 1 and statement.left[0].kind == "name"

    def _file(self, statement: Statement) -> None:
        left, words = statement.left, spelt(statement.left)
        entry, name = Entry(left[0], *statement[:3]), left[0].text
        if _START.fullmatch(words) or (statement.may_start and words in self.variables):
            self._add(self.starts, state_name(variable_of(name), order_of(name)), entry)
            return
        if left[0].kind == "name" and (function := _FUNCTION.fullmatch(words)):
            arguments = tuple(function[1].split(" , "))
            if name in self.equations and left[2].kind == "number":
                raise self.source.error(f"a start is given at time 0, as {name}(0)", left[0].start)
            if len(set(arguments)) < len(arguments) or list(arguments) != names_in(left[1:]):
                cause = "a function's arguments must be different names"
                raise self.source.error(cause, left[0].start)
            entry = replace(entry, arguments=arguments)
        elif not self._is_named(statement):
            cause = "before the = sign write dx/dt, x', x(0), a name, or a function such as f(x)"
            raise self.source.error(cause, left[0].start)
        if name in self.variables:
            raise self._given_twice(entry)
        self._add(self.named, name, entry)
        if len(self.named) > MAX_PARAMETERS + MAX_DEFINITIONS:
            cause = (
                f"a model can have {MAX_PARAMETERS} parameters and {MAX_DEFINITIONS} definitions"
            )
            raise self.source.error(cause, left[0].start)

    def _add(self, table: dict[str, Entry], name: str, entry: Entry) -> None:
        place = entry.head.start
        if name in ("t", "if"):
            hint = f"; for the time span, write {SPAN} = …" if name == "t" else "; choose another"
            raise self.source.error(f"the name {name} is built in{hint}", place)
        if not re.fullmatch(r"\w+", name, re.ASCII):
            raise self.source.error("a subscript can hold only letters and digits", place)
        if len(name) > MAX_NAME:
            raise self.source.error(f"a name can have up to {MAX_NAME} letters", place)
        if name in table:
            first, second = sorted((table[name].head.start, place))
            cause = f"{quoted(name)} is already given on line {self.source.line(first)}"
            raise self.source.error(cause, second)
        table[name] = entry

    def _given_twice(self, entry: Entry) -> Exception:
        name, head = entry.head.text, entry.head
        equation = self.equation_of(name)
        cause = f"{quoted(name)} is already given on line {self.source.line(equation.head.start)}"
        if entry.arguments or name in names_in(entry.right):
            return self.source.error(cause, head.start)
        start = self.source.edited((head.end, head.end, "(0)"))
        return self.source.question(
            f"{cause}; for its start, write {name}(0) = …",
            head.start,
            Reading((Call(name, (Number(0.0),)),), "its start", start),
        )

    def _without_equation(self, token: Token) -> Exception:
        name = variable_of(token.text)
        if name in self.equations:
            cause = f"the equation for {name} already decides {token.text}(0)"
            return self.source.error(cause, token.start)
        near = [
            v for v in self.variables if v.lower().replace("_", "") == name.lower().replace("_", "")
        ]
        hint = f". Did you mean {quoted(near[0])}?" if near else ""
        return self.source.error(f"{quoted(name)} has no equation{hint}", token.start)


def state_name(variable: str, order: int) -> str:
    """x, x_dot, x_ddot."""
    return f"{variable}_{'d' * order}ot" if order else variable


def started_by(name: str, variables: Iterable[str]) -> str:
    """The variable whose start x0, S_0 or N_init would be, if there is one."""
    stems = {without_underscores(variable): variable for variable in variables}
    match = _AS_START.fullmatch(without_underscores(name))
    return stems.get(match[1] or match[2], "") if match else ""
