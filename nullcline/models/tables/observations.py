"""Measurements matched to a model's variables."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from nullcline.models.errors import InputError, quoted
from nullcline.models.formats.packing import pack, unpack
from nullcline.models.model import Model
from nullcline.models.numbers import read_number, write_number
from nullcline.models.schema import MAX_SPAN, MIN_SPAN
from nullcline.models.tables.calendars import holds_dates, is_calendar_part, leader
from nullcline.models.tables.headings import time_kind
from nullcline.models.tables.reader import MAX_ROWS, Table, UnclearMark, folded
from nullcline.models.tables.times import UNITS, read_times

# It heads the times in a link, where release 0.1 writes "t" and reads nothing.
_CLOCK = re.compile(rf"({'|'.join(UNITS)})s( since [-0-9 :]{{7,19}})?")

Series = tuple[NDArray[np.float64], NDArray[np.float64]]  # times and values


@dataclass(frozen=True)
class Observations:
    """In order of time. The model's time 0 is the first row's. NaN stands for a gap."""

    names: tuple[str, ...]
    rows: tuple[tuple[float, ...], ...]  # the time as given, then a value for each name
    clock: str = ""  # for dates, such as "days since 2021-03-26"

    @property
    def origin(self) -> float:
        return self.rows[0][0]

    @property
    def times(self) -> np.ndarray:
        return np.array([row[0] - self.origin for row in self.rows])

    @property
    def values(self) -> np.ndarray:
        return np.array(self.rows)[:, 1:]

    def packed(self) -> str:
        if len(self.rows) > MAX_ROWS:
            raise InputError("The table is too large to travel in a link.")
        lines = [",".join("" if np.isnan(x) else write_number(x) for x in row) for row in self.rows]
        return pack("\n".join([",".join((self.clock or "t", *self.names)), *lines]), "table")


@lru_cache(16)
def unpack_observations(packed: str, model: Model) -> Observations:
    head, *lines = [line.split(",") for line in unpack(packed, "table").split("\n")]
    names = tuple(head[1:])
    for name in names:
        if name not in model.variables:
            raise InputError(f"The link has data for {quoted(name)}, which this model lacks.")
    if (
        len(set(names)) < len(names)
        or len(lines) > MAX_ROWS
        or any(len(line) != len(head) for line in lines)
    ):
        raise InputError("The table in this link is damaged.")
    rows = [[read_number(cell) if cell else np.nan for cell in line] for line in lines]
    clock = head[0] if _CLOCK.fullmatch(head[0]) else ""
    return _observations(names, np.array(rows).reshape(-1, len(head)), clock)


def guess_time(table: Table, used: set[int]) -> int:
    """By its heading or its dates; else the one column whose values are in order and never repeat.

    A year stands for itself with its month and day, and a date for itself with its time of day.
    """
    free = [k for k in range(len(table.headers)) if k not in used]
    named = [k for k in free if time_kind(table.headers[k], strictly=True)]
    named = named or [k for k in free if time_kind(table.headers[k])]
    dated = [k for k in free if holds_dates(table, k)]
    # A count such as 201103 only looks like a date.
    dated = [k for k in dated if k in named or not named or not table.rows[0][k].isdecimal()]
    candidates = sorted({*named, *dated})
    candidates = [k for k in candidates if leader(table, k) not in {*candidates} - {k}]
    if len(candidates) == 1:
        return candidates[0]

    def steps(column: int) -> NDArray[np.float64]:
        try:
            values = read_times(table, [column]).columns[column]
        except UnclearMark:
            raise
        except InputError:
            return np.arange(2.0) if column in dated else np.zeros(0)
        return np.diff(values[~np.isnan(values)])

    changes = {k: found for k in candidates or free if (found := steps(k)).any()}
    if not candidates and len(free) > 1:
        changes = {k: c for k, c in changes.items() if (c > 0).all() or (c < 0).all()}
    if len(calendars := [k for k in changes if k in dated]) == 1:
        # A count of days that keeps step with the dates is in the unit that its author chose.
        others = [k for k in changes if k not in dated]
        if counts := [k for k in others if _in_step(changes[k], changes[calendars[0]])]:
            return counts[0]
        # The dates may only say when a row was entered, and hours may be those of the day.
        others = [k for k in others if not is_calendar_part(table, k)]
        if len(others) < 2 and all((changes[k] >= 0).all() for k in others):
            return (others or calendars)[0]
    if len(changes) == 1:
        return next(iter(changes))
    options = ", ".join(quoted(table.title(k)) for k in list(changes or free)[:8])
    raise InputError(
        f"It is unclear which column is the time. Choose one{f' of {options}' if options else ''}."
    )


def _in_step(first: NDArray[np.float64], second: NDArray[np.float64]) -> bool:
    if first.shape != second.shape:
        return False
    return np.allclose(first / np.abs(first).max(), second / np.abs(second).max())


def guess_columns(table: Table, model: Model) -> dict[str, int]:
    """Variables whose name or label heads exactly one column."""
    return named_after(table.headers, model)


def named_after(texts: Sequence[str], model: Model) -> dict[str, int]:
    """For each variable, the place of the one text that is its name or its label."""
    found: dict[str, int] = {}
    for name, variable in model.variables.items():
        label = folded(variable.label)
        keys = {folded(name), label, label.removesuffix("s"), label and f"{label}s"} - {"", "t"}
        exact = [k for k, text in enumerate(texts) if text == name]
        matches = exact or [
            k
            for k, text in enumerate(texts)
            if folded(text) in keys and text not in model.variables
        ]
        if len(matches) == 1 and matches[0] not in found.values():
            found[name] = matches[0]
    return found


def observe(table: Table, time: int, columns: Mapping[str, int]) -> Observations:
    """Every row of a table that has one column for each variable."""
    if len({time, *columns.values()}) <= len(columns):
        raise InputError("A column can be used only once.")
    times = read_times(table, [time])
    series = {name: series_of(table, times.columns[time], k) for name, k in columns.items()}
    return merged(series, times.clock)


def series_of(table: Table, times: NDArray[np.float64], column: int) -> Series:
    values = table.numbers(column)
    for k in np.flatnonzero(np.isnan(times) & ~np.isnan(values)):
        raise InputError(f"Line {table.lines[k]} has measurements but no time.")
    return times[~np.isnan(times)], values[~np.isnan(times)]


def merged(series: Mapping[str, Series], clock: str) -> Observations:
    """A row holds each variable's first measurement at a time, or each one's second, and so on."""
    rows: dict[tuple[float, int], list[float]] = {}
    for place, (times, values) in enumerate(series.values(), start=1):
        seen: Counter[float] = Counter()
        for time, value in zip(times.tolist(), values.tolist(), strict=True):
            seen[time] += 1
            rows.setdefault((time, seen[time]), [time, *[np.nan] * len(series)])[place] = value
    table = np.array(list(rows.values())).reshape(-1, 1 + len(series))
    return _observations(tuple(series), table, clock)


def _observations(names: tuple[str, ...], rows: np.ndarray, clock: str) -> Observations:
    if not names:
        raise InputError("Choose a column for at least one variable.")
    rows = rows[~np.isnan(rows[:, 0])]
    rows = rows[np.lexsort(rows.T[::-1])]
    for name, column in zip(names, rows.T[1:], strict=True):
        if np.isnan(column).all():
            raise InputError(f"The column for {name} holds no number.")
    if not MIN_SPAN <= rows[-1, 0] - rows[0, 0] <= MAX_SPAN:
        raise InputError("The times must differ, and span less than 1e9. Is that the time column?")
    # The model's time counts from the first row, so only a clock that does so too can label it.
    return Observations(names, tuple(map(tuple, rows.tolist())), "" if rows[0, 0] else clock)
