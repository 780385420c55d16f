r"""LaTeX's commands as plain tokens: \frac{a}{b} becomes ((a)/(b)), and \dot{x} becomes x'."""

import re

from nullcline.models.errors import quoted
from nullcline.models.expressions.reading.marks import with_marks
from nullcline.models.expressions.reading.scope import is_function
from nullcline.models.expressions.reading.source import Source
from nullcline.models.expressions.reading.tokens import (
    Token,
    Tokens,
    at,
    parted,
    spelt,
)
from nullcline.models.expressions.syntax import MAX_NESTING

_SIGNS = (
    {"cdot": "*", "times": "*", "ast": "*", "div": "/", "prime": "'", "partial": "∂", "bmod": "%"}
    | {"le": "<=", "leq": "<=", "ge": ">=", "geq": ">=", "ne": "!=", "neq": "!=", "equiv": "="}
    | {"leqslant": "<=", "geqslant": ">=", "lt": "<", "gt": ">", "coloneqq": "=", "approx": "="}
    | {"{": "{", "}": "}", "lbrace": "{", "rbrace": "}", "lbrack": "[", "rbrack": "]"}
    | dict.fromkeys(("vert", "lvert", "rvert", "mid"), "|")
)
_LAYOUT = re.compile(r"left|right|[bB]igg?[lr]?|(display|text)style|nonumber|notag|rm|it|limits")
_FONTS = re.compile(r"math[a-z]+|text(rm|it|bf|sf)?|operatorname|mbox|boldsymbol|bm|rm")
_MARK = re.compile(r"\\\S|[_^]\{|^\$", re.MULTILINE)
_BREAKS = (r"\quad", r"\qquad", r"\[", r"\]", r"\(", r"\)", "$")
_FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac")
_DOTS = {"dot": "'", "ddot": "''", "dddot": "'''"}
_ACCENTS = {"bar": "bar", "overline": "bar", "hat": "hat", "widehat": "hat", "tilde": "tilde"}


def is_latex(tokens: Tokens, source: Source) -> bool:
    """Comments and quoted text do not count."""
    return any(_MARK.match(source.text, token.start) for token in tokens)


def without_latex(tokens: Tokens, source: Source) -> list[Token]:
    plain = _Translator(source).translate(tokens, 0) if is_latex(tokens, source) else tokens
    return with_marks(plain, source)


def _group(first: Token, tokens: Tokens, last: Token) -> list[Token]:
    return [first.to("group", "("), *tokens, last.to("sign", ")")._replace(gap=0)]


class _Translator:
    def __init__(self, source: Source) -> None:
        self.source = source

    def translate(self, tokens: Tokens, depth: int) -> list[Token]:
        if depth > MAX_NESTING and tokens:
            raise self.source.error(f"this is nested more than {MAX_NESTING} deep", tokens[0].start)
        # Reversed, so that a command can take its arguments from the end.
        waiting, done = list(reversed(tokens)), list[Token]()
        while waiting:
            token = waiting.pop()
            if token.text == "{":
                inside, last = self._braced(token, waiting)
                bare = at(waiting, len(waiting) - 1).kind == "subscript"
                done += self._braces(token, inside, last, bare, depth + 1)
            elif token.text in _BREAKS:
                done.append(token.to("break", "\n"))
            elif token.kind == "command":
                done += self._command(token, waiting, done, depth + 1)
            elif token.text not in ("&", "~"):
                done.append(token)
        return done

    def _braced(self, opener: Token, waiting: list[Token]) -> tuple[list[Token], Token]:
        inside, level = list[Token](), 1
        while waiting:
            token = waiting.pop()
            if not (level := level + (token.text == "{") - (token.text == "}")):
                return inside, token
            inside.append(token)
        raise self.source.error("this { is never closed", opener.start)

    def _braces(
        self, first: Token, inside: list[Token], last: Token, bare: bool, depth: int
    ) -> list[Token]:
        if len(halves := parted(inside, r"\over")) == 2:
            above, below = (_group(h[0], self.translate(h, depth), h[-1]) for h in halves)
            return _group(first, [*above, below[0].to("sign", "/"), *below], last)
        plain = self.translate(inside, depth)
        texts = {token.text for token in plain}
        if "=" in texts or not texts:
            return plain
        is_letter = len(plain) == 1 and (bare or bool(_FONTS.fullmatch(inside[0].text[1:])))
        if texts <= {"'", "*"} or is_letter:
            return [token._replace(end=last.end) for token in plain]
        return _group(first, plain, last)

    def _argument(self, command: Token, waiting: list[Token]) -> tuple[list[Token], Token]:
        """What stands in braces, or else the next letter or digit; and its last token."""
        if not waiting:
            raise self.source.error(f"something should follow {command.text}", command.end)
        if (token := waiting.pop()).text == "{":
            return self._braced(token, waiting)
        is_run = token.text.isdigit() or (token.seams and token.text[1].isalpha())
        if is_run and len(token.text) > 1:
            seams = tuple((k - 1, place) for k, place in token.seams[1:])
            waiting.append(Token(token.kind, token.text[1:], token.start + 1, token.end, 0, seams))
            token = Token(token.kind, token.text[0], token.start, token.start + 1)
        return [token], token

    def _command(
        self, token: Token, waiting: list[Token], done: list[Token], depth: int
    ) -> list[Token]:
        def argument() -> list[Token]:
            inside, last = self._argument(token, waiting)
            return _group(token, self.translate(inside, depth), last)

        name = token.text[1:]
        if name == "{" and at(waiting, len(waiting) - 1).text == r"\begin":
            return self._environment(waiting.pop(), waiting, done, depth, is_braced=True)
        if name in _SIGNS:
            return [token.to("sign", _SIGNS[name])]
        if _LAYOUT.fullmatch(name):
            if name in ("left", "right") and at(waiting, len(waiting) - 1).text == ".":
                waiting.pop()
            elif waiting and name == "left":
                # So that a bracket put before this one does not part it from its \left.
                waiting[-1] = waiting[-1]._replace(start=token.start, gap=token.gap)
            return []
        if name in ("label", "tag", "hspace", "end"):
            self._argument(token, waiting)
            return []
        if name == "begin":
            return self._environment(token, waiting, done, depth)
        if name in _FRACTIONS:
            above, below = argument(), argument()
            return _group(token, [*above, above[-1].to("sign", "/"), *below], below[-1])
        if name == "sqrt":
            return self._root(token, waiting, depth)
        if name in _DOTS or name in _ACCENTS or _FONTS.fullmatch(name):
            return self._dressed(token, argument())
        if name in ("lfloor", "lceil"):
            return [token.to("name", name[1:]), token.to("sign", "(")]
        if name in ("rfloor", "rceil"):
            return [token.to("sign", ")")]
        if is_function(name):
            return [token.to("name", name)]
        kind = "an integral or a sum" if name in ("int", "sum", "prod") else "this command"
        raise self.source.error(f"{quoted(token.text)}: {kind} cannot be read", token.start)

    def _dressed(self, command: Token, group: list[Token]) -> list[Token]:
        r"""\dot{x}, \bar{x} or \text{prey}."""
        name, inside = command.text[1:], with_marks(group[1:-1], self.source)
        if len(inside) == 1 and inside[0].kind == "name":
            whole, text = command.through(group[-1]), inside[0].text
            if name in _DOTS:
                return [whole.to("rate", text + _DOTS[name])]
            return [whole.to("name", f"{text}_{_ACCENTS[name]}" if name in _ACCENTS else text)]
        if name in _DOTS or name in _ACCENTS:
            raise self.source.error(f"{command.text} must stand over one name", command.start)
        return [token._replace(gap=token.gap or 1) for token in inside]

    def _root(self, command: Token, waiting: list[Token], depth: int) -> list[Token]:
        degree: list[Token] = []
        if at(waiting, len(waiting) - 1).text == "[":
            while waiting and at(degree, len(degree) - 1).text != "]":
                degree.append(waiting.pop())
        inside, last = self._argument(command, waiting)
        body = _group(command, self.translate(inside, depth), last)
        if not degree:
            return [command.to("name", "sqrt"), *body]
        below = self.translate(degree, depth)
        power = _group(last, [last.to("number", "1"), last.to("sign", "/"), *below], last)
        return _group(command, [*body, last.to("sign", "^"), *power], last)

    def _environment(
        self,
        command: Token,
        waiting: list[Token],
        done: list[Token],
        depth: int,
        is_braced: bool = False,
    ) -> list[Token]:
        """Only `cases` within a formula means anything. It becomes {test: value, otherwise}."""
        name = spelt(self._argument(command, waiting)[0])
        if name.startswith(("array", "alignat", "alignedat")):
            self._argument(command, waiting)
        if not (is_braced or name.endswith("cases")) or not done or done[-1].kind == "break":
            return []
        body = []
        while waiting and waiting[-1].text != r"\end":
            body.append(waiting.pop())
        choices: list[Token] = []
        for row in parted(body, "\n"):
            value, *test = (self.translate(cell, depth) for cell in parted(row, "&") or [[]])
            words = ("if", "for", "when", "otherwise", "else", ",", ".")
            condition = [token for cell in test for token in cell if token.text not in words]
            choices += [*condition, row[0].to("sign", ":")] if condition else []
            choices += [
                *(value[:-1] if spelt(value).endswith(",") else value),
                row[-1].to("sign", ","),
            ]
        return _group(command, choices[:-1], body[-1] if body else command)
