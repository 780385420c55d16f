"""Numbers as people type them, and as links and tables show them."""

import math
import re
from collections.abc import Mapping

from nullcline.models.errors import InputError, quoted

# Products of three such numbers still fit in a double.
LARGEST = 1e100
SMALLEST = 1e-300

_DECIMAL = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?", re.IGNORECASE)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|∞)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},000")
_LONGEST_TEXT = 400


def read_number(text: str) -> float:
    """Read a finite number. A comma is a decimal mark, and a typographic minus is a minus."""
    cleaned = text.strip().replace("−", "-")
    if not cleaned:
        raise InputError("Enter a number, such as 0.5 or 2e-3.")
    if _NOT_FINITE.fullmatch(cleaned):
        raise InputError(f"{quoted(text)} is not a finite number.")
    if len(cleaned) > _LONGEST_TEXT or not (match := _DECIMAL.fullmatch(cleaned)):
        raise InputError(f"{quoted(text)} is not a number. Write it like 0.5 or 2e-3.")
    if _THOUSANDS.fullmatch(cleaned):
        whole, thousands = cleaned.split(",")[0], cleaned.replace(",", "")
        raise InputError(f"{quoted(text)} could mean {whole} or {thousands}. Write one of those.")
    value = float(cleaned.replace(",", "."))
    if abs(value) > LARGEST:
        raise InputError(f"{quoted(text)} is too large: the limit is {LARGEST:g}.")
    if abs(value) < SMALLEST and re.search("[1-9]", match[1]):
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
