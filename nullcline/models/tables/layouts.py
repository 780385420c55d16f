"""Guesses at how a table is laid out: in long format, or with a time column for each series."""

from collections.abc import Mapping

import numpy as np

from nullcline.models.model import Model
from nullcline.models.tables import groups, headings
from nullcline.models.tables.observations import guess_columns, named_after
from nullcline.models.tables.reader import Table, folded


def guess_species(table: Table, model: Model) -> int | None:
    """The column of words that names the most variables, or else the one headed as species."""
    wordy = [k for k in range(len(table.headers)) if groups.holds_words(table, k)]
    wordy = [k for k in wordy if groups.could_group(table, k)]
    named = {k: len(named_after(groups.levels(table, k), model)) for k in wordy}
    headed = [k for k in wordy if headings.says(table.headers[k], headings.SPECIES)]
    if headed:
        return max(headed, key=named.__getitem__)
    # Sites A, B and C are not the variables of those names.
    others = [k for k in wordy if named[k] and not headings.says(table.headers[k], headings.GROUPS)]
    return None if guess_columns(table, model) else max(others, key=named.__getitem__, default=None)


def guess_counts(table: Table, species: int) -> int | None:
    """In long format, the one column of numbers that is neither a time nor a group."""
    found = [
        k
        for k, header in enumerate(table.headers)
        if k != species and groups.holds_numbers(table, k)
        if not headings.time_kind(header)
        if not headings.says(header, headings.GROUPS)
    ]
    if len(found) > 1:
        # A heading alone will not do: "n" beside "mean" is the size of the sample.
        headed = [k for k in found if headings.says(table.headers[k], headings.COUNTS)]
        rest = [k for k in found if k not in headed and not _is_trivial(table, k)]
        found = headed if all(groups.could_group(table, k) for k in rest) else found
    return found[0] if len(found) == 1 else None


def paired_times(table: Table, columns: Mapping[str, int]) -> dict[str, int]:
    """Each variable's own time column, where several are headed alike: the one that names its
    series, or else the one that begins its block of columns, or ends it."""
    kinds = [headings.time_kind(text) for text in table.headers]
    clocks = [k for k, kind in enumerate(kinds) if kind and k not in columns.values()]
    clocks = [k for k in clocks if kinds[k] == kinds[clocks[0]]]
    if len(clocks) < 2:
        return {}
    naming = {
        name: [
            k for k in clocks if folded(table.headers[column]) in headings.words(table.headers[k])
        ]
        for name, column in columns.items()
    }
    if all(len(found) == 1 for found in naming.values()):
        return {name: found[0] for name, found in naming.items()}
    if (np.diff(clocks) == 1).any():
        return {}
    if clocks[-1] < len(kinds) - 1 and clocks[0] < min(columns.values()):
        return {name: max(k for k in clocks if k < column) for name, column in columns.items()}
    if clocks[0] > 0 and clocks[-1] > max(columns.values()):
        return {name: min(k for k in clocks if k > column) for name, column in columns.items()}
    return {}


def _is_trivial(table: Table, column: int) -> bool:
    """A constant, or the rows' own numbers."""
    cells = table.cells(column)
    serials = ([str(k + first) for k in range(len(cells))] for first in (0, 1))
    return len(set(cells)) == 1 or cells in serials
