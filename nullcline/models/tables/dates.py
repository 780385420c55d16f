"""Dates and times of day in a table's cells.

A column is read as a whole: one cell such as 26/03/2021 settles the order of day and month for all.
Where several orders fit every cell, all of them are returned, and the user is asked.
"""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# In English, French, German, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january janvier januar janner enero gennaio janeiro januari",
    "february fevrier februar febrero febbraio fevereiro februari",
    "march mars marz maerz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_CLOCK = re.compile(
    r"(?:^|(?<=[0-9])t|,? )([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?"
    r" ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt)?(?:([+-])([01][0-9]):?([0-5][0-9])?)?$"
)
_DAYS = re.compile(r"([0-9]{1,6}) days?")
_THREE = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_NO_YEAR = re.compile(r"[0-9]{1,2}(/[0-9]{1,2}|\.[0-9]{1,2}\.)")
_YEAR_AND_PART = re.compile(r"([0-9]{4})(?:[-/]|[- ]?([mqw]))([0-9]{1,2}|[0-9]{4})")
_PART_AND_YEAR = re.compile(r"(q?)([0-9]{1,2})[-/ ]([0-9]{4})")
_FILLERS = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=[0-9])(st|nd|rd|th|er)|\b(of|de)\b"
)
_LONGEST = 60
# Years of two digits begin in the twentieth century from this one on.
_PIVOT = 50


class Fields(NamedTuple):
    year: str
    month: int
    day: int | None = None
    seconds: float = 0.0


class NoDate(ValueError):
    def __init__(self, text: str) -> None:
        self.text = text


def month_number(text: str) -> int | None:
    """Of a month's name, or of its first three letters or more."""
    word = _plain(text).removesuffix(".")
    found = [k for k, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def duration(text: str) -> float | None:
    """In seconds: 1:30 is an hour and a half, and so is 0 days 01:30:00."""
    rest, seconds = _without_clock(_plain(text))
    if days := _DAYS.fullmatch(rest):
        return 86400 * int(days[1]) + (seconds or 0.0)
    return None if rest else seconds


def is_date(text: str) -> bool:
    """By its shape alone, so that 31/02/2021 can be named later as no day of the calendar."""
    return len(text) < _LONGEST and bool(_fields(text))


def readings(texts: Sequence[str]) -> dict[str, list[datetime]]:
    """By each order that fits all the texts. Raises `NoDate` for the first that spoils the best."""
    cells = [_fields(text) for text in texts]
    if all(map(_is_season, texts)):
        cells = [dict.fromkeys(ORDERS, Fields(text[:4], 1)) for text in texts]
    found = {order: _moments([cell.get(order) for cell in cells]) for order in ORDERS}
    whole = {o: [m for m in moments if m] for o, moments in found.items() if all(moments)}
    if not whole:
        best = min(found.values(), key=lambda moments: moments.count(None))
        raise NoDate(texts[best.index(None)])
    return whole


def likely(found: dict[str, list[datetime]]) -> dict[str, list[datetime]]:
    """Only the first if all agree. 26/03/21 is not taken for 2026 if that spreads the dates out."""
    spans = {order: max(moments) - min(moments) for order, moments in found.items()}
    kept = {o: m for o, m in found.items() if o != "ymd" or spans[o] == min(spans.values())}
    first, moments = next(iter(kept.items()))
    return {first: moments} if all(other == moments for other in kept.values()) else kept


def has_day(text: str) -> bool:
    return not _is_season(text) and any(fields.day for fields in _fields(text).values())


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text[:_LONGEST].casefold().strip())
    return re.sub("[\u0300-\u036f]", "", letters).replace("–", "-").replace("−", "-")


def _is_season(text: str) -> bool:
    """A winter such as 2001-02, 2002/03 or 2003-2004."""
    match = _YEAR_AND_PART.fullmatch(_plain(text))
    return bool(match and not match[2] and match[3] in (n := str(int(match[1]) + 1), n[2:]))


def _without_clock(text: str) -> tuple[str, float | None]:
    """The rest, and the seconds since midnight, in universal time if a zone is given."""
    if not (match := _CLOCK.search(text)):
        return text, None
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = match.groups("")
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    zone = int(f"{sign}1") * (60 * int(zone_hours or 0) + int(zone_minutes or 0))
    total = 60 * (60 * hour + int(minutes) - zone) + float(seconds.replace(",", ".") or 0)
    return text[: match.start()], total


def _fields(text: str) -> dict[str, Fields]:
    rest, seconds = _without_clock(_plain(text))
    if match := _THREE.fullmatch(rest):
        a, _, b, c = match.groups()
        found = {}
        if len(a) <= 2 and len(c) in (2, 4):
            found = {"dmy": Fields(c, int(b), int(a)), "mdy": Fields(c, int(a), int(b))}
        if len(a) in (2, 4) and len(c) <= 2:
            found |= dict.fromkeys(ORDERS if len(a) == 4 else ["ymd"], Fields(a, int(b), int(c)))
    elif _NO_YEAR.fullmatch(rest):
        found = dict.fromkeys(ORDERS, Fields("", 0))
    else:
        fields = _part_of_year(rest) or _with_month_name(rest)
        found = dict.fromkeys(ORDERS, fields) if fields else {}
    return {order: fields._replace(seconds=seconds or 0.0) for order, fields in found.items()}


def _part_of_year(text: str) -> Fields | None:
    """A month, a quarter or an ISO week."""
    if match := _YEAR_AND_PART.fullmatch(text):
        year, kind, part = match.groups()
    elif match := _PART_AND_YEAR.fullmatch(text):
        kind, part, year = match.groups()
    else:
        return None
    if kind != "w":
        return Fields(year, 3 * int(part) - 2 if kind == "q" else int(part))
    try:
        monday = date.fromisocalendar(int(year), int(part), 1)
    except ValueError:
        return Fields(year, 0)
    return Fields(f"{monday.year:04}", monday.month, monday.day)


def _with_month_name(text: str) -> Fields | None:
    text = _FILLERS.sub(" ", text)
    words, numbers = re.findall(r"[^-0-9 ,./]+", text), re.findall("[0-9]+", text)
    if len(words) != 1 or not (month := month_number(words[0])):
        return None
    if len(numbers) == 1 and len(numbers[0]) == 4:
        return Fields(numbers[0], month)
    if len(numbers) != 2:
        # Mar-21 is a date, but nothing says whether 21 is its year or its day.
        return Fields("", month) if len(numbers) == 1 else None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return Fields(year, month, int(day))


def _moments(column: list[Fields | None]) -> list[datetime | None]:
    # Years of two digits run on from the longest gap, so that 99 is followed by 00.
    short = sorted({int(fields.year) for fields in column if fields and len(fields.year) == 2})
    gaps = pairwise([short[-1] - 100, *short] if short else [0, 0])
    first = max(gaps, key=lambda gap: gap[1] - gap[0])[1]
    start = first + (1900 if first >= _PIVOT or (short and first > short[0]) else 2000)

    def moment(fields: Fields | None) -> datetime | None:
        if not fields or len(fields.year) not in (2, 4):
            return None
        year = int(fields.year)
        year = year if len(fields.year) == 4 else start + (year - first) % 100
        try:
            day = datetime(year, fields.month, 1 if fields.day is None else fields.day)
            return day + timedelta(seconds=fields.seconds)
        except (ValueError, OverflowError):
            return None

    return list(map(moment, column))
