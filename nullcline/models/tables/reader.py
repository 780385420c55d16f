"""Tables of measurements, as people save them."""

import csv
import datetime
import io
import math
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.formats.encodings import check_size, decode
from nullcline.models.numbers import LARGEST

MAX_TABLE_BYTES = 2_000_000
MAX_UNZIPPED_BYTES = 30_000_000
MAX_ROWS, MAX_COLUMNS = 5000, 100

_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    "n.a.",
    "-",
    "--",
    "–",
    "—",
    ".",
    "?",
}
_NUMERIC = re.compile(r"[+-]?(?=.*[0-9])[0-9.,]+(e[+-]?[0-9]+)?")
_DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}\b.*")
_SEPARATORS = ("\t", ";", ",", "|", " ")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    headers: tuple[str, ...]
    lines: tuple[int, ...]  # where each row stands in the file
    rows: tuple[tuple[str, ...], ...]
    # "." or "," if the file shows which is its decimal mark; "?" if a point may be trusted anyway.
    decimal: str

    def find(self, wanted: str) -> int:
        """A column by its heading in any case and with any accents, or by its number."""
        for key in (str.strip, folded, lambda text: folded(re.sub(r"[(\[].*", "", text))):
            matches = [k for k, header in enumerate(self.headers) if key(header) == key(wanted)]
            if len(matches) > 1:
                numbers = " and ".join(str(k + 1) for k in matches)
                raise InputError(
                    f"Columns {numbers} are both called {quoted(wanted)}. Give a number."
                )
            if matches:
                return matches[0]
        if wanted.strip().isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(self.headers):
            return int(wanted) - 1
        raise InputError(
            f"There is no column {quoted(wanted)}. "
            f"{suggestion(wanted, [h[:40] for h in self.headers])}"
        )

    def numbers(self, column: int) -> NDArray[np.float64]:
        """NaN where a value is missing."""
        values = []
        for line, row in zip(self.lines, self.rows, strict=True):
            try:
                values.append(_number(row[column], self.decimal))
            except InputError as error:
                raise InputError(
                    f"Line {line}, column {quoted(self.headers[column])}: {error}"
                ) from None
        return np.array(values)


def folded(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())


def read_table(data: bytes, name: str) -> Table:
    check_size(data, name, MAX_TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is in Excel's old format. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        candidates = [(rows, "") for rows in _sheets(data, name)]
        if sum(_score(rows)[0] > 0 for rows, _ in candidates) > 1:
            raise InputError(f"{name} has numbers on several sheets. Keep one, or paste its cells.")
    else:
        text = decode(data, name, legacy=True)
        if text.count("\n") > 4 * MAX_ROWS:
            raise InputError(f"{name} has more than {MAX_ROWS} rows.")
        candidates = [(list(_split(text, separator)), separator) for separator in _SEPARATORS]
    rows, separator = max(candidates, key=lambda c: _score(c[0]), default=([], ""))
    if _score(rows)[0] == 0:
        raise InputError(
            f"{name} holds no table of numbers with a time and at least one more column."
        )
    return _assemble(rows, separator, name)


def _cleaned(cell: str) -> str:
    """Without the spaces and apostrophes that group thousands."""
    cell = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-").removeprefix("'")
    return re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))", "", cell)


def _is_number(cell: str) -> bool:
    return len(cell) < 60 and bool(
        _NUMERIC.fullmatch(cleaned := _cleaned(cell)) or _DATE.fullmatch(cleaned)
    )


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = text.split("\n")
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    # A quote left open in a comment must not swallow the table.
    lines = [line.replace('"', "") if line.lstrip().startswith("#") else line for line in lines]
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=separator, skipinitialspace=separator != "\t"
    )
    try:
        for cells in reader:
            yield reader.line_num, [" ".join(cell.split()) for cell in cells[: MAX_COLUMNS + 1]]
    except csv.Error:
        return


def _sheets(data: bytes, name: str) -> list[list[Row]]:
    import openpyxl

    def text(value: object) -> str:
        if isinstance(value, datetime.date):
            return f"{value:%Y-%m-%d}"
        # With a fourth decimal, 1.234 cannot be taken for thousands.
        if isinstance(value, float) and re.search(r"\.[0-9]{3}$", repr(value)):
            return f"{value!r}0"
        return "" if value is None else " ".join(str(value).split())

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNZIPPED_BYTES:
                raise InputError(f"{name} unpacks to more than {MAX_UNZIPPED_BYTES // 10**6} MB.")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = []
        for sheet in book.worksheets[:10]:
            sheet.reset_dimensions()
            cells = islice(sheet.iter_rows(max_col=MAX_COLUMNS, values_only=True), 4 * MAX_ROWS)
            sheets.append([(line, list(map(text, row))) for line, row in enumerate(cells, start=1)])
        return sheets
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its XML and zip readers raise
        raise InputError(f"{name} cannot be read as an .xlsx workbook.") from None


def _is_comment(cells: list[str]) -> bool:
    return (
        bool(cells) and cells[0].startswith(("#", "//", "%")) and cells[0].lower() not in _MISSING
    )


def _score(rows: list[Row]) -> tuple[int, int]:
    """The rows with two numbers or more, and how few cells are neither number nor gap.

    Splitting `1900;30,0;4,0` at its commas leaves such cells; splitting at semicolons does not.
    """
    count = garbled = 0
    for _, cells in rows[:300]:
        if not _is_comment(cells) and sum(map(_is_number, cells)) >= 2:
            count += 1
            garbled += sum(
                not _is_number(cell) and bool(re.search(r"[0-9][;|\t ,]+-?[0-9]", cell))
                for cell in cells
            )
    return count, -garbled


def _assemble(rows: list[Row], separator: str, name: str) -> Table:
    rows = [(line, cells) for line, cells in rows if any(cells)]
    full = [
        cells for _, cells in rows if not _is_comment(cells) and sum(map(_is_number, cells)) >= 2
    ]
    counts = Counter(k for cells in full for k, cell in enumerate(cells) if _is_number(cell))
    numeric = [k for k, count in counts.items() if count >= 0.3 * len(full)] or list(counts)

    def is_data(cells: list[str]) -> bool:
        own = [cells[k] for k in numeric if k < len(cells)]
        words = sum(not _is_number(cell) and cell.lower() not in _MISSING for cell in own)
        return not _is_comment(cells) and sum(map(_is_number, own)) > words

    places = [
        k for k, (_, cells) in enumerate(rows) if is_data(cells) and len(cells) > min(numeric)
    ]
    places = places[next((n for n, k in enumerate(places) if len(rows[k][1]) > 1), 0) :]
    if not places:
        raise InputError(f"{name} holds no rows of numbers.")
    above = rows[: places[0]]
    heading = _heading(above, numeric, separator)
    # Rows of text between the numbers are kept, so that using them names their line.
    body = [
        (n, c) for n, c in rows[places[0] : places[-1] + 1] if not _is_comment(c) and c != heading
    ]
    if len(body) > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS} rows.")
    width = max(_filled(cells) for cells in (heading, *(cells for _, cells in body)))
    if width > MAX_COLUMNS:
        raise InputError(f"{name} has more than {MAX_COLUMNS} columns.")
    _check_aligned(heading, body, separator)
    if heading and all(len(cells) == len(heading) + 1 and cells[-1] for _, cells in body):
        heading = ["", *heading]  # R writes no heading over its row names
    padded = tuple(tuple(cells + [""] * width)[:width] for _, cells in body)
    headers = tuple(
        text or f"column {k + 1}" for k, text in enumerate((heading + [""] * width)[:width])
    )
    return Table(headers, tuple(line for line, _ in body), padded, _decimal_mark(padded, separator))


def _filled(cells: list[str]) -> int:
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def _heading(above: list[Row], numeric: list[int], separator: str) -> list[str]:
    """The last row above the numbers that names the most of their columns, and is not units."""
    best: tuple[tuple[bool, int, bool], list[str]] = ((False, 1, True), [])
    for _, cells in above:
        commented = _is_comment(cells)
        if commented:
            first = cells[0].lstrip("#/% ")
            cells = [first, *cells[1:]] if first or separator != " " else cells[1:]
        words = [cells[k] for k in numeric if k < len(cells) and cells[k]]
        units = all(re.fullmatch(r"[(\[].*[)\]]|[-=_:]+", word) for word in words)
        fits = separator != " " or len(cells) <= max(numeric) + 2
        rank = (not units and fits and len(words) > 1, len(words), not commented)
        if rank >= best[0] and rank[0]:
            best = rank, cells
    return best[1]


def _check_aligned(heading: list[str], body: list[Row], separator: str) -> None:
    widths = {len(cells) for _, cells in body}
    for line, cells in body:
        if separator == " " and len(cells) != max(widths):
            raise InputError(
                f"Line {line} has fewer values than others, so their columns are unclear. "
                "Write NA for a gap."
            )
        row_names = widths == {len(heading) + 1} and [c[0] for _, c in body[:2]] == ["1", "2"]
        if heading and separator == "," and _filled(cells) > len(heading) and not row_names:
            raise InputError(
                f"Line {line} has {_filled(cells)} values under {len(heading)} headings. If commas "
                "are also decimal marks, save the table with semicolons or tabs."
            )


def _decimal_mark(rows: tuple[tuple[str, ...], ...], separator: str) -> str:
    """The mark that some number shows to be decimal: 0,5 and 1.234,5 do, and 1,234 does not."""
    marks = set()
    for cell in {_cleaned(cell) for row in rows for cell in row if _is_number(cell)}:
        if not _DATE.fullmatch(cell) and (match := re.search(r"([.,])[0-9]*(e.*)?$", cell)):
            grouped = re.fullmatch(
                r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+|[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+", cell
            )
            marks |= set() if grouped else {match[1]}
    if len(marks) == 1:
        return marks.pop()
    # Only semicolons suggest a country in which a point groups thousands.
    return "" if marks or separator == ";" else "?"


def _number(cell: str, decimal: str) -> float:
    text = _cleaned(cell)
    if text in _MISSING:
        return math.nan
    if _DATE.fullmatch(text):
        raise InputError(
            f"{quoted(cell)} is a date. Give time as a number, such as a year or a day."
        )
    if decimal in (".", ","):
        grouping = "," if decimal == "." else "."
        if re.fullmatch(rf"[+-]?[0-9]{{1,3}}(\{grouping}[0-9]{{3}})+(\{decimal}[0-9]*)?", text):
            text = text.replace(grouping, "")
    elif re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}([{',' if decimal else '.,'}][0-9]{{3}})+", text):
        raise InputError(
            f"{quoted(cell)} could be thousands or a decimal. "
            "Save the table without grouping thousands, or with more decimals."
        )
    try:
        value = float(text.replace(",", ".")) if _NUMERIC.fullmatch(text) else math.inf
    except ValueError:
        value = math.inf
    if abs(value) > LARGEST:
        raise InputError(f"{quoted(cell)} is not a usable number. Write NA for a missing value.")
    return value
