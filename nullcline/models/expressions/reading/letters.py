"""The letters and signs of pasted text, and their plain spellings."""

import re
import unicodedata

from nullcline.models.expressions.greek import GREEK

LETTERS = {letter: name for name, letter in GREEK.items()} | {"ς": "sigma"}
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₒₓₕₖₗₘₙₚₛₜᵢᵣᵤᵥⱼ"
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
MINUSES = "−–—‐‑‒"
DOTS = {"\u0307": "'", "\u0308": "''"}

SIGNS = (
    {"**": "^", ".^": "^", "./": "/", "&&": "&", ":=": "=", "≡": "=", "≔": "=", "≈": "="}
    | {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "~=": "!=", "∣": "|", "ˆ": "^"}
    | dict.fromkeys(MINUSES, "-")
    | dict.fromkeys(("×", "·", "⋅", "∗", "∙", "•", "\u2062", ".*"), "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("′’‘´`ʹʼ", "'")
    | dict.fromkeys('″"”', "''")
    | {"‴": "'''"}
)


def plain_letters(text: str) -> str:
    """Mathematical italics and the micro sign as ordinary letters. Columns stay where they are."""

    def plain(character: str) -> str:
        normal = unicodedata.normalize("NFKC", character)
        keeps_meaning = len(normal) == 1 and character not in SUBSCRIPTS + SUPERSCRIPTS
        return normal if keeps_meaning else character

    return text if text.isascii() else "".join(map(plain, text))


def ascii_name(text: str) -> str:
    """λ₁ as lambda_1."""
    text = re.sub(f"(?<![{SUBSCRIPTS}])(?=[{SUBSCRIPTS}])", "_", text)
    return "".join(LETTERS.get(c, c) for c in unicodedata.normalize("NFKC", text))


def greek_name(command: str) -> str | None:
    r"""\varepsilon as epsilon."""
    name = command.removeprefix("\\").removeprefix("var").removeprefix("up")
    return next((n for n in (command.removeprefix("\\"), name) if n in GREEK), None)


def without_underscores(name: str) -> str:
    """N_1 and N1 look the same on paper."""
    return name.replace("_", "")
