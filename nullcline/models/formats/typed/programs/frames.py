"""What surrounds the equations in R, Python and MATLAB: heads, braces, prefixes and indices."""

import re
from dataclasses import dataclass, field

from nullcline.models.expressions.reading.scope import is_function
from nullcline.models.expressions.reading.tokens import (
    Token,
    Tokens,
    at,
    outermost,
    parted,
    partners,
    spelt,
)

_LIBRARY = re.compile(r"(?:np|numpy|math|Math|scipy|sp|sympy|jnp|torch|integrate|special)\.")
# The fields of these are the model's parameters, under their own names.
_RECORD = re.compile(r"(?:p|par|pars|param|params|parms|parameters|self)\.(?=\w)")
# In tokens, up to the comma of `with(as.list(c(state, parameters)), …`.
_LONGEST_WITH = 40
_BUILDERS = ("c", "list", "zeros", "ones", "numeric", "rep", "figure", "empty", "array")


@dataclass
class Head:
    """A function's first line. `body` is whatever follows on it."""

    name: Token
    arguments: list[list[Token]]
    body: list[Token]
    # MATLAB names its result here.
    result: Token | None = None


@dataclass
class Unframed:
    tokens: list[Token] = field(default_factory=list)
    # For y[1], which has become the name y_1: the vector's name and the index.
    elements: dict[str, tuple[str, int]] = field(default_factory=dict)
    # Whether the text can only be a program, in which every product has its sign.
    is_program: bool = False
    counts_from: int = 1


def unframed(tokens: Tokens, text: str) -> Unframed:
    words = spelt(tokens)
    has_arrow = any(t.text == "=" and text[t.start] == "<" for t in tokens)
    is_python = bool(re.search(r"(?:^|\n )def \w+ \(|= lambda [\w, ]+:", words))
    has_head = is_python or bool(re.search(r"(?:^|\n )function [\w\[]|= (?:function|@) \(", words))
    found = Unframed(is_program=has_arrow or has_head or bool(_LIBRARY.search(words)))
    # MATLAB's dy = dy' is no derivative.
    has_rates = any(
        t.kind == "rate" and t.text != f"{at(tokens, k - 2).text}'" for k, t in enumerate(tokens)
    )
    is_matlab = not (has_arrow or is_python or has_rates)
    # With a = 2, a(1) is no element.
    scalars = set(re.findall(r"(?<!function )(?<!\S)(\S+) = (?!\[|zeros|\1[' ])", words))

    tokens = _without_blocks(tokens) if found.is_program or "with (" in words else list(tokens)
    index = 0
    while index < len(tokens):
        token, stop = tokens[index], index + 1
        if token.kind == "name":
            token = _without_prefix(token, has_arrow)
            following = tokens[index + 1 : index + 7]
            in_round = is_matlab and token.text not in scalars
            token, length = _element(token, following, in_round, found)
            stop += length
        # MATLAB's transposition, and the L of R's 2L, change nothing here.
        before = at(tokens, index - 1)
        is_integer = has_arrow and token.text == "L" and before.kind == "number"
        if not is_integer and (before.text, token.text) != ("]", "'"):
            found.tokens.append(token)
        index = stop
    if is_python or any(number == 0 for _, number in found.elements.values()):
        found.counts_from = 0
    return found


def _without_prefix(token: Token, is_r: bool) -> Token:
    """In R the dot is a letter like any other."""
    name = token.text
    while prefix := _LIBRARY.match(name):
        name = name[prefix.end() :]
    if name == "e" and token.text != "e":
        return token.to("number", "2.718281828459045")
    if not is_r and (prefix := _RECORD.match(name)):
        name = name[prefix.end() :]
    return token if name == token.text else token.to("name", name)


def _element(token: Token, following: Tokens, in_round: bool, found: Unframed) -> tuple[Token, int]:
    """y[1] and y(1) as y_1, and p["a"] and p$a as a; and how many more tokens that takes."""
    words = spelt(following) + " "
    if token.text == "return" or is_function(token.text) or at(following, 0).gap:
        return token, 0
    if match := re.match(r'\$ ([\w.]+) |(?:\[ ){1,2}"([A-Za-z][\w.]*)" (?:\] ){1,2}', words):
        length = match[0].count(" ") - (match[0].count("]") - match[0].count("["))
        return token.through(following[length - 1]).to("name", match[1] or match[2]), length
    match = re.match(r"\[ ([0-9]{1,3}) \] |\[ \[ ([0-9]{1,3}) \] \] ", words)
    if in_round and token.text not in _BUILDERS:
        match = match or re.match(r"\( ([1-9][0-9]{0,2}) (?:, [1:] )?\) ", words)
    if not match:
        return token, 0
    length, number = match[0].count(" "), int(match[match.lastindex or 1])
    name = f"{token.text}_{number}"
    found.elements[name] = token.text, number
    return token.through(following[length - 1]).to("name", name), length


def _without_blocks(tokens: Tokens) -> list[Token]:
    """R's braces, and its `with(as.list(…), { … })`, become line breaks."""
    pairs, breaks = partners(tokens), set[int]()
    for index, token in enumerate(tokens):
        lead = index - 1 - (at(tokens, index - 1).kind == "break")
        if token.text == "{" and at(tokens, lead).text in (")", ","):
            breaks |= {index, pairs.get(index, index)}
        if token.text == "with" and at(tokens, index + 1).text == "(":
            rest = tokens[index + 2 : index + _LONGEST_WITH]
            stop = next((index + 2 + k for k in outermost(rest) if rest[k].text == ","), index)
            breaks |= {*range(index, stop + 1), pairs.get(index + 1, index)}
        # A body that was copied without its head.
        if token.text in ("}", ")") and index not in pairs:
            is_alone = at(tokens, index - 1).kind == "break" or index - 1 in breaks
            breaks |= {index} if is_alone else set()
    return [token.to("break", "\n") if k in breaks else token for k, token in enumerate(tokens)]


def head_in(line: Tokens) -> Head | None:
    words, pairs = spelt(line), partners(line)
    if re.match(r"[\w.]+ = lambda [\w, ]+:", words):
        colon = next(k for k, token in enumerate(line) if token.text == ":")
        return Head(line[0], parted(line[3:colon], ","), list(line[colon + 1 :]))
    opener = next((k for k, token in enumerate(line) if token.text == "("), -1)
    if opener not in pairs:
        return None
    inside = [token for token in line[opener + 1 : pairs[opener]] if token.kind != "break"]
    arguments, rest = parted(inside, ","), list(line[pairs[opener] + 1 :])
    if re.match(r"def [\w.]+ \(", words):
        colon = next((k for k, token in enumerate(rest) if token.text == ":"), len(rest))
        return Head(line[1], arguments, rest[colon + 1 :])
    if re.match(r"[\w.]+ = (?:function|@) \(", words):
        return Head(line[0], arguments, rest)
    if re.match(r"function (?:(?:\w+|\[ [\w, ]+ \]) = )?\w+ \(", words):
        results = [token for token in line[1 : opener - 1] if token.kind == "name"]
        result = results[0] if len(results) == 1 else None
        return Head(line[opener - 1], arguments, rest, result)
    return None
