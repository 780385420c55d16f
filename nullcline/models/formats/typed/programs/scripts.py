"""The lines of a program, sorted. What they add up to is worked out in `rates` and `settings`."""

import re
from dataclasses import dataclass, field

from nullcline.models.errors import quoted
from nullcline.models.expressions.reading.source import Source
from nullcline.models.expressions.reading.tokens import (
    Token,
    Tokens,
    at,
    is_enclosed,
    names_in,
    parted,
    spelt,
)
from nullcline.models.formats.typed.lines import equals_in
from nullcline.models.formats.typed.programs.frames import Head, Unframed, head_in
from nullcline.models.formats.typed.programs.vectors import Item, call_in, ends_of_grid, items_in

TIME_NAMES = ("t", "time", "times", "Time", "_t", "_", "~")

# For each solver, what its arguments after the function are.
_SOLVERS = {
    "solve_ivp": ("func", "t_span", "y0"),
    "odeint": ("func", "y0", "t", "args"),
    **dict.fromkeys(("ode45", "ode23", "ode113", "ode15s", "ode23s"), ("func", "t_span", "y0")),
    **dict.fromkeys(("ode", "lsoda", "rk4"), ("y", "times", "func", "parms")),
}
_HOUSEKEEPING = re.compile(
    r"(?:import|from \S+ import|global|clear|clc|close|hold|grid|format|figure)(?: [^=(]*)?$"
    r"|(?:library|require|rm|print|head|summary|disp|figure|(?:mat|sub|gg)?plot|lines|legend|title"
    r"|[xy]label|par|(?:plt|ax\w*|fig)\.[\w.]+) \((?!.*\) =)"
    r"|[\w, ]+ = plt\.|@ \w|end(?:function)?$"
)
_RESHAPING = re.compile(r"(d\w+|\w+dot|\w+p) = \1(?:'| \. '| \( : \))")
_EMPTY = ("zeros", "zeros_like", "empty", "empty_like", "numeric", "rep", "vector")


@dataclass
class Script:
    # Those that are statements already.
    lines: list[list[Token]] = field(default_factory=list)
    head: Head | None = None
    result: list[Item] = field(default_factory=list)
    vectors: dict[str, tuple[Token, list[Item]]] = field(default_factory=dict)
    # The names given to a vector's elements, by `x, y = z` or `x = z[0]`. Positions count from 0.
    aliases: dict[str, dict[int, Token]] = field(default_factory=dict)
    grids: list[tuple[list[Token], list[Token]]] = field(default_factory=list)
    solver: dict[str, list[Token]] = field(default_factory=dict)
    # The first token of each line that only loads, solves or plots.
    passed_over: list[Token] = field(default_factory=list)


class ScriptReader:
    def __init__(self, text: Unframed, source: Source) -> None:
        self.text, self.source, self.script = text, source, Script()
        self.helper: Head | None = None
        # The names of what a solver has returned.
        self.solutions: set[str] = set()

    def read(self, line: list[Token]) -> None:
        if _RESHAPING.fullmatch(spelt(line)):
            return
        if head := head_in(line):
            self._begin(head)
        elif not (self._is_outside(line) or self._returns(line) or self._assigns(line)):
            self.script.lines.append(line)

    def _begin(self, head: Head) -> None:
        names = [argument[0].text for argument in head.arguments]
        items = items_in(head.body, True) if head.body else None
        is_model = len(names) > 1 and any(name in TIME_NAMES for name in names[:2])
        if (is_model or items) and self.script.head:
            raise self.source.error("give one model's function at a time", head.name.start)
        if is_model or items:
            self.script.head, self.helper = head, None
        else:
            self.helper = head
        if head.body:
            has_word = head.body[0].text == "return"
            self._returns(head.body if has_word else [head.name.to("name", "return"), *head.body])

    def _is_outside(self, line: Tokens) -> bool:
        words, signs = spelt(line), equals_in(line)
        right = line[signs[0] + 1 :] if signs else line
        call = call_in(right)
        while call and call[0] not in _SOLVERS and call[1]:
            call = call_in(call[1][0].tokens)
        if call and len(call[1]) > 2:
            plain = iter(item.tokens for item in call[1] if not item.label)
            self.script.solver = {item.label.text: item.tokens for item in call[1] if item.label}
            for role in _SOLVERS[call[0]]:
                self.script.solver[role] = self.script.solver.get(role) or next(plain, [])
            # A function written into the call.
            function = self.script.solver["func"]
            if function and (
                head := head_in(
                    [function[0].to("name", "f"), function[0].to("sign", "="), *function]
                )
            ):
                self._begin(head)
        elif not self.solutions & {name.partition(".")[0] for name in names_in(right)}:
            if _HOUSEKEEPING.match(words) and not words.startswith("end"):
                self.script.passed_over.append(line[0])
            return bool(_HOUSEKEEPING.match(words))
        # MATLAB calls the solution [t, y], as the function calls its arguments.
        taken = {a[0].text for a in self.script.head.arguments} if self.script.head else set()
        if signs and line[0].text != "[":
            self.solutions |= set(names_in(line[: signs[0]])) - taken
        self.script.passed_over.append(line[0])
        return True

    def _returns(self, line: list[Token]) -> bool:
        helper, has_word = self.helper, line[0].text == "return" and at(line, 1).text != "="
        value = line[1:] if has_word else line
        if has_word and is_enclosed(value) and len(parted(value[1:-1], ",")) == 1:
            value = value[1:-1] if value[0].text == "(" else value
        if helper and helper.result and spelt(line[:2]) == f"{helper.result.text} =":
            value, has_word = line[2:], True
        if not value or (equals_in(value) and not has_word):
            return False
        if helper:
            left = [helper.name, helper.name.to("sign", "(")]
            for argument in helper.arguments:
                left += [argument[0], argument[0].to("sign", ",")]
            signs = [helper.name.to("sign", sign) for sign in ")="]
            self.script.lines.append([*left[:-1], *signs, *value])
            self.helper = None
            return True
        items = items_in(value, self.text.is_program or has_word)
        if items is None and not has_word:
            return False
        if self.script.result:
            raise self.source.error("the rates have been returned already", line[0].start)
        self.script.result = items or [Item(None, value)]
        return True

    def _assigns(self, line: list[Token]) -> bool:
        if len(signs := equals_in(line)) != 1 or not 0 < signs[0] < len(line) - 1:
            return False
        left, right = line[: signs[0]], line[signs[0] + 1 :]
        targets = parted(left[1:-1] if is_enclosed(left) else left, ",")
        if not targets or not all(
            len(target) == 1 and target[0].kind == "name" for target in targets
        ):
            return False
        names = [target[0] for target in targets]
        items = items_in(right, self.text.is_program or len(names) > 1)
        if len(left) > 1 and len(right) == 1 and right[0].kind == "name":
            self.script.aliases.setdefault(right[0].text, {}).update(enumerate(names))
        elif len(names) > 1 and items and len(items) == len(names):
            for name, item in zip(names, items, strict=True):
                self.read([name, line[signs[0]], *item.tokens])
        elif len(left) > 1:
            return False
        else:
            return self._assigns_one(names[0], right, items)
        return True

    def _assigns_one(self, name: Token, right: list[Token], items: list[Item] | None) -> bool:
        script, elements = self.script, self.text.elements
        if (call := call_in(right)) and call[0] in ("as.numeric", "unname", "float") and call[1]:
            right = call[1][0].tokens
        if spelt(right) in elements and name.text not in elements:
            vector, number = elements[spelt(right)]
            taken = script.aliases.setdefault(vector, {})
            return taken.setdefault(number - self.text.counts_from, name) is name
        if grid := ends_of_grid(right):
            script.grids.append(grid)
        elif items is not None and name.text in script.vectors:
            raise self.source.error(f"{quoted(name.text)} is given twice", name.start)
        elif items is not None:
            script.vectors[name.text] = name, items
        # N <- state["N"], or room for the rates.
        is_copy = spelt(right) == name.text and right[0].end - right[0].start > len(name.text)
        return bool(grid or items is not None or is_copy or (call and call[0] in _EMPTY))
