"""Lists of things in a program: c(a = 1, b = 2), [x, y], np.array([…]) and MATLAB's [a; b]."""

from typing import NamedTuple

from nullcline.models.expressions.reading.tokens import (
    Token,
    Tokens,
    at,
    ends_operand,
    is_enclosed,
    is_in_number,
    outermost,
    parted,
)

_LISTING = ("c", "list", "array", "asarray", "dict", "unlist", "as.list", "deal", "vertcat")
# As in return (np.array([…])).
_DEEPEST_LIST = 3
_GRIDS = ("seq", "linspace", "arange")


class Item(NamedTuple):
    label: Token | None
    tokens: list[Token]


def call_in(tokens: Tokens) -> tuple[str, list[Item]] | None:
    """The name and arguments, if the tokens are one call and nothing else."""
    if at(tokens, 0).kind == "name" and at(tokens, 1).text == "(" and is_enclosed(tokens[1:]):
        return tokens[0].text, _items(tokens[2:-1])
    return None


def items_in(tokens: Tokens, is_program: bool, depth: int = 0) -> list[Item] | None:
    """None where the tokens are a formula. Outside a program c(1 - x) and [1 - x] are formulas."""
    if (call := call_in(tokens)) and call[0] in _LISTING:
        items = [item for item in call[1] if not (item.label and item.label.text == "dtype")]
        if call[0] == "c" and len(items) == 1 and not items[0].label and not is_program:
            return None
    elif is_enclosed(tokens):
        items = _items(tokens[1:-1], is_row=tokens[0].text == "[")
        is_list = is_program and (tokens[0].text != "(" or tokens[-2].text == ",")
        if not is_list and (len(items) < 2 or _is_decimal(tokens[1:-1], tokens[0].text)):
            return None
        if tokens[0].text != "[" and any(t.text == ":" for item in items for t in item.tokens):
            return None
    elif is_program and len(items := _items(tokens)) > 1:
        return items
    else:
        return None
    # list(c(dN, dP)) and array([…]) hold their vector one level down.
    may_hold = depth < _DEEPEST_LIST and items and not items[0].label
    inner = items_in(items[0].tokens, is_program, depth + 1) if may_hold else None
    return items if inner is None else inner + items[1:]


def _is_decimal(inside: Tokens, opener: str) -> bool:
    """(0,5*x) is a formula, and [0,5] a list."""
    commas = [k for k in outermost(inside) if inside[k].text == ","]
    is_formula = opener == "(" or any(token.kind == "name" for token in inside)
    return is_formula and bool(commas) and all(is_in_number(inside, k) for k in commas)


def _items(inside: Tokens, is_row: bool = False) -> list[Item]:
    outer = [inside[k] for k in outermost(inside)]
    has_commas = any(token.text == "," for token in outer)
    parts = parted(inside, *((",", ";") if has_commas or not is_row else (";", "\n")))
    parts = [[token for token in part if token.kind != "break"] for part in parts]
    if is_row and not has_commas and len(parts) == 1:
        parts = _spaced(parts[0])
    return [_labelled(part) for part in parts if part]


def _spaced(row: list[Token]) -> list[list[Token]]:
    """MATLAB's [0 50] and [dx dy]."""
    parts: list[list[Token]] = []
    for index, token in enumerate(row):
        is_sign = token.text == "-" and not at(row, index + 1).gap
        if not parts or (
            token.gap and ends_operand(row[index - 1]) and (is_sign or ends_operand(token))
        ):
            parts.append([])
        parts[-1].append(token)
    is_plain = all(len(part) == 1 or (len(part) == 2 and part[0].text == "-") for part in parts)
    is_uniform = len({part[-1].kind for part in parts}) == 1
    are_rates = all(part[-1].kind == "number" or len(part[-1].text) > 1 for part in parts)
    return parts if is_plain and is_uniform and are_rates else [row]


def _labelled(part: list[Token]) -> Item:
    first, sign = part[0], part[1].text if len(part) > 2 else ""
    if first.kind == "string" and sign in (":", "="):
        return Item(first.to("name", first.text.strip('"')), part[2:])
    return Item(first, part[2:]) if first.kind == "name" and sign == "=" else Item(None, part)


def ends_of_grid(tokens: Tokens) -> tuple[list[Token], list[Token]] | None:
    """The first and last time of seq(0, 50, by = 0.1), linspace(0, 50, 500) or 0:0.1:50."""
    if (call := call_in(tokens)) and call[0] in _GRIDS:
        named = {item.label.text: item.tokens for item in call[1] if item.label}
        plain = [item.tokens for item in call[1] if not item.label]
        first = named.get("from") or named.get("start") or (plain.pop(0) if plain else None)
        last = named.get("to") or named.get("stop") or (plain.pop(0) if plain else None)
        return (first, last) if first and last else None
    parts = parted(tokens, ":")
    return (parts[0], parts[-1]) if len(parts) > 1 and parts[0][0].kind == "number" else None
