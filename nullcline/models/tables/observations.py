"""Measurements matched to a model's variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nullcline.models.errors import InputError, quoted
from nullcline.models.formats.packing import pack, unpack
from nullcline.models.model import Model
from nullcline.models.numbers import read_number, write_number
from nullcline.models.schema import MAX_SPAN, MIN_SPAN
from nullcline.models.tables.reader import MAX_ROWS, Table, folded

_TIME_WORDS = (
    "t time times temps zeit tiempo tempo year years yr annee an jahr ano anno day days jour tag "
    "dia week weeks month months hour hours minute minutes second seconds generation date"
)


@dataclass(frozen=True)
class Observations:
    """In order of time. The model's time 0 is the first row's. NaN stands for a gap."""

    names: tuple[str, ...]
    rows: tuple[tuple[float, ...], ...]  # the time as given, then a value for each name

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
        lines = [",".join("" if np.isnan(x) else write_number(x) for x in row) for row in self.rows]
        return pack("\n".join([",".join(("t", *self.names)), *lines]), "table")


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
    return _observations(names, np.array(rows).reshape(-1, len(head)))


def guess_time(table: Table, used: set[int]) -> int:
    """By its heading; else the first column, if its values are in order and never repeat."""
    free = [k for k in range(len(table.headers)) if k not in used]

    def steps(column: int) -> np.ndarray:
        values = table.numbers(column)
        return np.diff(values[~np.isnan(values)])

    def first_word(column: int) -> str:
        return folded(
            table.headers[column].replace("_", " ").replace("(", " ").strip().split(" ")[0]
        )

    named = [k for k in free if first_word(k) in _TIME_WORDS.split()]
    if len(named) == 1:
        return named[0]
    ordered = []
    for column in named or free:
        try:
            changes = steps(column)
        except InputError:
            continue
        if changes.any() and (
            named or len(free) == 1 or (changes > 0).all() or (changes < 0).all()
        ):
            ordered.append(column)
    if len(ordered) == 1:
        return ordered[0]
    options = ", ".join(quoted(table.headers[k]) for k in (ordered or free)[:8])
    raise InputError(
        f"It is unclear which column is the time. Choose one{f' of {options}' if options else ''}."
    )


def guess_columns(table: Table, model: Model) -> dict[str, int]:
    """Variables whose name or label heads exactly one column."""
    found: dict[str, int] = {}
    for name, variable in model.variables.items():
        exact = [k for k, header in enumerate(table.headers) if header == name]
        keys = {folded(name), folded(variable.label), folded(variable.label).removesuffix("s")} - {
            "",
            "t",
        }
        matches = exact or [k for k, header in enumerate(table.headers) if folded(header) in keys]
        if len(matches) == 1 and matches[0] not in found.values():
            found[name] = matches[0]
    return found


def observe(table: Table, time: int, columns: Mapping[str, int]) -> Observations:
    if len({time, *columns.values()}) <= len(columns):
        raise InputError("A column can be used only once.")
    rows = np.column_stack([table.numbers(column) for column in (time, *columns.values())])
    for k in np.flatnonzero(np.isnan(rows[:, 0]) & ~np.isnan(rows[:, 1:]).all(axis=1)):
        raise InputError(f"Line {table.lines[k]} has measurements but no time.")
    return _observations(tuple(columns), rows)


def _observations(names: tuple[str, ...], rows: np.ndarray) -> Observations:
    if not names:
        raise InputError("Choose a column for at least one variable.")
    rows = rows[~np.isnan(rows[:, 0])]
    rows = rows[np.lexsort(rows.T[::-1])]
    for name, column in zip(names, rows.T[1:], strict=True):
        if np.isnan(column).all():
            raise InputError(f"The column for {name} holds no number.")
    if not MIN_SPAN <= rows[-1, 0] - rows[0, 0] <= MAX_SPAN:
        raise InputError("The times must differ, and span less than 1e9. Is that the time column?")
    return Observations(names, tuple(map(tuple, rows.tolist())))
