"""Tables beyond the stated limits are refused, with little memory and processor time."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.models.tables.test_reader import sheet

MEGABYTES, PROCESSOR_SECONDS = 700, 15
_READER = f"""
import json, os, resource, sys
from pathlib import Path
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, ({MEGABYTES * 2**20},) * 2)
resource.setrlimit(resource.RLIMIT_CPU, ({PROCESSOR_SECONDS},) * 2)
from nullcline.models.errors import InputError
from nullcline.models.formats.encodings import read_bytes
from nullcline.models.tables.reader import MAX_TABLE_BYTES, read_table
answers = {{}}
for path in Path(sys.argv[1]).iterdir():
    try:
        table = read_table(read_bytes(path, MAX_TABLE_BYTES), "It")
        answers[path.name] = f"{{len(table.rows)}} read"
    except InputError as error:
        answers[path.name] = str(error)
print(json.dumps(answers))
"""


def workbook(end, added):
    """With more XML before a closing tag."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(sheet(["t", "x"], [0, 1], [1, 2]))) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).decode().replace(end, added + end))
    return packed.getvalue()


def files():
    rows, cell = "</sheetData>", "<c><v>1</v></c>"
    return {
        "large": (b"1,2\n" * 500_001, "larger than 2000 kB"),
        "just enough": (b"t,x\n" + b"1,2\n" * 5000, "5000 read"),
        "one more": (b"t,x\n" + b"1,2\n" * 5001, "more than 5000 rows"),
        "long": (b"1,2\n" * 499_000, "more than 5000 rows"),
        "long and wide": ((b"1," * 49 + b"1\n") * 19_000, "more than 5000 rows"),
        "wide": ((b"1," * 100 + b"1\n") * 3, "more than 100 columns"),
        "one line": (b"1," * 999_000, "more than 100 columns"),
        "one cell": (b"1" * 1_999_000, "no table"),
        "quotes": (b'"' * 1_999_000, "quotation mark"),
        "unzipped": (workbook(rows, " " * 30_000_000), "more than 30 MB"),
        "long sheet": (workbook(rows, f"<row>{cell * 2}</row>" * 200_000), "more than 5000 rows"),
        "wide sheet": (workbook(rows, f"<row>{cell * 101}</row>"), "more than 100 columns"),
        "empty cells": (workbook(rows, f"<row>{'<c/>' * 7_000_000}</row>"), "too many cells"),
        "styles": (workbook("</cellXfs>", "<xf/>" * 1_000_000), "too many cells"),
        "far row": (workbook(rows, f'<row r="999999999">{cell}</row>'), "2 read"),
        "far cells": (workbook(rows, '<row><c r="XFD4"/></row>' * 5000), "2 read"),
    }


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="The caps are Linux's.")
def test_tables_beyond_the_limits_are_refused_under_a_cap(tmp_path):
    cases = files()
    for name, (content, _) in cases.items():
        (tmp_path / name).write_bytes(content)
    root = Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", _READER, tmp_path], capture_output=True, cwd=root)
    assert done.returncode == 0, done.stderr
    answers = json.loads(done.stdout)
    assert {n: answers[n] for n, (_, cause) in cases.items() if cause not in answers[n]} == {}
