"""Models that are no differential equations as we write them, refused by name."""

import re

from nullcline.models.errors import quoted
from nullcline.models.expressions.reading.arguments import DELAYS
from nullcline.models.expressions.reading.source import Source
from nullcline.models.expressions.reading.tokens import Tokens, at, names_in, spelt
from nullcline.models.formats.typed.lines import equals_in
from nullcline.models.formats.typed.sheet import Sheet

_MAPS = "this is a map, which moves in steps, and maps are not supported. Write a rate, as in dx/dt"
_EVENTS = "write events like when x > 1: x = 0. For a rate that switches, write if(condition, a, b)"
_NOISE = "noise cannot be written so. Write a term such as s*w, and a line wiener: w"

_STEP = r"(?:[tnki] ?\+ ?(?:1|(?:Delta|d) ?t))"
_NEXT_STATE = re.compile(
    rf"\w+ [(\[] {_STEP} [)\]]|\w+_{_STEP}|\w+_[tn] \+ 1|\w+_(?:next|new)"
    r"|(?:\( \( )?Delta \w+ ?(?:\) )?(?:/ (?:\( )?Delta t.*)?"
)
_EVENT = re.compile(r"(?:at|every|when|if|global) (?![=(*/+:-])(?=.* = )|if \(.*\) (?![*/=+-]).*=")
_BRANCH = ("if", "elif", "else", "elseif", "for", "while", "switch")
_DELAY_FUNCTIONS = ("delay", "lag", "lagvalue", "dede", "dde23", "ddeint")
_RANDOM = re.compile(r"(?:random_)?(?:randn?|rnorm|runif|normal|normrnd|random|gauss|wiener|noise)")
_INCREMENT = re.compile(r"d[WB](?:_?[0-9t])?")
_WHITE_NOISE = re.compile(r"(?:xi|eta|zeta)(?:_?[0-9a-z])?")


def check_line(line: Tokens, source: Source) -> None:
    text, signs, first = spelt(line), equals_in(line), line[0]
    if (
        signs
        and _NEXT_STATE.fullmatch(spelt(line[: signs[0]]))
        and not _may_be_name(line, signs[0])
    ):
        raise source.error(_MAPS, first.start)
    if _EVENT.match(text.lower()) and at(line, 1).kind != "rate":
        raise source.error(_EVENTS, first.start)
    if first.text in _BRANCH and at(line, 1).text != "=":
        cause = f"{quoted(first.text)} cannot begin a line. For a choice, write if(condition, a, b)"
        raise source.error(cause, first.start)


def _may_be_name(line: Tokens, sign: int) -> bool:
    """x_new = … is a map only if it is a formula in x."""
    stem, _, suffix = line[0].text.rpartition("_")
    return sign == 1 and suffix in ("next", "new") and all(t.text != stem for t in line[2:])


def check_steps(sheet: Sheet) -> None:
    """In a text with no rates, x = x + … is a step."""
    for name, entry in sheet.named.items():
        if name in names_in(entry.right):
            raise sheet.source.error(_MAPS, entry.head.start)


def check_formula(tokens: Tokens, declared: set[str], source: Source) -> None:
    has_step = any(re.fullmatch(r"\w*dt", token.text) for token in tokens) and "dt" not in declared
    for index, token in enumerate(tokens):
        name, following = token.text, spelt(tokens[index + 1 : index + 4])
        if token.kind == "rate" and name[:-1] in ("W", "B") and name[:-1] not in declared:
            raise source.error(_NOISE, token.start)
        if name == "∂":
            raise source.error("partial differential equations are not supported", token.start)
        if token.kind != "name" or name in declared:
            continue
        if re.search(r"_[tn]-", name) or (name in _DELAY_FUNCTIONS and following.startswith("(")):
            raise source.error(DELAYS, token.start)
        if not re.fullmatch(r"[\w.]+", name):
            raise source.error("a subscript can hold only letters and digits", token.start)
        if (
            (_RANDOM.fullmatch(name) and (following.startswith("(") or name.startswith("rand")))
            or (has_step and _INCREMENT.search(name))
            or (_WHITE_NOISE.fullmatch(name) and following == "( t )")
        ):
            raise source.error(_NOISE, token.start)
