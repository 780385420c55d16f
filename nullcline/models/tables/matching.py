"""Which cells of a table are which variable's measurements.

That is settled by questions, such as which column is the time. Each has an answer from the user, or
one that the table leaves no doubt about; otherwise it is asked. The page shows them all as menus,
and the command line names the option for the one that is open.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from nullcline.models.errors import InputError, quoted
from nullcline.models.model import Model
from nullcline.models.tables import groups
from nullcline.models.tables.calendars import companions, leader
from nullcline.models.tables.dates import ORDERS
from nullcline.models.tables.layouts import guess_counts, guess_species, paired_times
from nullcline.models.tables.observations import (
    Observations,
    guess_columns,
    guess_time,
    merged,
    named_after,
    series_of,
)
from nullcline.models.tables.reader import Table, UnclearMark
from nullcline.models.tables.times import (
    NUMBERS,
    UNITS,
    Times,
    UnclearOrder,
    read_times,
    unit_named,
)

# The keys of questions. A variable's name asks for its column, or with LEVEL for its species. TIME
# and a full stop ask for a variable's own times, and WHERE for a group in the column that follows.
TIME, SPECIES, COUNTS, WHERE = "t", "table.species", "table.counts", "where."
UNIT, ORDER, DECIMAL = "time.unit", "date.order", "table.decimal"
# Answers: a column's index, LEVEL and a group's name, or ALL: the groups together, or times apart.
LEVEL, ALL = "=", "*"
# A menu lists so many groups, and a message so many.
MAX_OPTIONS, MAX_LISTED = 200, 6


@dataclass(frozen=True)
class Question:
    key: str
    label: str
    options: dict[str, str]  # "" stands for none, or for an answer that is still wanted
    answer: str


class Unanswered(InputError):
    def __init__(self, key: str, message: str) -> None:
        self.key = key
        super().__init__(message)


@dataclass
class Matching:
    """After `observations`, even if that raises, `questions` and `notes` say how far it got."""

    table: Table
    model: Model
    answers: Mapping[str, str]
    questions: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def observations(self) -> Observations:
        if (mark := self.answers.get(DECIMAL)) in (".", ","):
            self.table = replace(self.table, decimal="." if mark == "." else ",")
            self._ask(DECIMAL, "decimal mark", {".": "point", ",": "comma"})
        try:
            return self._observations()
        except UnclearMark as error:
            small, large = error.doubt.readings
            marks = ",." if "," in error.doubt.text else ".,"
            options = {"": "choose", marks[0]: f"is {small}", marks[1]: f"is {large}"}
            self._ask(DECIMAL, error.doubt.text, options)
            raise Unanswered(DECIMAL, str(error)) from None

    def _observations(self) -> Observations:
        table = self.table
        species, columns, levels = self._sources()
        clocks = self._time_columns(columns, species)
        if not columns:
            what = "column" if species is None else "species"
            raise Unanswered("", f"No {what} is named after a variable. Say which is which.")
        sources = {(k, levels.get(name)) for name, k in columns.items()}
        if len(sources) < len(columns) or {*columns.values()} & {*clocks.values()}:
            raise Unanswered("", "A column, or a species in it, can be used only once.")

        used = {*columns.values(), *clocks.values(), *guess_columns(table, self.model).values()}
        used |= {k for clock in clocks.values() for k in companions(table, clock)}
        rows = self._chosen_groups(used)
        if species is not None:
            rows = self._of_species(rows, species, columns, levels)
        part = table.only(kept := sorted({row for name in columns for row in rows[name]}))
        times = self._times(part, clocks)
        places = {row: place for place, row in enumerate(kept)}
        series = {}
        for name, column in columns.items():
            own = times.columns[clocks[name]][[places[row] for row in rows[name]]]
            series[name] = series_of(table.only(rows[name]), own, column)
            timed = [row for row, time in zip(rows[name], own, strict=True) if not np.isnan(time)]
            self._check_one_series(table.only(timed), series[name][0].tolist(), used)
        if any(len(set(t[~np.isnan(x)])) < (~np.isnan(x)).sum() for t, x in series.values()):
            self.notes.append("Rows with the same time are taken as replicates.")
        return merged(series, times.clock)

    def _ask(self, key: str, label: str, options: dict[str, str], guess: object = None) -> str:
        """The user's answer if it is one of the options, or else the guess."""
        answer = self.answers.get(key)
        if answer is None or answer not in options:
            answer = "" if guess is None else str(guess)
        shown = {k: text for n, (k, text) in enumerate(options.items()) if n < MAX_OPTIONS}
        shown |= {answer: options.get(answer, "choose")}
        self.questions.append(Question(key, label, shown, answer))
        return answer

    def _ask_column(self, key: str, label: str, guess: int | None) -> int | None:
        answer = self._ask(key, label, self._columns(), guess)
        return int(answer) if answer else None

    def _columns(self) -> dict[str, str]:
        indices = range(len(self.table.headers))
        return {"": "no column"} | {str(k): self.table.title(k) for k in indices}

    def _sources(self) -> tuple[int | None, dict[str, int], dict[str, str]]:
        """The species column if there is one, and each variable's column and species."""
        table, model = self.table, self.model
        guesses: Mapping[str, object] = guess_columns(table, model)
        species = guess_species(table, model)
        if (
            guesses
            and species is not None
            and not named_after(groups.levels(table, species), model)
        ):
            species = None
        indices = range(len(table.headers))
        if SPECIES in self.answers or any(groups.could_group(table, k) for k in indices):
            species = self._ask_column(SPECIES, "species in", species)
        else:
            species = None
        options, own = self._columns(), {}
        if species is not None:
            names = groups.levels(table, species)
            own = {name: names[k] for name, k in named_after(names, model).items()}
            guesses = {name: LEVEL + level for name, level in own.items()}
            options = {"": "not measured"} | {LEVEL + level: level for level in names}
        columns, levels = {}, {}
        for name in model.variables:
            given = self.answers.get(name, "")
            extra = {given: self._columns()[given]} if given in self._columns() and given else {}
            answer = self._ask(name, model.label(name), options | extra, guesses.get(name))
            if answer.startswith(LEVEL):
                levels[name] = answer.removeprefix(LEVEL)
            elif answer:
                columns[name] = int(answer)
                if name in own and f"{WHERE}{species}" not in self.answers:
                    levels[name] = own[name]
        if species is not None and (levels.keys() - columns.keys() or not columns):
            counts = self._ask_column(COUNTS, "measurements in", guess_counts(table, species))
            if counts is None:
                raise Unanswered(COUNTS, "It is unclear which column holds the measurements.")
            columns = {n: columns.get(n, counts) for n in model.variables if n in columns | levels}
        return species, columns, levels

    def _time_columns(self, columns: dict[str, int], species: int | None) -> dict[str, int]:
        table, paired = self.table, paired_times(self.table, columns) if columns else {}
        guess: object = None
        doubt = "Choose the column that holds the time."
        if paired or any(key.startswith(f"{TIME}.") for key in self.answers):
            guess = ALL
        elif TIME not in self.answers:
            try:
                guess = guess_time(table, {*columns.values(), -1 if species is None else species})
            except UnclearMark:
                raise
            except InputError as error:
                doubt = str(error)
        shared = self._ask(TIME, "time", self._columns() | {ALL: "one for each series"}, guess)
        found = {}
        for name in columns:
            answer, label = shared, self.model.label(name)
            if shared == ALL:
                key, doubt = f"{TIME}.{name}", f"Choose the column that holds the times of {label}."
                answer = self._ask(key, f"time of {label}", self._columns(), paired.get(name))
            if not answer:
                raise Unanswered(TIME, doubt)
            lead = leader(table, int(answer))
            found[name] = int(answer) if self.answers.get(f"{WHERE}{lead}") == ALL else lead
        return found

    def _ask_group(self, column: int) -> str:
        options = {LEVEL + level: level for level in groups.levels(self.table, column)}
        options = {"": "choose", ALL: "all, as replicates"} | options
        return self._ask(f"{WHERE}{column}", self.table.title(column), options)

    def _chosen_groups(self, used: set[int]) -> dict[str, list[int]]:
        """The rows that are left for each variable. The columns that chose them join `used`."""
        rows = list(range(len(self.table.rows)))
        for column in range(len(self.table.headers)):
            if self.answers.get(f"{WHERE}{column}") and (answer := self._ask_group(column)):
                labels = groups.labels(self.table, column)
                rows = [row for row in rows if answer in (ALL, LEVEL + labels[row])]
                used.add(column)
        if not rows:
            raise InputError("No row belongs to all the chosen groups.")
        return dict.fromkeys(self.model.variables, rows)

    def _of_species(
        self, rows: dict[str, list[int]], species: int, columns: dict[str, int], own: dict[str, str]
    ) -> dict[str, list[int]]:
        table, labels = self.table, groups.labels(self.table, species)
        for name, level in own.items():
            for row in rows[name]:
                if labels[row] == groups.BLANK and table.rows[row][columns[name]]:
                    raise InputError(f"{table.place(row, species)}: the species is missing.")
            rows[name] = [row for row in rows[name] if labels[row] == level]
            if not rows[name]:
                raise InputError(f"The chosen groups have no row of {quoted(level)}.")
        others = [x for x in dict.fromkeys(labels) if x not in (*own.values(), groups.BLANK)]
        if own and others:
            self.notes.append(f"The rows of {_listed(others)} are not used.")
        return rows

    def _times(self, table: Table, clocks: dict[str, int]) -> Times:
        unit, order = self.answers.get(UNIT, ""), self.answers.get(ORDER, "")
        unit, order = unit * (unit in UNITS), order * (order in (*ORDERS, NUMBERS))
        usual = unit_named(self.model.time.unit)
        if order in ORDERS:
            self._ask(ORDER, "dates", ORDERS)
        try:
            times = read_times(table, clocks.values(), unit, order, usual)
        except UnclearOrder as error:
            options = {key: f"{ORDERS[key]}: {text}" for key, text in error.options.items()}
            self._ask(ORDER, "dates", {"": "choose"} | options)
            raise Unanswered(ORDER, str(error)) from None
        finally:
            if unit:
                self._ask(UNIT, "time in", {"": "as given"} | {u: f"{u}s" for u in UNITS})
        if times.unit and not unit:
            self._ask(UNIT, "time in", {u: f"{u}s" for u in UNITS}, times.unit)
        if times.clock or unit:
            self.notes.append(f"Time is in {times.clock or f'{unit}s'}.")
        if usual and times.unit not in ("", usual):
            self.notes.append(
                f"The times are in {times.unit}s, but the model's unit is the {usual}."
            )
        return times

    def _check_one_series(self, table: Table, times: list[float], used: set[int]) -> None:
        for column in range(len(table.headers)):
            if column not in used and groups.tells_apart(table, column, times):
                self._ask_group(column)
                raise Unanswered(
                    f"{WHERE}{column}",
                    f"The column {quoted(table.title(column))} sorts the rows into several series: "
                    f"{_listed(groups.levels(table, column))}. Choose one, or all as replicates.",
                )


def _listed(texts: list[str]) -> str:
    return ", ".join(map(quoted, texts[:MAX_LISTED])) + ", …" * (len(texts) > MAX_LISTED)
