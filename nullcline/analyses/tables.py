"""Rows of a result, as plain text and as HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, NamedTuple

from nullcline.models.numbers import rounded

DIGITS = 7


class Table(NamedTuple):
    head: Sequence[str]
    rows: Sequence[Sequence[Any]]
    # What to say in place of a table with no rows.
    empty: str = ""


def table(head: Sequence[str], rows: Iterable[Sequence[Any]], empty: str = "") -> str:
    cells = _cells(rows)
    if not cells and empty:
        return empty
    widths = [max(map(len, column)) for column in zip(head, *cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in [head, *cells])
    return "\n".join(lines)


def html_table(head: Sequence[str], rows: Iterable[Sequence[Any]], empty: str = "") -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", cells) for cells in _cells(rows))
    if not body and empty:
        return f"<p>{escape(empty)}</p>"
    return f"<table><thead>{line('th', head)}</thead><tbody>{body}</tbody></table>"


def complex_text(value: complex) -> str:
    sign = "+" if value.imag > 0 else "-"
    return rounded(value.real) + (f"{sign}{rounded(abs(value.imag))}i" if value.imag else "")


def _cells(rows: Iterable[Sequence[Any]]) -> list[list[str]]:
    return [[c if isinstance(c, str) else rounded(c, DIGITS) for c in row] for row in rows]
