"""A table's times as numbers: plain ones, dates, durations, or a year with its month and day."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from nullcline.models.errors import InputError, quoted
from nullcline.models.tables import dates
from nullcline.models.tables.calendars import companions, holds_durations, joined
from nullcline.models.tables.cells import complaint, is_gap
from nullcline.models.tables.headings import time_kind, time_units
from nullcline.models.tables.reader import Table

_DAY = 86400
# In seconds. A year has 365.25 days, and a month is a twelfth of it.
UNITS = {
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": _DAY,
    "week": 7 * _DAY,
    "month": 2_629_800,
    "year": 31_557_600,
}
# In place of an order: numbers such as 20210326 are no dates after all.
NUMBERS = "numbers"


class UnclearOrder(InputError):
    """`options` show how each order reads one of the dates."""

    def __init__(self, place: str, text: str, options: dict[str, str]) -> None:
        self.options = options
        super().__init__(
            f"{place}: {quoted(text)} could be {' or '.join(options.values())}. "
            "Choose the order of day and month."
        )


@dataclass(frozen=True)
class Times:
    columns: dict[int, NDArray[np.float64]]  # NaN where a row has no time
    unit: str = ""  # if it is known
    clock: str = ""  # for dates, such as "days since 2021-03-26"


def unit_named(text: str) -> str:
    return next((kind for kind in time_units(text) if kind in UNITS), "")


def read_times(
    table: Table, columns: Iterable[int], unit: str = "", order: str = "", usual_unit: str = ""
) -> Times:
    """Several columns share one calendar. Dates count from the earliest, in `unit` if it is given,
    or else in `usual_unit`, or else in days; but in years if they name no day or are yearly."""
    columns = list(dict.fromkeys(columns))
    texts = {} if order == NUMBERS else {k: joined(table, k) for k in columns}
    if any(dates.is_date(text) for column in texts.values() for text in set(column)):
        # Within one year, a column of months or weeks is the time as its author counts it.
        parts = companions(table, columns[0])
        if len(parts) == 1 and len(set(table.cells(columns[0]))) == 1:
            usual_unit = unit_named(time_kind(table.headers[parts[0]])) or usual_unit
        return _calendar(table, texts, unit or usual_unit, order)
    if all(holds_durations(table, k) for k in columns):
        unit = unit or usual_unit or "hour"
        elapsed = {k: _within_a_day(table, k, _durations(table, k)) / UNITS[unit] for k in columns}
        return Times(elapsed, unit, f"{unit}s")
    own = {k: unit_named(table.headers[k]) for k in columns}
    if unit and not all(own.values()):
        raise InputError(
            "The times are plain numbers, so they cannot be turned into another unit. "
            "Name their own unit in the heading, such as 'time (days)'."
        )
    unit = unit or (own[columns[0]] if all(own.values()) else "")
    factors = {k: UNITS[own[k]] / UNITS[unit] if unit else 1.0 for k in columns}
    values = {k: table.numbers(k) * factors[k] for k in columns}
    for k in columns:
        if time_kind(table.headers[k]) == "day" and companions(table, k):
            values[k] += _durations(table, k + 1) / UNITS[unit or "day"]
    return Times(values, unit)


def _durations(table: Table, column: int) -> NDArray[np.float64]:
    cells = table.cells(column)
    seconds = np.array([dates.duration(cell) for cell in cells], float)
    for row in np.flatnonzero(np.isnan(seconds)).tolist():
        if not is_gap(cells[row]):
            wrong = complaint(cells[row], "a time such as 1:30")
            raise InputError(f"{table.place(row, column)}: {wrong}")
    return seconds


def _within_a_day(table: Table, column: int, seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    known = seconds[~np.isnan(seconds)]
    # A second series starts again at the beginning, but a clock that passes midnight goes below it.
    if known.max() < _DAY and known.min() < known[0] and (np.diff(known) > 0).any():
        raise InputError(
            f"The times of day in column {quoted(table.headers[column])} seem to pass midnight. "
            "Put the dates in the column before it, or sort the rows by time."
        )
    return seconds


def _calendar(table: Table, texts: dict[int, list[str]], unit: str, order: str) -> Times:
    places: dict[str, str] = {}
    for column, cells in texts.items():
        for row, text in enumerate(cells):
            if text not in places and not is_gap(text):
                places[text] = table.place(row, column)
    try:
        found = dates.readings(list(places))
    except dates.NoDate as error:
        wrong = complaint(error.text, "a date such as 2021-03-26, in the same order as the others")
        raise InputError(f"{places[error.text]}: {wrong}") from None
    if order and order not in found:
        raise InputError(f"These dates cannot be read with the {dates.ORDERS[order]}.")
    if not order and len(found := dates.likely(found)) > 1:
        rows = zip(places, *found.values(), strict=True)
        text, *examples = max(rows, key=lambda row: len(set(row)))
        options = {o: f"{m.day} {m:%B %Y}" for o, m in zip(found, examples, strict=True)}
        raise UnclearOrder(places[text], text, options)
    moments = found[order] if order else next(iter(found.values()))
    has_days, first = any(map(dates.has_day, places)), min(moments)
    is_yearly = len({(m.month, m.day, m.time()) for m in moments}) == 1
    unit = unit or ("day" if has_days and not is_yearly else "year")
    elapsed = dict(zip(places, _elapsed(moments, unit), strict=True))
    start = first.isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")
    return Times(
        {k: np.array([elapsed.get(text, np.nan) for text in cells]) for k, cells in texts.items()},
        unit,
        f"{unit}s since {start if has_days else start[:7]}",
    )


def _elapsed(moments: Sequence[datetime], unit: str) -> list[float]:
    """Dates on one day of their months, or at their ends, are whole months apart."""
    first = min(moments)
    at_ends = all(m.year < 9999 and (m + timedelta(1)).day == 1 for m in moments)
    days = {(at_ends or m.day, m.time()) for m in moments}
    if unit in ("month", "year") and len(days) == 1:
        months = [12 * (m.year - first.year) + m.month - first.month for m in moments]
        return [count / (12 if unit == "year" else 1) for count in months]
    return [(m - first).total_seconds() / UNITS[unit] for m in moments]
