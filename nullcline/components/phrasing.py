"""Numbers and lists within a sentence."""

from collections.abc import Sequence

from nullcline.models.numbers import rounded
from nullcline.solver.phase_space.stability import Complexes


def number(value: float, digits: int = 4) -> str:
    return rounded(value, digits).replace("-", "−")


def listed(words: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def complex_list(values: Complexes) -> str:
    """Conjugate pairs are written once."""
    ordered = sorted((v for v in values if v.imag >= -1e-12 * abs(v)), key=lambda v: -v.real)
    return ",  ".join(
        number(v.real, 3) + (f" ± {number(v.imag, 3)}i" if v.imag > 1e-12 * abs(v) else "")
        for v in ordered
    )
