"""Numbers and lists within a sentence."""

from collections.abc import Sequence

from nullcline.models.numbers import rounded


def number(value: float, digits: int = 4) -> str:
    return rounded(value, digits).replace("-", "−")


def listed(words: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]
