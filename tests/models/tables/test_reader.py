"""Tables as people save them, and what is named when they cannot be read."""

import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from nullcline.components.panels.table_upload import EXAMPLE
from nullcline.models.errors import InputError
from nullcline.models.tables.observations import guess_time, observe
from nullcline.models.tables.reader import read_table

ROWS = [line.split(",") for line in EXAMPLE.read_text("utf-8").splitlines()[3:]]


def lines(pattern, rows=ROWS):
    return "".join(pattern.format(*row) for row in rows)


def workbook():
    book = openpyxl.Workbook()
    for row in (
        ["Pelts"],
        [],
        [None, "Year", "Hare", "Lynx"],
        *([None, *map(float, r)] for r in ROWS),
    ):
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


SAVED = {
    "commented": (
        "# pelts, in thousands\nSite, Year, Lynx, Hare\n" + lines("1, {0}, {2}, {1}\n")
    ).encode(),
    "european": (
        "Fourrures, 1900 – 1920;;\r\n;;\r\nAnnée;Hàre;Lynx\r\n"
        + lines("{};{};{}\r\n").replace(".", ",")
        + ";;\r\n"
    ).encode("cp1252"),
    "utf-16 tabs": ("YEAR\tHARE\tLYNX\r\n" + lines("{}\t{}\t{}\r\n")).encode("utf-16"),
    "unsorted, with gaps": (
        "note,year,hare,lynx\r" + lines('"a, b",{},{},{}\r\r', ROWS[::-1]) + ",1921,NA,\r"
    ).encode("utf-8-sig"),
    "aligned": ("#  t  hare  lynx\n" + lines("{:>6} {:>7} {:>7}\n")).encode(),
    "quoted commas": (
        "year,hare (1000s),lynx (1000s)\n"
        + lines('{},"{}","{}"\n').replace(".", ",")
        + "Source: HBC\n"
    ).encode(),
    "units row": ("sep=;\nwhen;hare;lynx\n(a);(n);(n)\n" + lines("{};{};{}\n")).encode(),
    "dated note": ("Started,2021-03-01,12:00\nyear,hare,lynx\n" + lines("{},{},{}\n")).encode(),
    "xlsx": workbook(),
}


def observations(data):
    table = read_table(data, "table")
    columns = {"R": table.find("hare"), "F": table.find("lynx")}
    return observe(table, guess_time(table, set(columns.values())), columns)


@pytest.mark.parametrize("data", SAVED.values(), ids=list(SAVED))
def test_tables_as_people_save_them(data):
    assert np.array_equal(np.array(observations(data).rows)[:21], np.array(ROWS, float))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,hare,lynx\n1900,30,5,4,5\n1901,47,2,6,1\n", "Line 2 has 5 values under 3 headings"),
        ("year;hare;lynx\n1900;30.000;4.000\n1901;47.200;6.100\n", "thousands or a decimal"),
        ("year,hare,lynx\n1900,30,4\n1901,many,6\n1902,70,9\n", "Line 3, column 'hare'"),
        ("year,hare,lynx\n1900,30,4\n1901,2021-03-04,6\n", "Line 3, column 'hare'"),
        ("year,hare,lynx\n1900,30,4\n1901,47,6\n1902,<5,<5\n", "Line 4, column 'hare'"),
        ("year,hare,lynx\n1900,<5,<5\n1901,47,6\n1902,70,9\n", "Line 2, column 'hare'"),
        ("year,hare,lynx\n1900,30,4\n1901,47,6\n#REF!,70,9\n", "Line 4.*spreadsheet's error"),
        ("year;hare;lynx\n#WERT!;30;4\n1901;47;6\n1902;70;9\n", "Line 2.*spreadsheet's error"),
        ('year,hare,lynx,note\n1,30,4,\n2,47,6,"wet\n3,70,9,\n4,77,35,\n', "Line 3 opens a quot"),
        ("year,hare,lynx\n1900,30,4\n1901,47²,6\n", "Line 3, column 'hare'"),
        ("a,b,hare,lynx\n1,5,30,4\n2,6,47,6\n", "unclear which column is the time"),
        ("year,hare,Hare ,lynx\n1,5,30,4\n2,6,47,6\n".replace("Hare ", "hare"), "both called"),
        ("year hare lynx\n1900 30 4\n1901  6\n1902 70 9\n", "Line 3 has fewer values"),
        ("year,hare,lynx\n1900,30,4\n,47,6\n1902,70,9\n", "Line 3 has measurements but no time"),
        ("year,hare,lynx\n1900,30%,4\n1901,47,6\n", "Line 3.*% sign"),
        ("just words", "no table of numbers"),
    ],
)
def test_what_is_ambiguous_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        observations(text.encode())


def test_cells_are_read_as_boxes_are():
    table = read_table("t;x\n0;10³\n1;2,5×10^-3\n3;−1 000\n4;1.500\n".encode(), "table")
    assert table.numbers(1).tolist() == [1000, 0.0025, -1000, 1500]


def sheet(*rows, hidden=(), change=("", "")):
    """A workbook, with a regular expression replaced in its sheets' XML."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for state in hidden:
        other = book.create_sheet(index=0)
        other.append([1, 2]), other.append([3, 4])
        other.sheet_state = state
    book.active = len(hidden)
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(changed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(*change, old.read(name).decode()))
    return changed.getvalue()


HEAD = ["year", "hare", "lynx"]


@pytest.mark.parametrize("line", [2, 3, 5])
@pytest.mark.parametrize("column", [0, 2])
@pytest.mark.parametrize(
    ("cell", "cause"),
    [("#DIV/0!", "spreadsheet's error"), ("=1+1", "formula with no stored value")],
)
def test_a_cell_that_a_spreadsheet_did_not_compute_is_named(line, column, cell, cause):
    rows = [HEAD, *([1900 + k, 30 + k, 4 + k] for k in range(4))]
    rows[line - 1][column] = cell
    with pytest.raises(InputError, match=f"Line {line}, column '{HEAD[column]}': .*{cause}"):
        observations(sheet(*rows))


def test_a_formula_gives_its_stored_value_and_empty_text_is_a_gap():
    rows = HEAD, [1900, 30, 4], [1901, "=B2+1", 6], [1902, 70, 9]
    empty = "<v ?/>|<v></v>"
    assert observations(sheet(*rows, change=(empty, "<v>31</v>"))).values[1, 0] == 31
    as_text = sheet(*rows, change=('r="B3"', 'r="B3" t="str"'))
    assert np.isnan(observations(as_text).values[1, 0])


def test_hidden_sheets_are_passed_over():
    rows = HEAD, [1900, 30, 4], [1901, 47, 6]
    assert observations(sheet(*rows, hidden=("hidden", "veryHidden"))).values[1, 0] == 47
    with pytest.raises(InputError, match="several sheets"):
        observations(sheet(*rows, hidden=("visible",)))


def test_a_workbook_keeps_its_dates_and_times_of_day():
    moments = [datetime.datetime(2021, 3, 4), datetime.datetime(2021, 3, 5, 12)]
    found = observations(sheet(["when", "hare", "lynx"], *([m, 1.234, 4] for m in moments)))
    assert found.rows == ((0, 1.234, 4), (1.5, 1.234, 4))
    assert found.clock == "days since 2021-03-04"
