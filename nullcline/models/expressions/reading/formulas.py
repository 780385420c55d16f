"""The grammar of typed formulas. It is that of model files, with products that need no sign."""

from itertools import islice

from nullcline.models.errors import quoted
from nullcline.models.expressions.reading.arguments import pass_arguments
from nullcline.models.expressions.reading.binding import (
    ask_where_divisor_ends,
    ask_where_exponent_ends,
)
from nullcline.models.expressions.reading.built_ins import is_built_in, read_built_in
from nullcline.models.expressions.reading.cursor import Cursor
from nullcline.models.expressions.reading.scope import KEYWORDS, Scope
from nullcline.models.expressions.reading.source import Source
from nullcline.models.expressions.reading.tokens import CLOSERS, OPENERS, Tokens, outermost
from nullcline.models.expressions.syntax import (
    COMPARISONS,
    MAX_LENGTH,
    MAX_NESTING,
    MAX_TOKENS,
    Call,
    Name,
    Negation,
    Node,
    Number,
    Operation,
    walk,
)

# LaTeX's fractions and braces come to more tokens than the same formula has in a model file.
_MAX_TYPED_TOKENS = 2 * MAX_TOKENS


def read_formula(tokens: Tokens, source: Source, scope: Scope, end: int) -> Node:
    """A name's `column` is its place in the source plus 1. `end` is where the formula stops."""
    check_length(tokens, source)
    reader = _Reader(tokens, source, scope, end)
    tree = reader.formula()
    if reader.next.kind != "break":
        reader.fail("an operator such as * or +")
    return within_size(tree, source, tokens[0].start)


def check_length(tokens: Tokens, source: Source) -> None:
    if len(tokens) > _MAX_TYPED_TOKENS:
        raise source.error(f"the expression has more than {MAX_TOKENS} parts", tokens[0].start)
    if sum(len(token.text) for token in tokens) > MAX_LENGTH:
        cause = f"the expression is longer than {MAX_LENGTH} characters"
        raise source.error(cause, tokens[0].start)


def within_size(tree: Node, source: Source, place: int) -> Node:
    """Counted without recursion, and no further than the limit, since branches can be shared."""
    if next(islice(walk(tree), MAX_TOKENS, None), None):
        raise source.error(f"the expression has more than {MAX_TOKENS} parts", place)
    return tree


class _Reader(Cursor):
    depth = 0
    # Whether a bar closes an absolute value, and whether a comma separates.
    in_bars = in_list = False

    def formula(self) -> Node:
        """With R's `if (test) a else b`, and Python's `a if test else b`."""
        self._descend(1)
        if self.next.text == "if" and self._is_choice_of_r():
            self.take()
            test = self.bracketed(as_list=False)[0]
            node = self._otherwise(test, self._alternatives())
        else:
            node = self._alternatives()
            if self.next.text == "if":
                self.take()
                node = self._otherwise(self._alternatives(), node)
        self._descend(-1)
        return node

    def _is_choice_of_r(self) -> bool:
        opener = self.position + 1
        inside = self.tokens[opener + 1 : self.pairs.get(opener, opener)]
        return self.ahead(1).text == "(" and not any(
            inside[k].text == "," for k in outermost(inside)
        )

    def _otherwise(self, test: Node, chosen: Node) -> Node:
        if self.next.text != "else":
            self.fail("else")
        self.take()
        return Call("if", (test, chosen, self.formula()))

    def _descend(self, steps: int) -> None:
        self.depth += steps
        # A bracket is both a factor and a formula.
        if self.depth > 2 * MAX_NESTING:
            raise self.source.error(f"this is nested more than {MAX_NESTING} deep", self.next.start)

    def _alternatives(self) -> Node:
        node = self._conditions()
        while self.next.text == "or" or self._is_double_bar():
            self.position += 1 + (self.next.text == "|")
            node = Call("max", (node, self._conditions()))
        return node

    def _is_double_bar(self) -> bool:
        return self.next.text == self.ahead(1).text == "|" and not self.in_bars

    def _conditions(self) -> Node:
        node = self._comparison()
        while self.next.text in ("and", "&"):
            self.take()
            node = Operation("*", node, self._comparison())
        return node

    def _comparison(self) -> Node:
        """0 < x < 1 is both tests."""
        node = left = self._sum()
        while self.next.text in COMPARISONS:
            test = Operation(self.take().text, left, right := self._sum())
            node, left = test if node is left else Operation("*", node, test), right
        return node

    def _sum(self) -> Node:
        node = self._product()
        while self.next.text in ("+", "-"):
            node = Operation(self.take().text, node, self._product())
        return node

    def _product(self) -> Node:
        first, node = self.position, self._remainder()
        while self.next.text in ("*", "/", "%") or self.factor_follows():
            sign = "*" if self.factor_follows() else self.take().text
            start, factor = self.position, self._remainder()
            if sign == "/":
                ask_where_divisor_ends(self, node, factor, first, start)
            node = Call("mod", (node, factor)) if sign == "%" else Operation(sign, node, factor)
        return node

    def _remainder(self) -> Node:
        """R's %% binds more tightly than a product, and Python's % does not."""
        node = self._signed()
        while self.next.text == "%%":
            self.take()
            node = Call("mod", (node, self._signed()))
        return node

    def factor_follows(self) -> bool:
        token = self.next
        if token.text == "|":
            return not self.in_bars and not self._is_double_bar()
        if token.text in KEYWORDS and not self.scope.declares(token.text):
            return token.text == "if" and all(
                t.text != "else" for t in self.tokens[self.position :]
            )
        return token.kind in ("name", "rate") or token.text in (*OPENERS, "√")

    def _signed(self) -> Node:
        if self.next.text not in ("+", "-"):
            return self.power()
        self._descend(1)
        sign, operand = self.take().text, self._signed()
        self._descend(-1)
        return Negation(operand) if sign == "-" else operand

    def power(self) -> Node:
        self._descend(1)
        node = self._atom()
        if self.next.text == "^":
            self.take()
            start, exponent = self.position, self._signed()
            ask_where_exponent_ends(self, node, exponent, start)
            node = Operation("^", node, exponent)
        self._descend(-1)
        return node

    def _atom(self) -> Node:
        if self.next.kind == "number":
            return self.number(self.in_list)
        if self.next.kind in ("name", "rate") or self.next.text == "√":
            return self._named()
        if self.next.text == "|":
            self.take()
            outer, self.in_bars = self.in_bars, True
            node = self.formula()
            if self.next.text != "|":
                self.fail("a closing |")
            self.take()
            self.in_bars = outer
            return Call("abs", (node,))
        if self.next.text not in OPENERS:
            self.fail("a number, a name or a bracket")
        inside = self.enclosed()
        if any(inside[k].text == ":" for k in outermost(inside)):
            return self._cases()
        return self.bracketed(as_list=False)[0]

    def _named(self) -> Node:
        token = self.take()
        name, column, scope = token.text, token.start + 1, self.scope
        has_bracket = self.next.text in ("(", "[") and self.next.kind != "group"
        if name in scope.functions and name not in scope.arguments:
            if has_bracket:
                return Call(name, self.bracketed(len(scope.functions[name]) > 1), column)
            # N for N(t).
            if all(a == "t" or a in scope.variables for a in scope.functions[name]):
                return Call(name, tuple(Name(a, column) for a in scope.functions[name]), column)
        elif is_built_in(self, name, has_bracket):
            return read_built_in(self, token)
        elif has_bracket and self.position in self.pairs:
            pass_arguments(self, token)
        return Name(name, column)

    def bracketed(self, as_list: bool) -> tuple[Node, ...]:
        outer, self.in_bars, self.in_list = (self.in_bars, self.in_list), False, as_list
        opener = self.take()
        items = [self.formula()]
        while as_list and self.next.text in (",", ":"):
            self.take()
            items.append(self.formula())
        if self.next.text not in CLOSERS:
            self.fail("an operator or a closing bracket")
        if OPENERS.index(opener.text) != CLOSERS.index(self.take().text):
            cause = f"{quoted(self.last.text)} does not close {quoted(opener.text)}"
            raise self.source.error(cause, self.last.start)
        self.in_bars, self.in_list = outer
        return tuple(items)

    def _cases(self) -> Node:
        """Desmos's {x > 1: a, b}. Where no case holds, the value is 0."""
        opener, inside = self.next, self.enclosed()
        signs = "".join(inside[k].text for k in outermost(inside) if inside[k].text in (",", ":"))
        if not (":," * len(signs)).startswith(signs):
            raise self.source.error("write cases as {test: value, otherwise}", opener.start)
        items = list(self.bracketed(as_list=True))
        node = items.pop() if len(items) % 2 else Number(0.0)
        while items:
            value, test = items.pop(), items.pop()
            node = Call("if", (test, value, node))
        return node
