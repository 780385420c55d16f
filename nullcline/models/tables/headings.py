"""What a column's heading says about it."""

import re

from nullcline.models.tables.reader import folded

# The unit or the kind of time that a word stands for.
_TIME_WORDS = {
    "time": "t time times temps zeit tiempo tempo generation",
    "date": "date dates datum fecha datetime timestamp",
    "year": "year years yr annee an jahr ano anno",
    "quarter": "quarter qtr trimestre quartal",
    "month": "month months mois monat mes mese",
    "week": "week weeks wk semaine woche semana",
    "day": "day days jour jours tag tage dia dias doy yday julian",
    "hour": "hour hours hr hrs",
    "minute": "minute minutes",
    "second": "second seconds",
}
_TIME_KINDS = {word: kind for kind, words in _TIME_WORDS.items() for word in words.split()}
# As a heading's first word, these are more often a variable.
_SHORT_UNITS = {
    "y": "year",
    "d": "day",
    "h": "hour",
    "min": "minute",
    "s": "second",
    "sec": "second",
}

SPECIES = "species sp spp taxon taxa organism variable compartment espece art especie specie"
COUNTS = "count counts n value abundance density number population biomass individuals cells"
GROUPS = "treatment trt treat condition group site plot tank strain experiment replicate rep"
# Either a species or a group.
KINDS = "type name"


def words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    return [folded(word) for word in re.findall(r"(?:[^\W\d_]|[\u0300-\u036f])+", spaced)]


def says(heading: str, vocabulary: str) -> bool:
    return not set(vocabulary.split()).isdisjoint(words(heading))


def says_only(heading: str, vocabulary: str) -> bool:
    """As "site no." does, and "site temperature" does not."""
    rest = set(words(heading)) - {"id", "no", "nr", "number", "code"}
    return bool(rest) and rest <= set(vocabulary.split())


def time_kind(heading: str, strictly: bool = False) -> str:
    """By its first word, as in "year of census", or less strictly its last: "census year"."""
    first, *rest = words(re.sub(r"(?<=.)[(\[].*", "", heading)) or [""]
    is_rate = "per" in rest or "/" in heading
    last = rest[-1] if rest and not strictly and not is_rate else ""
    return _TIME_KINDS.get(first) or _TIME_KINDS.get(last, "")


def time_units(text: str) -> list[str]:
    """The kinds of time that a text such as "time (h)" or "days" names, last first."""
    return [kind for word in words(text)[::-1] if (kind := (_TIME_KINDS | _SHORT_UNITS).get(word))]
