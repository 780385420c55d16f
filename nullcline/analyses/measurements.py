"""A table of measurements as a program gives it, and its options as answers about its layout."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nullcline.analyses import inputs
from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.formats.encodings import read_bytes
from nullcline.models.model import Model
from nullcline.models.tables import groups, matching
from nullcline.models.tables.calendars import companions
from nullcline.models.tables.cells import as_cell, is_numeric, number
from nullcline.models.tables.dates import ORDERS
from nullcline.models.tables.layouts import guess_species
from nullcline.models.tables.matching import ALL, LEVEL, TIME, WHERE, Matching, Unanswered
from nullcline.models.tables.observations import Observations
from nullcline.models.tables.reader import MAX_TABLE_BYTES, Table, check_shape, read_table, table_of
from nullcline.models.tables.times import NUMBERS, UNITS, unit_named

Column = str | int

# For each question: the option on the command line, and the argument in Python.
_OPTIONS = {
    "": ("--column VARIABLE=COLUMN", "columns="),
    TIME: ("--time COLUMN or --time VARIABLE=COLUMN", "time="),
    matching.COUNTS: ("--counts COLUMN", "counts="),
    matching.ORDER: ("--date-order dmy, mdy or ymd", "date_order="),
    matching.DECIMAL: ("--decimal point or comma", "decimal="),
}
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class Layout:
    """The arguments of `fit` that say how its table is laid out."""

    columns: Mapping[str, Column] | None
    time: Column | Mapping[str, Column] | None
    species: Column | None
    counts: Column | None
    where: Mapping[Column, object] | None
    time_unit: str | None
    date_order: str | None
    decimal: str | None


def measurements(model: Model, data: object, layout: Layout) -> tuple[Observations, list[str]]:
    """With notes on how the table was read."""
    table = _table(data)
    found = Matching(table, model, _answers(table, model, layout))
    try:
        return found.observations(), found.notes
    except Unanswered as error:
        if error.key.startswith(WHERE):
            raise InputError(f"{error} {_choosing(found, error.key)}") from None
        option, argument = _OPTIONS[error.key]
        raise InputError(f"{error} The option is {option}, or in Python {argument}.") from None


def _choosing(found: Matching, key: str) -> str:
    table, column = found.table, int(key.removeprefix(WHERE))
    heading, level = table.headers[column][:40], groups.levels(table, column)[0][:40]
    advice = f"Write --where '{heading}={level}' or --where '{heading}=all', or in Python where=."
    if column == guess_species(table, found.model):
        name = next(iter(found.model.variables))
        advice += f" Or give each variable its species: --column '{name}={level}'."
    return advice


def _table(data: Any) -> Table:
    if isinstance(data, str | os.PathLike):
        return read_table(read_bytes(Path(data), MAX_TABLE_BYTES), Path(data).name)
    from pandas import DataFrame

    try:
        frame = DataFrame(data)
    except (TypeError, ValueError):
        raise InputError(
            "The data must be a file, a data frame, or equally long columns."
        ) from None
    if frame.empty:
        raise InputError("The data have no rows.")
    # An unnamed index of whole numbers is what filtering rows leaves behind.
    if any(name is not None for name in frame.index.names) or frame.index.dtype.kind not in "iu":
        is_time = frame.index.nlevels == 1 and frame.index.dtype.kind in "fmM"
        names = [name or ("t" if is_time else "index") for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    check_shape("The data frame", *frame.shape)
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    # Lines are counted as in the frame's CSV file.
    body = [(line, list(map(as_cell, row))) for line, row in enumerate(rows, start=2)]
    return table_of([" ".join(str(heading).split()) for heading in frame.columns], body)


def _answers(table: Table, model: Model, layout: Layout) -> dict[str, str]:
    for name in ("columns", "where"):
        if not isinstance(getattr(layout, name), Mapping | None):
            raise InputError(f'Give {name} by name, such as {{"R": "hare"}}.')
    answers = _time_answers(table, model, layout.time)
    for key, heading in ((matching.SPECIES, layout.species), (matching.COUNTS, layout.counts)):
        if heading is not None:
            answers[key] = str(table.find(str(heading)))
    if layout.columns:
        answers |= dict.fromkeys(model.variables, "")
    for name, wanted in (layout.columns or {}).items():
        answers[inputs.variable(model, name)] = _source(table, model, str(wanted), answers)
    for heading, value in (layout.where or {}).items():
        column, text = table.find(str(heading)), as_cell(value)
        level = _level(table, column, text)
        if level is None and text != "all":
            raise _no_level(table, column, text)
        answers[f"{WHERE}{column}"] = ALL if level is None else LEVEL + level
    choices: tuple[tuple[str, str, str | None, Mapping[str, str]], ...] = (
        (matching.UNIT, "unit of time", layout.time_unit, {unit: unit for unit in UNITS}),
        (matching.ORDER, "order of dates", layout.date_order, {x: x for x in (*ORDERS, NUMBERS)}),
        (matching.DECIMAL, "decimal mark", layout.decimal, _MARKS),
    )
    for key, what, given, options in choices:
        if given is not None:
            text = (key == matching.UNIT and unit_named(str(given))) or str(given).lower()
            if text not in options:
                raise InputError(
                    f"The {what} cannot be {quoted(text)}. {suggestion(text, options)}"
                )
            answers[key] = options[text]
    return answers


def _time_answers(table: Table, model: Model, time: object) -> dict[str, str]:
    def find(wanted: str) -> str:
        """Or several, as in year,month."""
        if "," not in wanted or table.named(wanted):
            return str(table.find(wanted))
        parts = {table.find(part) for part in wanted.split(",")}
        for column in parts:
            if parts <= {column, *companions(table, column)}:
                return str(column)
        raise InputError(
            f"{quoted(wanted)} are not a year with its months, or a date with its times."
        )

    if isinstance(time, Mapping):
        return {f"{TIME}.{inputs.variable(model, n)}": find(str(k)) for n, k in time.items()}
    # Several columns of that heading are paired with their series, as they would be without it.
    is_open = time is None or time == "" or len(table.named(str(time))) > 1
    return {} if is_open else {TIME: find(str(time))}


def _source(table: Table, model: Model, wanted: str, answers: dict[str, str]) -> str:
    """A column, or else a species. The column that lists it becomes the species column."""
    if table.named(wanted):
        return str(table.find(wanted))
    if matching.SPECIES in answers:
        candidates = [int(answers[matching.SPECIES])]
    else:
        candidates = [k for k in range(len(table.headers)) if groups.holds_words(table, k)]
    found = {k: level for k in candidates if (level := _level(table, k, wanted)) is not None}
    likely = candidates[0] if matching.SPECIES in answers else guess_species(table, model)
    if len(found) > 1 and likely not in found:
        raise InputError(
            f"Several columns list {quoted(wanted)}. "
            "The option is --species, or in Python species=."
        )
    if found:
        column = likely if likely in found else next(iter(found))
        answers[matching.SPECIES] = str(column)
        return LEVEL + found[column]
    if likely is not None and not wanted.strip().isdecimal():
        raise _no_level(table, likely, wanted)
    return str(table.find(wanted))


def _level(table: Table, column: int, wanted: str) -> str | None:
    """As it is written, or in another case, or as the same number."""
    levels, wanted = groups.levels(table, column), wanted.strip()

    def value(text: str) -> object:
        try:
            return number(text, table.decimal or "?") if is_numeric(text) else text.casefold()
        except InputError:
            return text

    matches = [x for x in levels if x == wanted] or [x for x in levels if value(x) == value(wanted)]
    return matches[0] if len(matches) == 1 else None


def _no_level(table: Table, column: int, wanted: str) -> InputError:
    hint = suggestion(wanted, [level[:40] for level in groups.levels(table, column)[:20]])
    return InputError(f"The column {quoted(table.title(column))} has no {quoted(wanted)}. {hint}")
