"""Names that were run together, parted into their factors or asked about."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise

from nullcline.models.expressions.reading.cursor import times
from nullcline.models.expressions.reading.evidence import Evidence, Formula, Use, Verdict
from nullcline.models.expressions.reading.letters import without_underscores
from nullcline.models.expressions.reading.pieces import Piece, pieces_of
from nullcline.models.expressions.reading.scope import KEYWORDS, Scope, is_function
from nullcline.models.expressions.reading.source import Question, Reading, Source
from nullcline.models.expressions.reading.tokens import Token
from nullcline.models.expressions.syntax import Call, Name, Node, Number
from nullcline.models.schema import MAX_NAME


def part_products(formulas: Sequence[Formula], scope: Scope, source: Source, latex: bool) -> None:
    """In place. Shorter words are judged first, since their pieces are evidence for longer ones."""
    uses: dict[tuple[str, tuple[str, ...]], list[Use]] = defaultdict(list)
    known = {*scope.values, *scope.formulas, *scope.functions}
    for formula in formulas:
        for index, token in enumerate(formula.tokens):
            word = token.text
            if token.kind != "name" or scope.declares(word) or word in formula.arguments:
                continue
            if word in (*KEYWORDS, "t", "pi") or is_function(word) or len(word) > MAX_NAME:
                continue
            if token.seams:
                uses[word, formula.arguments].append(Use(formula, index))
            else:
                known.add(word)
    spellings = {without_underscores(name) for name in (*known, *scope.variables) if len(name) > 1}
    parts: dict[Token, list[Token]] = {}
    for (word, arguments), found in sorted(uses.items(), key=lambda item: len(item[0][0])):
        variables = {without_underscores(name) for name in (*scope.variables, *arguments)}
        cuts = set.intersection(*({k for k, _ in use.token.seams} for use in found))
        pieces = pieces_of(word, cuts, variables, known)
        if "." in word and variables & {*word.split(".")}:
            raise _question(found, [Piece(p, "known") for p in word.split(".")], source)
        verdict = Verdict.NAME
        if without_underscores(word) not in spellings:
            verdict = Evidence(word, pieces, found, scope, latex).verdict()
        if verdict is Verdict.ASK:
            raise _question(found, pieces if len(pieces) > 1 else _letters(word), source)
        if verdict is Verdict.PRODUCT:
            parts |= {use.token: _parted(use.token, pieces) for use in found}
        known |= {p.text for p in pieces if p.role != "function"} if verdict.value else {word}
    for formula in formulas:
        formula.tokens[:] = [part for token in formula.tokens for part in parts.get(token, [token])]


def _letters(word: str) -> list[Piece]:
    return [Piece(letter, "letter") for letter in word]


def _parted(token: Token, pieces: list[Piece]) -> list[Token]:
    places = dict(token.seams) | {0: token.start, len(token.text): token.end}
    cuts = pairwise(accumulate((len(piece.text) for piece in pieces), initial=0))
    return [
        Token(
            "number" if piece.role == "number" else "name",
            piece.text,
            places[start],
            places[end],
            0 if start else token.gap,
        )
        for piece, (start, end) in zip(pieces, cuts, strict=True)
    ]


def _question(uses: list[Use], pieces: list[Piece], source: Source) -> Question:
    word, place = uses[0].token.text, uses[0].token.start
    edits = []
    for use in uses:
        sign = "*" if use.formula.starred else " "
        if "." in word:
            edits += [(at_, at_ + 1, "*") for k, at_ in use.token.seams if word[k] == "."]
            continue
        for piece, part in zip(pieces[:-1], _parted(use.token, pieces), strict=False):
            edits.append((part.end, part.end, " " if piece.role == "function" else sign))
    product = Reading((_product(pieces),), "", source.edited(*edits))
    return source.slider_or(product, word, place)


def _product(pieces: list[Piece]) -> Node:
    factors: list[Node] = []
    for index, piece in enumerate(pieces):
        if piece.role == "function" and pieces[index + 1 :]:
            factors.append(Call(piece.text, (_product(pieces[index + 1 :]),)))
            break
        factors.append(Number(float(piece.text)) if piece.role == "number" else Name(piece.text))
    return times(*factors)
