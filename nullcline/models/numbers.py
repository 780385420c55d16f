"""Numbers as people type them, and as links and tables show them.

Boxes, links, typed text and tables all read their numbers here.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Literal, NamedTuple

from nullcline.models.errors import InputError, quoted

# Products of three such numbers still fit in a double.
LARGEST = 1e100
SMALLEST = 1e-300

# Which mark is known to be the decimal one in a number such as 1,500 or 1.500, which does not show
# it. With "?" a point is trusted and a comma is not; with "" neither is.
DecimalMark = Literal[".", ",", "?", ""]

_LONGEST_TEXT = 400
_SIGNS = str.maketrans("−–‐‑‒’ʼ⁄∕⋅∙", "-----''//··")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|∞)", re.IGNORECASE)
_TEN_TO = r"10 ?(?:\^|\*\*) ?(?:[+-]?[0-9]+|\([+-]?[0-9]+\)|\{[+-]?[0-9]+\})"
_NUMBER = re.compile(
    r"""(?P<sign>[+-]?)[ ]?(?P<digits>[0-9.,](?:[0-9.,'_ ]*[0-9.,])?)
    (?P<power>[eE][+-]?[0-9]+ | D[+-][0-9][0-9] | [ ]?(?:[xX×*·]|\\times|\\cdot)[ ]?TEN)?
    [ ]?(?P<share>\\?%|‰)?""".replace("TEN", _TEN_TO.replace(" ", "[ ]")),
    re.VERBOSE,
)
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
# The whole part is plain, or grouped in threes, or as in India; the rest may be spaced in threes.
_DIGITS = re.compile(
    r"(?P<whole>[1-9][0-9]{0,2}(?P<group>[.,'_ ])(?:[0-9]{3}(?P=group))*[0-9]{3}"
    r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}(?!,)|[0-9]*)"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<rest>(?:[0-9]{3} )+[0-9]{1,3}|[0-9]*))?"
)
_SHIFTS = {"%": -2, "\\%": -2, "‰": -3}


class AmbiguousNumber(InputError):
    """`readings` are two texts with one meaning each: the decimal, and then the thousands."""

    def __init__(self, text: str, readings: tuple[str, str]) -> None:
        self.text, self.readings = text, readings
        super().__init__(f"{quoted(text)} could mean {' or '.join(readings)}. Write one of those.")


class _Parts(NamedTuple):
    sign: str
    digits: str
    exponent: int
    scientific: bool


def read_number(text: str) -> float:
    """Read a finite number, such as 0,5 or 10 000 or 5% or 2.5x10^-3, or a ratio such as 1/14.

    One that has two readings, such as 1,500, raises `AmbiguousNumber`.
    """
    above, stroke, below = _plain(text).partition("/")
    if not (stroke and is_number(above) and is_number(below)):
        return read_decimal(text)
    try:
        numerator, denominator = read_decimal(above), read_decimal(below)
    except AmbiguousNumber as doubt:
        first, second = (f"{above}/{below}".replace(doubt.text, x, 1) for x in doubt.readings)
        raise AmbiguousNumber(text, (first, second)) from None
    if denominator == 0:
        raise InputError(f"{quoted(text)} divides by zero.")
    return _in_range(text, numerator / denominator, numerator == 0)


def read_decimal(text: str, decimal: DecimalMark = "?") -> float:
    """The same without ratios, which in a table are more often dates."""
    if not text.strip():
        raise InputError("Enter a number, such as 0.5 or 2e-3.")
    if _NOT_FINITE.fullmatch(_plain(text)):
        raise InputError(f"{quoted(text)} is not a finite number.")
    if not (parts := _parts(text)):
        raise InputError(f"{quoted(text)} is not a number. Write it like 0.5 or 2e-3.")

    def value(whole: str, rest: str | None) -> float:
        number = float(f"{parts.sign}0{re.sub('[^0-9]', '', whole)}.{rest or 0}e{parts.exponent}")
        return _in_range(text, number, not re.search("[1-9]", parts.digits))

    if either := _EITHER.fullmatch(parts.digits):
        small = value(*parts.digits.split(either[1]))
        if parts.scientific or decimal.replace("?", ".") == either[1]:
            return small
        large = value(parts.digits, None)
        if decimal in (".", ","):
            return large
        raise AmbiguousNumber(text, (write_number(small), write_number(large)))
    digits = _DIGITS.fullmatch(parts.digits)
    assert digits
    return value(digits["whole"], (digits["rest"] or "").replace(" ", ""))


def whole_number(name: str, value: float, low: int, high: int) -> int:
    if not (low <= value <= high and value.is_integer()):
        raise InputError(f"{name} must be a whole number from {low} to {high}.")
    return int(value)


def is_number(text: str) -> bool:
    """Whether it is written as `read_decimal` expects, though it may be ambiguous or too large."""
    return _parts(text) is not None


def decimal_mark(text: str) -> str:
    """The decimal mark that a number gives away: 0,5 and 1.234.567 show a comma, 1,234 nothing."""
    if not (parts := _parts(text)):
        return ""
    if either := _EITHER.fullmatch(parts.digits):
        return either[1] if parts.scientific else ""
    digits = _DIGITS.fullmatch(parts.digits)
    assert digits
    return digits["mark"] or {".": ",", ",": "."}.get(digits["group"], "")


def _plain(text: str) -> str:
    """With ASCII signs and spaces. Unicode's own normal form would turn 10³ into 103."""
    if not text.isascii():
        text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", lambda raised: "^" + raised[0].translate(_RAISED), text)
        text = "".join(
            " " * (unicodedata.category(c) == "No") + unicodedata.normalize("NFKC", c) for c in text
        ).translate(_SIGNS)
    return " ".join(text.split())


def _parts(text: str) -> _Parts | None:
    if len(text) > _LONGEST_TEXT:
        return None
    plain = re.sub(rf"^([+-]?) ?(?={_TEN_TO})", r"\g<1>1*", _plain(text))
    match = _NUMBER.fullmatch(plain)
    if not (match and _DIGITS.fullmatch(match["digits"]) and match["digits"].strip(".,")):
        return None
    power = int(re.findall("[+-]?[0-9]+", match["power"] or "0")[-1])
    exponent = power + _SHIFTS.get(match["share"], 0)
    return _Parts(match["sign"], match["digits"], exponent, bool(match["power"]))


def _in_range(text: str, value: float, is_zero: bool) -> float:
    if abs(value) > LARGEST:
        raise InputError(f"{quoted(text)} is too large: the limit is {LARGEST:g}.")
    if abs(value) < SMALLEST and not is_zero:
        raise InputError(f"{quoted(text)} is too small: the limit is {SMALLEST:g}.")
    return value + 0.0  # no negative zero


def write_number(value: float) -> str:
    """The shortest text that reads back as exactly this value."""
    return _tidy(repr(float(value)).removesuffix(".0"))


def as_texts(settings: Mapping[str, str | float]) -> dict[str, str]:
    return {k: v if isinstance(v, str) else write_number(v) for k, v in settings.items()}


def rounded(value: float, digits: int = 4) -> str:
    """A value to so many significant digits, for reading."""
    if math.isfinite(value) and 10**digits <= abs(value) < 1e7:
        return f"{value:.0f}"
    return _tidy(f"{value + 0.0:.{digits}g}")


def _tidy(text: str) -> str:
    # A plus sign would turn into a space in a link.
    return re.sub(r"e\+?(-?)0*", r"e\1", text) if "e" in text else text
