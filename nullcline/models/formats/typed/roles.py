"""What each named line turns out to be: a slider's value, a start, the time span or a readout.

A line that is none of these, and that nothing uses, is never dropped without a word.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from nullcline.models.errors import InputError
from nullcline.models.expressions.symbolic import CONSTANTS, Definition
from nullcline.models.expressions.syntax import Name, Node, Number
from nullcline.models.formats.typed.sheet import Entry, Sheet, started_by
from nullcline.models.formats.typed.trees import Trees
from nullcline.models.formats.typed.unused import likely_meant, question_about, question_about_r0
from nullcline.models.formats.typed.usage import Usage, typed_value
from nullcline.models.model import Model
from nullcline.models.numbers import read_number, rounded, write_number
from nullcline.models.schema import MAX_DEFINITIONS, MAX_NAME, MAX_PARAMETERS, MAX_READOUTS

_SPAN = re.compile(
    r"t(?:ime)?_?(?:max|end|f|final|stop|span|total)|(?:max|end|total|final)_?t(?:ime)?", re.I
)
_ORIGIN = re.compile(r"t_?(?:0|min|start)")
_ZERO = Number(0.0)


@dataclass
class Roles:
    sliders: list[str] = field(default_factory=list)
    definitions: dict[str, Definition] = field(default_factory=dict)
    readouts: list[str] = field(default_factory=list)
    # Of sliders and of variables' starts, with the lines that give them.
    values: dict[str, tuple[float, Entry]] = field(default_factory=dict)
    span: tuple[float, Entry] | None = None


def roles_of(sheet: Sheet, trees: Trees, base: Model | None) -> Roles:
    """`base` is the model that is being edited."""
    return _Casting(Usage(sheet, trees, base), trees.starts).cast()


class _Casting:
    def __init__(self, usage: Usage, starts: Mapping[str, Node]) -> None:
        self.usage, self.sheet, self.base = usage, usage.sheet, usage.base
        self.starts = {name: (tree, self.sheet.starts[name]) for name, tree in starts.items()}
        shown = self.base.display.readouts if self.base else {}
        self.roles = Roles(readouts=[name for name in shown if name in usage.formulas])
        self.span = ""

    def cast(self) -> Roles:
        roles, needed = self.roles, self._needed()
        idle = [name for name in self.usage.formulas if name not in needed]
        self._place([name for name in idle if not self._is_start_or_span(name)], needed)
        self._sort(self._needed())
        for variable, (tree, entry) in self.starts.items():
            roles.values[variable] = self._worked_out(tree, entry)
        if self.span:
            roles.span = self._worked_out(Name(self.span), self.sheet.named[self.span])
        return roles

    def _needed(self) -> dict[str, int]:
        usage = self.usage
        needed = usage.reached([*usage.rates.values(), *map(Name, self.roles.readouts)])
        for event, place in self.sheet.events:
            for name in usage.reached(event.trees):
                # Otherwise a slip would become a slider that nobody notices.
                if name not in needed and usage.is_free(name) and not usage.is_inherited(name):
                    cause = f"this event uses {name}, which needs a value. Add a line {name} = …"
                    raise self.sheet.source.error(cause, place)
                needed.setdefault(name, place)
        return needed

    def _is_start_or_span(self, name: str) -> bool:
        formula, variable = self.usage.formulas[name], started_by(name, self.usage.rates)
        if formula.arguments:
            return False
        if variable and variable not in self.starts:
            if variable == "R" and self._may_be_reproduction(formula.body):
                raise question_about_r0(name, self.sheet)
            self.starts[variable] = Name(name), self.sheet.named[name]
            return True
        if _SPAN.fullmatch(name) and not self.span and not self.usage.moves(name):
            self.span = name
            return True
        return bool(_ORIGIN.fullmatch(name)) and formula.body == _ZERO

    def _may_be_reproduction(self, tree: Node) -> bool:
        """In an epidemic R0 is as often the reproduction number as the start of R."""
        rates = self.usage.rates
        has_fellows = any(started_by(name, rates) not in ("", "R") for name in self.usage.formulas)
        is_count = isinstance(tree, Number) and tree.value.is_integer() and has_fellows
        return "I" in rates and tree != _ZERO and not is_count

    def _place(self, idle: list[str], needed: Mapping[str, int]) -> None:
        """What only a start or another of these lines needs is in use, though it is no slider."""
        usage, base, notes = self.usage, self.base, self.sheet.notes
        free = list(filter(usage.is_free, needed))
        placed = {*usage.reached([*(tree for tree, _ in self.starts.values()), Name(self.span)])}
        inner = {name for other in idle for name in usage.mentions[other]}
        for name in sorted(idle, key=inner.__contains__):
            if name in placed:
                continue
            is_drawable = not usage.formulas[name].arguments and usage.moves(name)
            has_room = len(self.roles.readouts) < MAX_READOUTS
            if base and (name in base.parameters or name in base.shown_definitions):
                notes.append(f"Nothing uses {name} now.")
            elif is_drawable and has_room and not likely_meant(name, free):
                self.roles.readouts.append(name)
                notes.append(f"No equation uses {name}, so it is drawn beside the variables.")
            else:
                raise question_about(name, free, usage)
            placed |= {*usage.reached([Name(name)])}

    def _sort(self, needed: Mapping[str, int]) -> None:
        """Into sliders, in the order in which the lines mention them, and definitions."""
        usage, roles, source = self.usage, self.roles, self.sheet.source
        mentions = [*map(usage.names, usage.rates.values()), *usage.mentions.values(), needed]
        # What was a definition, such as a constant of an XPPAUT file, stays one.
        fixed = self.base.shown_definitions if self.base else {}
        for name in dict.fromkeys(n for names in mentions for n in names if n in needed):
            if name in usage.formulas and name not in fixed and usage.is_constant(name):
                body, entry = usage.formulas[name].body, self.sheet.named[name]
                roles.values[name] = self._worked_out(body, entry)
            if name in roles.values or usage.is_free(name):
                roles.sliders.append(name)
            if len(name) > MAX_NAME or len(roles.sliders) > MAX_PARAMETERS:
                cause = f"a model can have {MAX_PARAMETERS} parameters, of up to {MAX_NAME} letters"
                raise source.error(cause, needed[name])
        for name, formula in usage.formulas.items():
            if name in needed and name not in roles.values:
                roles.definitions[name] = formula
            if len(roles.definitions) > MAX_DEFINITIONS:
                cause = f"a model can have at most {MAX_DEFINITIONS} definitions"
                raise source.error(cause, self.sheet.named[name].head.start)

    def _worked_out(self, tree: Node, entry: Entry) -> tuple[float, Entry]:
        """At time 0, with the values that the text gives."""
        source, starts = self.sheet.source, {n: start for n, (start, _) in self.starts.items()}
        with source.blaming(entry.place):
            needed: dict[str, int] = {}
            # A start may be a formula in other starts.
            while len(needed) < len(
                more := self.usage.reached([tree, *(starts[n] for n in needed if n in starts)])
            ):
                needed = more
            value = typed_value(tree, {name: d for name in needed if (d := self._at_start(name))})
            if followed := [name for name in needed if name in self.roles.sliders]:
                left = source.text[entry.head.start : entry.left[-1].end]
                note = f"{left} is worked out once, as {rounded(value)}, and does not follow"
                self.sheet.notes.append(f"{note} {followed[0]}.")
            return read_number(write_number(value)), entry

    def _at_start(self, name: str) -> Definition | None:
        if name in self.usage.formulas:
            return self.usage.formulas[name]
        if name in self.starts:
            return Definition(name, (), self.starts[name][0])
        if self.base and name in self.base.quantities:
            return Definition(name, (), Number(self.base.quantities[name].value))
        if name not in CONSTANTS:
            given = f"{name}(0)" if name in self.usage.rates else name
            raise InputError(f"this needs a value of {given}. Add a line {given} = …")
        return Definition(name, (), _ZERO) if name == "t" else None
