"""Columns that sort a table's rows into series, such as a species, a treatment or a site."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise

from nullcline.models.tables.cells import is_numeric, is_value, mostly
from nullcline.models.tables.headings import GROUPS, KINDS, SPECIES, says, says_only
from nullcline.models.tables.reader import Table

BLANK = "(blank)"
# Numbers name groups, and are no measurements, if there are at least so many rows for each.
_ROWS_PER_GROUP = 3
# A column with more different cells than this share of its rows names no groups.
_MOST_GROUPS = 0.6


def labels(table: Table, column: int) -> list[str]:
    """Each row's group. A rare 'Prey' among many 'prey' is a slip, but AA and aa are two groups."""
    cells = [cell or BLANK for cell in table.cells(column)]
    counts = Counter(cells)
    usual = {cell.casefold(): cell for cell, _ in counts.most_common()[::-1]}
    return [
        common if 2 * counts[cell] < counts[common := usual[cell.casefold()]] else cell
        for cell in cells
    ]


def levels(table: Table, column: int) -> list[str]:
    return list(dict.fromkeys(labels(table, column)))


def holds_words(table: Table, column: int) -> bool:
    return mostly(lambda cell: not is_value(cell), table.cells(column))


def holds_numbers(table: Table, column: int) -> bool:
    return not holds_words(table, column) and any(map(is_numeric, table.cells(column)))


def could_group(table: Table, column: int) -> bool:
    return 1 < len(set(table.cells(column))) < len(table.rows) * _MOST_GROUPS


def tells_apart(table: Table, column: int, times: Sequence[float]) -> bool:
    """Whether these rows of one variable are really several series, which this column names.

    Another measurement, or a serial number, differs between rows too, but its values do not recur.
    """
    groups, heading = labels(table, column), table.headers[column]
    pairs = set(zip(times, groups, strict=True))
    own_times = defaultdict(list)
    for time, group in pairs:
        own_times[group].append(time)
    if len(own_times) < 2 or len(own_times) == len(times):
        return False
    is_wordy = holds_words(table, column)
    names = says if is_wordy else says_only
    if names(heading, SPECIES):
        return True
    # Groups that were measured on different days still overlap; the phases of one run do not.
    spans = sorted((min(own), max(own)) for own in own_times.values())
    overlap = any(later[0] < earlier[1] for earlier, later in pairwise(spans))
    blocks = [len(list(rows)) for _, rows in groupby(groups)]
    is_stacked = len(blocks) == len(own_times) and min(blocks) > 1
    is_headed = names(heading, f"{GROUPS} {KINDS}")
    if overlap and (is_stacked or is_headed):
        return True
    most = max(Counter(time for time, _ in pairs).values())
    is_label = len(pairs) == len(times) >= _ROWS_PER_GROUP * len(own_times)
    return most > 1 and (is_wordy or is_headed or len(own_times) == most or is_label)
