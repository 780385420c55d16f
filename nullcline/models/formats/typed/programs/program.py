"""A program on its way to being statements."""

import re

from nullcline.models.expressions.reading.source import Source
from nullcline.models.expressions.reading.tokens import Token, names_in
from nullcline.models.formats.typed.lines import Statement
from nullcline.models.formats.typed.programs.frames import Unframed
from nullcline.models.formats.typed.programs.scripts import TIME_NAMES, Script

# What a vector of starts is usually called.
STARTS = re.compile(r"(?:[a-z]|state|vars?)_?(?:0|ini\w*)|init\w*|states?|start\w*|ics?", re.I)


class Program:
    def __init__(
        self, script: Script, statements: list[Statement], text: Unframed, source: Source
    ) -> None:
        self.script, self.statements, self.text, self.source = script, statements, text, source
        self.vectors = dict(script.vectors)
        self.arguments = [a[0].text for a in script.head.arguments] if script.head else []
        self.renamed: dict[str, str] = {a: "t" for a in self.arguments[:2] if a in TIME_NAMES}
        for name, (vector, number) in text.elements.items():
            if alias := script.aliases.get(vector, {}).get(number - text.counts_from):
                self.renamed[name] = alias.text
        self.variables: list[Token] = []
        self.state = ""

    def renamed_statements(self) -> list[Statement]:
        return [
            s._replace(left=self._rename(s.left), right=self._rename(s.right))
            for s in self.statements
        ]

    def _rename(self, tokens: list[Token]) -> list[Token]:
        return [
            token.to("rate" if new.endswith("'") else "name", new)
            if (new := self.renamed.get(token.text))
            else token
            for token in tokens
        ]

    def add(self, left: list[Token], right: list[Token], may_start: bool = False) -> None:
        end = (right or left)[-1].end
        right = [token for token in right if token.kind != "break"]
        self.statements.append(Statement(left, right, end, may_start))

    def assigned(self) -> dict[str, Statement]:
        return {s.left[0].text: s for s in self.statements if len(s.left) == 1}

    def elements(self, vector: str) -> dict[int, Token]:
        """By position, those that the text names or uses."""
        found = {
            self.text.elements[token.text][1] - self.text.counts_from: token
            for token in self.text.tokens
            if self.text.elements.get(token.text, (None,))[0] == vector
        }
        return found | self.script.aliases.get(vector, {})

    def used(self) -> set[str]:
        return {name for statement in self.statements for name in names_in(statement.right)}
