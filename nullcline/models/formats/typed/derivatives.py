"""Derivatives in their usual notations, each as one token: d²x/dt² becomes x''."""

import re
from itertools import accumulate

from nullcline.models.expressions.greek import GREEK
from nullcline.models.expressions.reading.source import Reading, Source
from nullcline.models.expressions.reading.tokens import Token, Tokens, at, spelt
from nullcline.models.expressions.syntax import Name, Operation

# The patterns match tokens with a space after each. LaTeX's \frac comes with brackets.
_NAME = r"[A-Za-z][\w.]* "
_ORDER = r"(?:\^ (?:[1-9] |\( [1-9] \) ))?"
_OF = rf"(?:{_NAME}|[(\[] {_NAME}(?:\( TIME \) )?[)\]] )(?:[(\[] TIME [)\]] )?"
_ABOVE = rf"[d∂](?:[2-9]| {_ORDER})?(?P<of>{_OF})"
_BELOW = rf"[d∂](?: ?TIME[2-9]?| \( TIME \)) {_ORDER}"
_NOTATIONS = (
    rf"(?P<above>{_ABOVE})/ (?P<below>{_BELOW})",
    rf"(?P<above>\( {_ABOVE}\) )/ (?P<below>\( {_BELOW}\) )",
    rf"(?P<above>[d∂] {_ORDER})/ (?P<below>{_BELOW})(?P<of>{_OF})",
    rf"\( (?P<above>[d∂] {_ORDER})/ (?P<below>{_BELOW})\) (?P<of>{_OF})",
    rf"\( (?P<above>\( [d∂] {_ORDER}\) )/ (?P<below>\( {_BELOW}\) )\) (?P<of>{_OF})",
    rf"diff \( (?P<of>{_NAME})(?:\( TIME \) )?(?P<above>(?P<below>, TIME (?:, [1-9] )?))\) ",
)
_OTHER_TIME = re.compile(r"/ (?:\( )?[d∂] ?([A-Za-z]\w*) " + _ORDER + r"(?:\) )*= ")
_PLAIN_TIME = re.compile(r"/ (?:\( )?[d∂] ?t2? |' ")
_COEFFICIENT = re.compile(rf"(?:{'|'.join(GREEK)}|[A-Za-z])(?:_?[0-9]+|_[A-Za-z])?")


def time_name(tokens: Tokens) -> str:
    """The τ of dx/dτ = …, where no derivative is by t."""
    text = spelt(tokens) + " "
    other = _OTHER_TIME.search(text)
    return other[1] if other and not _PLAIN_TIME.search(text) else "t"


def with_rates(tokens: Tokens, time: str, source: Source, sliders: set[str]) -> list[Token]:
    """`sliders` are names known to be such, so that a model's own dx and dt can be divided."""
    tokens = _without_factors(tokens, time)
    patterns = [re.compile(n.replace("TIME", re.escape(time))) for n in _NOTATIONS]
    text = spelt(tokens) + " "
    places = list(accumulate((len(token.text) + 1 for token in tokens), initial=0))
    indices = {place: index for index, place in enumerate(places)}
    done: list[Token] = []
    index = 0
    while index < len(tokens):
        token, stop = tokens[index], index + 1
        is_slider = token.text in sliders and "dt" in sliders and at(tokens, index + 3).text != "="
        match = next(filter(None, (p.match(text, places[index]) for p in patterns)), None)
        if match and not is_slider:
            stop = indices[match.end()]
            token = token.through(tokens[stop - 1]).to("rate", _rate(match, time, token, source))
        done.append(token)
        if (
            len(done) > 2
            and done[-3].kind == "group"
            and done[-2].kind == "rate"
            and token.text == ")"
        ):
            done[-3:] = [done[-3].through(token).to("rate", done[-2].text)]
        index = stop
    return _without_coefficients(done, source)


def _rate(match: re.Match[str], time: str, token: Token, source: Source) -> str:
    of = match["of"]
    orders = [
        int(digit[0]) if (digit := re.search("[1-9]", part)) else 1
        for part in (match["above"].replace(of, "", 1), match["below"].replace(time, "", 1))
    ]
    if orders[0] != orders[1]:
        raise source.error("write a second derivative as d²x/dt², or as x''", token.start)
    return of.strip("([ ").split()[0] + "'" * orders[0]


def _without_factors(tokens: Tokens, time: str) -> list[Token]:
    """CdV/dt as C and dV/dt."""
    done: list[Token] = []
    for index, token in enumerate(tokens):
        is_above = at(tokens, index + 1).text == "/" and at(tokens, index + 2).text == f"d{time}"
        seam = next(((k, place) for k, place in token.seams if token.text[k] == "d"), None)
        if is_above and seam and token.text[0] != "d" and token.text[seam[0] + 1 :][:1].isalpha():
            done += _cut(token, *seam)
        else:
            done.append(token)
    return done


def _cut(token: Token, index: int, place: int) -> list[Token]:
    seams = tuple(seam for seam in token.seams if seam[0] < index)
    return [
        Token("name", token.text[:index], token.start, place, token.gap, seams),
        Token(token.kind, token.text[index:], place, token.end),
    ]


def variable_of(rate: str) -> str:
    return rate.rstrip("'")


def order_of(rate: str) -> int:
    return rate.count("'")


def _without_coefficients(tokens: Tokens, source: Source) -> list[Token]:
    """mx'' + cx' as m x'' + c x', though prey' and ES' are the rates of one variable each."""
    names = {token.text for token in tokens if token.kind == "name"}
    rated = {variable_of(token.text) for token in tokens if token.kind == "rate"}
    alone = {
        index
        for index, token in enumerate(tokens)
        if token.kind == "rate"
        and at(tokens, index - 1).text in ("", "\n", ",", ";")
        and at(tokens, index + 1).text in ("=", "(")
    }
    certain = names | {variable_of(tokens[k].text) for k in alone if order_of(tokens[k].text) == 1}
    done: list[Token] = []
    for index, token in enumerate(tokens):
        word = variable_of(token.text)
        seams = [
            (k, place)
            for k, place in (token.seams if token.kind == "rate" and word not in names else ())
            if _COEFFICIENT.fullmatch(word[:k])
            and _COEFFICIENT.fullmatch(word[k:])
            and any(other != word and other.endswith(word[k:]) for other in names | rated)
        ]
        if seams and word not in certain:
            done += _cut(token, *seams[0])
            continue
        if seams and index in alone and word[seams[0][0] :] not in rated and "*" not in source.text:
            factor, rate = _cut(token, *seams[0])
            product = Operation("*", Name(factor.text), Name(rate.text))
            raise source.either(
                token.start,
                Reading((product,), "", source.edited((rate.start, rate.start, " "))),
                Reading(
                    (Operation("/", Name(f"d{word}"), Name("dt")),),
                    "one variable",
                    source.edited((token.start, token.end, f"d{word}/dt")),
                ),
            )
        done.append(token)
    return done
