"""Tables of measurements, as people save them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.formats.encodings import check_size, decode
from nullcline.models.numbers import AmbiguousNumber, DecimalMark
from nullcline.models.tables.cells import (
    Row,
    common_mark,
    is_error,
    is_gap,
    is_numeric,
    is_value,
    number,
)
from nullcline.models.tables.workbooks import visible_sheets

MAX_TABLE_BYTES = 2_000_000
MAX_ROWS, MAX_COLUMNS = 5000, 100
# Titles, comments and notes that a table may have besides.
_SPARE_ROWS = 1000
# The separator, and which sheet has the numbers, are judged by so many rows.
_JUDGED_ROWS = 300
_SEPARATORS = ("\t", ";", ",", "|", " ")
# Stands for the rows that a stray quotation mark has joined. No cell holds a line end.
_SWALLOWED = ["\n"]


class UnclearMark(InputError):
    """A number such as 1,500 in a table that does not show its decimal mark."""

    def __init__(self, place: str, doubt: AmbiguousNumber) -> None:
        self.doubt = doubt
        super().__init__(
            f"{place}: {quoted(doubt.text)} could be thousands or a decimal. "
            "Choose the decimal mark."
        )


@dataclass(frozen=True)
class Table:
    headers: tuple[str, ...]
    lines: tuple[int, ...]  # where each row stands in the file
    rows: tuple[tuple[str, ...], ...]
    decimal: DecimalMark

    def named(self, wanted: str) -> list[int]:
        """The columns with this heading, in any case and with any accents or unit."""
        for key in (str.strip, folded, lambda text: folded(re.sub(r"[(\[].*", "", text))):
            matches = [k for k, header in enumerate(self.headers) if key(header) == key(wanted)]
            if matches and key(wanted):
                return matches
        return []

    def find(self, wanted: str) -> int:
        """A column by its heading, or by its number."""
        if len(matches := self.named(wanted)) > 1:
            numbers = " and ".join(str(k + 1) for k in matches)
            raise InputError(f"Columns {numbers} are both called {quoted(wanted)}. Give a number.")
        if matches:
            return matches[0]
        if wanted.strip().isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(self.headers):
            return int(wanted) - 1
        raise InputError(
            f"There is no column {quoted(wanted)}. "
            f"{suggestion(wanted, [h[:40] for h in self.headers])}"
        )

    def title(self, column: int) -> str:
        """Its heading, with its number if another column has the same."""
        header = self.headers[column]
        return f"{header} (column {column + 1})" if self.headers.count(header) > 1 else header

    def place(self, row: int, column: int) -> str:
        return f"Line {self.lines[row]}, column {quoted(self.headers[column])}"

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int) -> NDArray[np.float64]:
        """NaN where a value is missing."""
        values, cells = [], self.cells(column)
        shares = {cell.endswith("%"): row for row, cell in enumerate(cells) if is_numeric(cell)}
        if len(shares) > 1:
            raise InputError(
                f"{self.place(shares[False], column)}: others have a % sign, but not this."
            )
        for row, cell in enumerate(cells):
            try:
                values.append(number(cell, self.decimal))
            except AmbiguousNumber as doubt:
                raise UnclearMark(self.place(row, column), doubt) from None
            except InputError as error:
                raise InputError(f"{self.place(row, column)}: {error}") from None
        return np.array(values)

    def only(self, rows: Sequence[int]) -> "Table":
        lines, kept = tuple(self.lines[k] for k in rows), tuple(self.rows[k] for k in rows)
        return Table(self.headers, lines, kept, self.decimal)


def folded(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())


def read_table(data: bytes, name: str) -> Table:
    check_size(data, name, MAX_TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is in Excel's old format. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        sheets = visible_sheets(data, name, MAX_ROWS + _SPARE_ROWS, MAX_COLUMNS)
        if sum(_score(rows)[0] > 0 for rows in sheets) > 1:
            raise InputError(
                f"{name} has numbers on several sheets. Hide all but one, or paste its cells."
            )
        rows, separator = max(sheets, key=_score, default=[]), ""
        check_shape(name, 0, max((len(cells) for _, cells in chain(*sheets)), default=0))
    else:
        text = decode(data, name, legacy=True)
        check_shape(name, text.count("\n") // 4, 0)
        separator = max(_SEPARATORS, key=lambda each: _score(_split(text, each)))
        rows = list(islice(_split(text, separator), MAX_ROWS + _SPARE_ROWS + 1))
    check_shape(name, len(rows) - _SPARE_ROWS, 0)
    for line, cells in rows:
        if cells == _SWALLOWED:
            raise InputError(f"Line {line} opens a quotation mark that it does not close.")
    if _score(rows)[0] == 0:
        raise InputError(
            f"{name} holds no table of numbers with a time and at least one more column."
        )
    return _assemble(rows, separator, name)


def check_shape(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS} rows.")
    if columns > MAX_COLUMNS:
        raise InputError(f"{name} has more than {MAX_COLUMNS} columns.")


def table_of(heading: Sequence[str], body: Sequence[Row], separator: str = "") -> Table:
    width = max(_filled(cells) for cells in (heading, *(cells for _, cells in body)))
    padded = tuple(tuple(cells + [""] * width)[:width] for _, cells in body)
    headers = tuple(
        text or f"column {k + 1}" for k, text in enumerate([*heading, *[""] * width][:width])
    )
    lines = tuple(line for line, _ in body)
    return Table(headers, lines, padded, common_mark(chain(*padded), separator))


def _split(text: str, separator: str) -> Iterator[Row]:
    """The rows that are not empty."""
    lines = text.split("\n")
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    # A quote left open in a comment must not swallow the table.
    lines = [line.replace('"', "") if _is_comment([line.lstrip()]) else line for line in lines]
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=separator, skipinitialspace=separator != "\t"
    )
    last = 0
    try:
        for cells in reader:
            within = "\n".join(cell.partition("\n")[2] for cell in cells if "\n" in cell)
            if any(sum(map(is_value, row.split(separator))) >= 2 for row in within.split("\n")):
                yield last + 1, _SWALLOWED
            elif any(cells := [" ".join(cell.split()) for cell in cells[: MAX_COLUMNS + 1]]):
                yield reader.line_num, cells
            last = reader.line_num
    except csv.Error:
        if '"' in lines[last]:
            yield last + 1, _SWALLOWED


def _is_comment(cells: list[str]) -> bool:
    first = re.split("[,;\t|]", cells[0])[0] if cells else ""
    return first.startswith(("#", "//", "%")) and not is_gap(first) and not is_error(first)


def _score(rows: Iterable[Row]) -> tuple[int, int]:
    """The rows with two numbers or more, and how few cells are neither number nor gap.

    Splitting `1900;30,0;4,0` at its commas leaves such cells; splitting at semicolons does not.
    """
    count = garbled = 0
    for _, cells in islice(rows, _JUDGED_ROWS):
        if not _is_comment(cells) and sum(map(is_value, cells)) >= 2:
            count += 1
            garbled += sum(
                not is_value(cell) and bool(re.search(r"[0-9][;|\t ,]+-?[0-9]", cell))
                for cell in cells
            )
    return count, -garbled


def _assemble(rows: list[Row], separator: str, name: str) -> Table:
    full = [c for _, c in rows if not _is_comment(c) and sum(map(is_value, c)) >= 2]
    check_shape(name, 0, max(map(_filled, full)))
    counts = Counter(k for cells in full for k, cell in enumerate(cells) if is_value(cell))
    numeric = sorted([k for k, count in counts.items() if count >= 0.3 * len(full)] or counts)

    def is_data(cells: list[str]) -> bool:
        own = [cells[k] for k in numeric if k < len(cells)]
        words = sum(not is_value(cell) and not is_gap(cell) for cell in own)
        return not _is_comment(cells) and sum(map(is_value, own)) > words

    def is_spoilt(place: int) -> bool:
        """A row at either end, such as 1920,<5, that has a time but words for its measurements."""
        cells = rows[place][1]
        return len(cells) > numeric[-1] and is_value(cells[numeric[0]]) and not _is_comment(cells)

    places = [k for k, (_, cells) in enumerate(rows) if is_data(cells)]
    places = places[next((n for n, k in enumerate(places) if len(rows[k][1]) > 1), 0) :]
    if not places:
        raise InputError(f"{name} holds no rows of numbers.")
    # Notes such as "Started, 2021-03-01, 12:00" may stand above the heading.
    proper = next((k for k in places if is_value(rows[k][1][numeric[0]])), places[0])
    is_headed = _heading(rows[max(proper - 1, places[0] + 1) : proper], numeric, separator)
    first, last = proper if is_headed else places[0], places[-1]
    top = next((k for k in range(first, 0, -1) if not is_spoilt(k - 1)), 0)
    if heading := _heading(rows[:top], numeric, separator):
        first = top
    else:
        heading = _heading(rows[:first], numeric, separator)
    while last + 1 < len(rows) and is_spoilt(last + 1):
        last += 1
    # Rows of text between the numbers are kept, so that using them names their line.
    body = [(n, c) for n, c in rows[first : last + 1] if not _is_comment(c) and c != heading]
    check_shape(name, len(body), max(map(_filled, (heading, *(cells for _, cells in body)))))
    _check_aligned(heading, body, separator)
    named_rows = all(len(cells) == len(heading) + 1 and cells[-1] for _, cells in body)
    if heading and named_rows:
        heading = ["", *heading]  # R writes no heading over its row names
    return table_of(heading, body, separator)


def _filled(cells: Sequence[str]) -> int:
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
