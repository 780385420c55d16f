"""Columns that hold dates in disguise, or that make a date together, such as a year and a month."""

import re
from datetime import date, datetime, timedelta

import numpy as np

from nullcline.models.errors import InputError
from nullcline.models.tables import dates
from nullcline.models.tables.cells import complaint, is_gap, is_numeric, mostly
from nullcline.models.tables.headings import time_kind
from nullcline.models.tables.reader import Table

_WHOLE = re.compile(r"'?([0-9]+)(\.0+)?")
_COMPACT = re.compile(r"(1[6-9]..|2[01]..)(0[1-9]|1[0-2])(?:([0-3].)(?:T?(..)(..)(..)?Z?)?)?")
_THEN_MONTH = re.compile(r"([0-3]?[0-9]|[12][0-9]{3})\.(0[1-9]|1[0-2])")
# Spreadsheets count days from here. Under a date's heading, these counts are 1927 to 2119.
_SERIAL_ZERO, _SERIALS = datetime(1899, 12, 30), (10_000, 80_000)
# Numbers are taken for dates if this share look like them. The rest are then named as faults.
_NEARLY_ALL = 0.9
_PART_LIMITS = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "day": 366}


def holds_dates(table: Table, column: int) -> bool:
    return mostly(dates.is_date, _date_texts(table, column))


def companions(table: Table, column: int) -> list[int]:
    """The columns that complete this one: a year's month and day, or a date's time of day."""
    everything = range(len(table.headers))
    if time_kind(table.headers[column]) == "year" and _parts(table, column) is not None:
        found = {
            _part_kind(table, k): k
            for k in sorted(everything, key=lambda k: -abs(k - column))
            if is_calendar_part(table, k)
        }
        for kinds in (("month", "day"), ("month",), ("day",), ("week",), ("quarter",)):
            if set(kinds) <= set(found):
                parts = [found[kind] for kind in kinds]
                # A month that is always the same adds nothing to its year.
                return parts if any(len(set(table.cells(k))) > 1 for k in parts) else []
    if column + 1 in everything and holds_durations(table, column + 1):
        is_day = time_kind(table.headers[column]) == "day" or holds_dates(table, column)
        return [column + 1] if is_day else []
    return []


def leader(table: Table, column: int) -> int:
    """The year or the date that a column completes, or else the column itself.

    Weeks that go on rising when the year changes may count from the start of an experiment.
    """
    yearly = [k for k, heading in enumerate(table.headers) if time_kind(heading) == "year"]
    for other in (*yearly, max(column - 1, 0)):
        if column in (parts := companions(table, other)):
            years, counts = (_parts(table, k) for k in (other, column))
            if len(parts) > 1 or not years or not counts or len(set(years)) == 1:
                return other
            in_order = [n for _, n in sorted(set(zip(years, counts, strict=True))) if n > 0]
            return column if in_order == sorted(set(in_order)) else other
    return column


def is_calendar_part(table: Table, column: int) -> bool:
    return _parts(table, column) is not None


def _whole(cell: str) -> str:
    """A data frame with a gap writes whole numbers with a decimal."""
    return match[1] if (match := _WHOLE.fullmatch(cell)) else cell


def _part_kind(table: Table, column: int) -> str:
    """Beside a year and a month, "date" is the day."""
    return time_kind(table.headers[column]).replace("date", "day")


def _parts(table: Table, column: int) -> list[int] | None:
    """Years, months or days as whole numbers, if the column holds those. A gap is 0, a fault -1."""
    kind, found = _part_kind(table, column), []
    if kind not in _PART_LIMITS:
        return None
    for cell in map(_whole, table.cells(column)):
        if match := re.fullmatch("[QqWw]?([0-9]{1,4})", cell):
            found.append(int(match[1]))
        else:
            found.append((kind == "month" and dates.month_number(cell)) or 0)
        if not (is_gap(cell) or 1 <= found[-1] <= _PART_LIMITS[kind]):
            found[-1] = -1
    return found if sum(part > 0 for part in found) >= max(2 * found.count(-1), 1) else None


def joined(table: Table, column: int) -> list[str]:
    """Each row's time as one text."""
    if not (others := companions(table, column)):
        return _date_texts(table, column)
    if holds_durations(table, others[0]):
        pairs = zip(_date_texts(table, column), table.cells(others[0]), strict=True)
        return ["" if is_gap(day) or is_gap(hour) else f"{day} {hour}" for day, hour in pairs]

    columns = {k: _parts(table, k) or [] for k in (column, *others)}
    for k, parts in columns.items():
        if -1 in parts:
            wrong = complaint(table.rows[parts.index(-1)][k], f"a {_part_kind(table, k)}")
            raise InputError(f"{table.place(parts.index(-1), k)}: {wrong}")
    kind = _part_kind(table, others[0])

    def text(year: int, part: int, day: int | None = None) -> str:
        if 0 in (year, part, day):
            return ""
        if kind == "day":
            return str(date(year, 1, 1) + timedelta(min(part - 1, (10_000 - year) * 364)))
        return f"{year:04}-{part:02}-{day:02}" if day else f"{year:04}-{kind[0]}{part:02}"

    return list(map(text, *columns.values()))


def _date_texts(table: Table, column: int) -> list[str]:
    """With separators in compact dates, and a spreadsheet's counts of days written out."""
    cells = [_whole(cell) for cell in table.cells(column)]
    is_headed = time_kind(table.headers[column]) == "date"

    def look_like(pattern: re.Pattern[str] | str) -> bool:
        return mostly(re.compile(pattern).fullmatch, cells, 0.5 if is_headed else _NEARLY_ALL)

    def separated(cell: str) -> str:
        if not (match := _COMPACT.fullmatch(cell)):
            return cell
        day, hour = (filter(None, part) for part in (match.groups()[:3], match.groups()[3:]))
        return f"{'-'.join(day)} {':'.join(hour)}".strip()

    if look_like("[0-9TZ]+") and look_like(_COMPACT):
        return list(map(separated, cells))
    if not is_headed:
        return cells
    if mostly(is_numeric, cells, _NEARLY_ALL) and look_like(r"[0-9]{5}([.,][0-9]+)?"):
        days = table.numbers(column)
        if _SERIALS[0] <= np.nanmin(days) and np.nanmax(days) <= _SERIALS[1]:
            seconds = np.round(days * 86400).tolist()
            return ["" if np.isnan(s) else str(_SERIAL_ZERO + timedelta(0, s)) for s in seconds]
    for pattern in (r"(.?.)(..)((?:19|20)..)", r"(.?.)(..)(..)"):
        # A spreadsheet drops the 0 from 01042021.
        if look_like(pattern := pattern.replace(".", "[0-9]")):
            found = [re.fullmatch(pattern, cell) for cell in cells]
            return [
                f"{m[1]:0>2}/{m[2]}/{m[3]}" if m else c for m, c in zip(found, cells, strict=True)
            ]
    # 03.2021, 2021.03 and 26.03 only look like decimals.
    is_dotted = mostly(_THEN_MONTH.fullmatch, cells, _NEARLY_ALL)
    if is_dotted or look_like(r"[01]?[0-9]\.(19|20)[0-9][0-9]"):
        return [cell.replace(".", "/") for cell in cells]
    return cells


def holds_durations(table: Table, column: int) -> bool:
    return mostly(lambda cell: dates.duration(cell) is not None, table.cells(column))
