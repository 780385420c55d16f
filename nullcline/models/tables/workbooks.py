"""The cells of an .xlsx workbook."""

import io
import warnings
import zipfile
from itertools import islice
from typing import Any

from nullcline.models.errors import InputError
from nullcline.models.tables.cells import Row, as_cell

MAX_UNZIPPED_BYTES = 30_000_000
# openpyxl needs about 5 µs for an XML element of a sheet, and ten times that for one of a style. A
# full table has two elements for each cell.
MAX_ELEMENTS, STYLE_WEIGHT = 1_200_000, 10
MAX_SHEETS = 20
# A table may have blank lines, but what lies far below it is no part of it.
LINES_PER_ROW = 4


def visible_sheets(data: bytes, name: str, rows: int, columns: int) -> list[list[Row]]:
    """Each is read until it has more than so many filled rows, or a row of more columns.

    A formula gives its stored value, or else its own text.
    """
    try:
        has_formulas = _inspect(data, name)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            values = _open(data, stored=True)
            formulas = _open(data, stored=False) if has_formulas else values
            if len(values) > MAX_SHEETS:
                raise InputError(f"{name} has more than {MAX_SHEETS} sheets.")
            return [_rows(*pair, rows, columns) for pair in zip(values, formulas, strict=True)]
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its XML and zip readers raise
        raise InputError(f"{name} cannot be read as an .xlsx workbook.") from None


def _inspect(data: bytes, name: str) -> bool:
    """Refuses what is too large before it is parsed, and says whether it may hold formulas."""
    elements, has_formulas = 0, False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNZIPPED_BYTES:
            raise InputError(f"{name} unpacks to more than {MAX_UNZIPPED_BYTES // 10**6} MB.")
        for entry in archive.infolist():
            with archive.open(entry) as file:
                part = file.read(entry.file_size)
            weight = 1 if "/worksheets/" in entry.filename else STYLE_WEIGHT
            elements += weight * (part.count(b"<") - part.count(b"</"))
            has_formulas |= any(tag in part for tag in (b"<f>", b"<f ", b":f>", b":f "))
    if elements > MAX_ELEMENTS:
        raise InputError(f"{name} has too many cells. Save only the measurements, or paste them.")
    return has_formulas


def _open(data: bytes, stored: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=stored)
    return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _rows(values: Any, formulas: Any, most_rows: int, most_columns: int) -> list[Row]:
    def lines(sheet: Any) -> Any:
        # The size that a sheet declares is often wrong.
        sheet.reset_dimensions()
        return islice(sheet.iter_rows(max_col=most_columns + 1), LINES_PER_ROW * most_rows)

    sources = None if formulas is values else lines(formulas)
    found: list[Row] = []
    for line, row in enumerate(lines(values), start=1):
        pairs = zip(row, row if sources is None else next(sources), strict=True)
        cells = ["" if source.value is None else _text(stored, source) for stored, source in pairs]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            found.append((line, cells))
        if len(found) > most_rows or len(cells) > most_columns:
            break
    width = max((len(cells) for _, cells in found), default=0)
    return [(line, cells + [""] * (min(width, most_columns) - len(cells))) for line, cells in found]


def _text(stored: Any, source: Any) -> str:
    # A formula whose stored value is empty text has the type "str".
    if stored.value is None and source.data_type == "f" and stored.data_type != "str":
        return as_cell(getattr(source.value, "text", source.value)) or "=…"
    return as_cell(stored.value)
