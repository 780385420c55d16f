"""Whether a run of letters is one name or a product: `Ta` is a name, and `rN` is r times N.

A declared name is never parted. For any other the evidence is its pieces, its neighbours, and the
habits of the text: one that writes `*` elsewhere is asked about a product that lacks it. What is
likely either way is asked about too. It fails by leaving a product of parameters, such as `ab`, as
one slider, which the preview then lists.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from nullcline.models.expressions.reading.pieces import Piece, is_qualified
from nullcline.models.expressions.reading.scope import Scope
from nullcline.models.expressions.reading.tokens import CLOSERS, OPENERS, Token, at, spelt
from nullcline.models.expressions.syntax import COMPARISONS

# A coefficient is rarely a product of more new letters than this; a word has more.
_MOST_NEW_LETTERS = 2
# The same where the t or e that ends a word counts among them.
_MOST_NEW_PIECES = 3
_WAVE = re.compile(r"(?:sin|cos|tan|exp|[e0-9] \^(?: -)?)$")
_SYLLABLE = re.compile("[^aeiouAEIOU][aeiou]")


class Verdict(Enum):
    NAME = 0
    PRODUCT = 1
    ASK = 2


class Formula(NamedTuple):
    tokens: list[Token]
    arguments: tuple[str, ...]
    # Whether its author writes * for products.
    starred: bool


@dataclass
class Use:
    formula: Formula
    index: int

    @property
    def token(self) -> Token:
        return self.beside(0)

    def beside(self, steps: int) -> Token:
        return at(self.formula.tokens, self.index + steps)

    def reach(self, step: int, stops: Sequence[str]) -> list[Token]:
        """The tokens to one side at this level of brackets, up to and with the one that stops."""
        found, depth, index = [], 0, self.index + step
        while (token := at(self.formula.tokens, index)).text:
            depth += step * ((token.text in OPENERS) - (token.text in CLOSERS))
            found += [token] if depth <= 0 else []
            if depth < 0 or (not depth and token.text in stops):
                break
            index += step
        return found

    def factors(self) -> set[str]:
        stops = ("+", "-", ",", *COMPARISONS)
        return {token.text for step in (-1, 1) for token in self.reach(step, stops)}


class Evidence:
    def __init__(
        self, word: str, pieces: list[Piece], uses: list[Use], scope: Scope, latex: bool
    ) -> None:
        self.word, self.pieces, self.uses, self.scope, self.latex = word, pieces, uses, scope, latex
        self.starred = any(use.formula.starred for use in uses)
        self.variables = [piece.text for piece in pieces if piece.role == "variable"]
        self.new = sum(piece.role in ("letter", "greek") for piece in pieces)
        letters = "".join(p.text if len(p.text) == 1 else " " for p in pieces)
        self.is_spoken = any(_SYLLABLE.search(run) for run in letters.split())

    def verdict(self) -> Verdict:
        if len(self.pieces) < 2 or is_qualified(self.word):
            # mu beside the variable u.
            varies = len(self.word) == 2 and self.word.islower() and self.scope.varies(self.word[1])
            return Verdict.ASK if varies and not self._multiplies(self.word[1]) else Verdict.NAME
        for rule in (self._with_function, self._with_exponential, self._with_time):
            if (found := rule()) is not None:
                return found
        if self.is_spoken and self.new > _MOST_NEW_LETTERS + (len(self.variables) > 1):
            # ceaN, but not decay or totalN.
            is_short = self.word[-1].isupper() and len(self.pieces) <= _MOST_NEW_PIECES + 1
            may_be = is_short and self.pieces[-1].role == "variable" and not self.starred
            return Verdict.ASK if may_be else Verdict.NAME
        if self.pieces[-1].role == "variable":
            return self._ending_in_variable()
        return self._ending_otherwise()

    def _all(self, steps: int, *texts: str) -> bool:
        return all(use.beside(steps).text in texts for use in self.uses)

    def _multiplies(self, *names: str) -> bool:
        """muS*S shows that the S of muS is a subscript."""
        return any(use.factors() & {*names} for use in self.uses)

    def _with_function(self) -> Verdict | None:
        """Acos(t) and sinx, but not cost or expo."""
        roles = [piece.role for piece in self.pieces]
        if "function" not in roles:
            return None
        last = self.pieces[-1]
        if last.role == "function":
            return (
                Verdict.PRODUCT
                if self._all(1, *OPENERS) and self.new < _MOST_NEW_PIECES
                else Verdict.NAME
            )
        if last.role == "variable" and self.new <= _MOST_NEW_LETTERS:
            is_slider = self.pieces[0].text in ("log", "ln", "exp") and self.starred
            return Verdict.ASK if is_slider or self.new else Verdict.PRODUCT
        if last.text == "t" and (self.word != "cost" or not self.starred):
            return (
                Verdict.ASK
                if self.word == "cost" or self.new > _MOST_NEW_PIECES
                else Verdict.PRODUCT
            )
        return Verdict.NAME

    def _with_exponential(self) -> Verdict | None:
        """xe^(-x), but not size^b."""
        if self.pieces[-1].text != "e" or not self._all(1, "^") or self.new > _MOST_NEW_PIECES:
            return None
        if any(
            use.beside(2).kind == "number" and use.beside(3).kind != "name" for use in self.uses
        ):
            return None
        decays = all("-" in (use.beside(2).text, use.beside(3).text) for use in self.uses)
        if self.variables and (decays or not self.is_spoken or len(self.pieces) == 2):
            return Verdict.PRODUCT
        return None if len(self.pieces) > 2 else Verdict.PRODUCT if decays else Verdict.ASK

    def _with_time(self) -> Verdict | None:
        """cos(wt) and e^(-kt) would otherwise be constants."""
        if (
            self.pieces[-1].text != "t"
            or self.new > _MOST_NEW_PIECES
            or (self.is_spoken and len(self.pieces) > 2)
        ):
            return None
        if all(self._is_in_wave(use) for use in self.uses):
            return Verdict.PRODUCT
        is_symbol = self.word[0].isupper() or self.starred or self.word == "dt"
        return None if is_symbol or self.latex else Verdict.ASK

    def _is_in_wave(self, use: Use) -> bool:
        before, tokens = use.reach(-1, ()), use.formula.tokens
        opener = tokens.index(before[-1]) if before else 0
        leads = (spelt(tokens[max(0, stop - 3) : stop]) for stop in (opener, use.index))
        is_timed = any(token.text == "t" for token in (*before, *use.reach(1, ())))
        return not is_timed and any(map(_WAVE.search, leads))

    def _ending_in_variable(self) -> Verdict:
        first, second = self.pieces[:2]
        is_subscript = self._multiplies(*self.variables) or self._all(-1, "/")
        # In a_NP nothing shows where the subscript ends. In T_hN the capital does.
        is_blurred = any(
            re.search("_[A-Za-z]$", a.text) and not (a.text[-1].islower() and b.text[0].isupper())
            for a, b in pairwise(self.pieces)
        )
        is_word = self.is_spoken and self.word[1:].islower() and len(self.variables) == 1
        # One new letter and variables, or nothing new at all.
        is_plain = not self.new or (
            len(first.text) == 1 and len(self.variables) == len(self.pieces) - 1
        )
        if not is_plain and (is_subscript or (self.starred and is_blurred)):
            return Verdict.NAME
        if self.starred:
            if not is_plain and (
                self.new > _MOST_NEW_LETTERS
                or (is_word and (len(self.word) > 3 or first.text == "t"))
            ):
                return Verdict.NAME
            return Verdict.PRODUCT if self._all(1, "(") and not is_subscript else Verdict.ASK
        if self.latex:
            return Verdict.PRODUCT
        # K_S, C_m and their like are often typed without the underscore.
        is_constant = (
            first.role != "variable"
            and len(self.pieces) == 2
            and (
                first.text == "K" or (first.text.isupper() and second.text in "abcdefghijklmnopqrs")
            )
        )
        is_long = self.new > _MOST_NEW_LETTERS + (len(self.variables) > 1)
        doubtful = (
            is_subscript or is_blurred or is_constant or is_long or (is_word and self.new > 1)
        )
        return Verdict.ASK if doubtful else Verdict.PRODUCT

    def _ending_otherwise(self) -> Verdict:
        first, last = self.pieces[0], self.pieces[-1]
        is_symbol = re.fullmatch("[A-Z][a-z][0-9]*", self.word)
        if self.latex and not self.starred:
            is_long = self.is_spoken and len(self.pieces) > 3 and not self.variables
            return Verdict.ASK if self.new and (is_symbol or is_long) else Verdict.PRODUCT
        if self.variables and not self.new:
            return Verdict.ASK
        # bN, where N is a total.
        is_scaled = len(self.pieces) == 2 and first.text.islower() and last.text.isupper()
        if is_scaled and last.role == "known":
            if self._multiplies(last.text) or self._all(-1, "/"):
                return Verdict.NAME
            return Verdict.ASK if self.starred else Verdict.PRODUCT
        has_factors = len(self.variables) > 1 or (self.variables and self._all(1, "("))
        if self.starred or (is_symbol and not has_factors):
            return Verdict.NAME
        is_new_total = is_scaled and last.text == "N"
        is_pair = first.role == "known" and len(self.word) == 2 and self.word.islower()
        is_likely = (
            not self.new
            or is_new_total
            or is_pair
            or (has_factors and self.new <= _MOST_NEW_LETTERS)
        )
        return Verdict.ASK if is_likely else Verdict.NAME
