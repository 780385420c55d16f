"""What one cell of a table holds: a number, a date, a gap, a spreadsheet's error, or words."""

import datetime
import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from nullcline.models.errors import InputError, quoted
from nullcline.models.numbers import (
    AmbiguousNumber,
    DecimalMark,
    decimal_mark,
    is_number,
    read_decimal,
)
from nullcline.models.tables.dates import duration, is_date

Row = tuple[int, list[str]]  # its line in the file, and its cells

_GAP = re.compile(r"#?n/a|#nv|<na>|na[nt]?|null|none|nd|n\.[ad]\.|--|[-–—−.?]?", re.IGNORECASE)
# In any language, such as #DIV/0! or #WERT!; a column too narrow for its number; LibreOffice's.
_ERROR = re.compile(r"#[¡¿]?[A-ZÀ-Ý][A-ZÀ-Ý/0_]+[!?]|Err:[0-9]{3}")
_FORMULA = re.compile(r"=[^=]")
_LONGEST_VALUE = 60
_KEPT, _SAMPLED = 2**15, 300


def is_gap(cell: str) -> bool:
    return bool(_GAP.fullmatch(cell))


def is_error(cell: str) -> bool:
    """A value that a spreadsheet could not compute, or has not computed yet."""
    return bool(_ERROR.fullmatch(cell) or _FORMULA.match(cell))


def is_numeric(cell: str) -> bool:
    # An apostrophe keeps a spreadsheet from reformatting a number.
    return cell.isdecimal() or is_number(cell.removeprefix("'"))


def is_value(cell: str) -> bool:
    """Whether it belongs to the data, and not to a heading or a note."""
    return _is_short_value(cell) if len(cell) < _LONGEST_VALUE else is_error(cell)


@lru_cache(_KEPT)
def _is_short_value(cell: str) -> bool:
    if not re.search(r"\d", cell):
        return is_error(cell)
    return is_numeric(cell) or is_error(cell) or is_date(cell) or duration(cell) is not None


def mostly(test: Callable[[str], object], cells: Sequence[str], share: float = 0.5) -> bool:
    """Whether more than this share of a column passes, by an even sample of its filled cells."""
    filled = [cell for cell in cells if cell]
    sample = filled[:: len(filled) // _SAMPLED + 1]
    verdicts = [bool(test(cell)) for cell in sample if not is_gap(cell) and not is_error(cell)]
    return sum(verdicts) > share * len(verdicts)


def number(cell: str, decimal: DecimalMark) -> float:
    """NaN for a gap."""
    if is_gap(cell):
        return math.nan
    try:
        return read_decimal(cell.removeprefix("'"), decimal)
    except AmbiguousNumber:
        raise
    except InputError:
        raise InputError(complaint(cell, "a usable number")) from None


def complaint(cell: str, wanted: str) -> str:
    if _FORMULA.match(cell):
        return (
            f"{quoted(cell)} is a formula with no stored value. "
            "Open the file in a spreadsheet program, and save it again."
        )
    if is_error(cell):
        return f"{quoted(cell)} is a spreadsheet's error. Mend it, or write NA for a missing value."
    return f"{quoted(cell)} is not {wanted}. Write NA for a missing value."


def common_mark(cells: Iterable[str], separator: str) -> DecimalMark:
    """The mark that some number shows to be decimal: 0,5 and 1.234,5 do, and 1,234 does not."""
    marks = {decimal_mark(c.removeprefix("'")) for c in set(cells) if "." in c or "," in c} - {""}
    if len(marks) == 1:
        return "." if "." in marks else ","
    # Only semicolons suggest a country in which a point groups thousands.
    return "" if marks or separator == ";" else "?"


def as_cell(value: object) -> str:
    """A value from a workbook or a data frame."""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    text = "" if value is None else " ".join(str(value).split())
    # With a fourth decimal, 1.234 cannot be taken for thousands.
    return f"{text}0" if isinstance(value, float) and re.search(r"\.[0-9]{3}$", text) else text
