"""The stated limits are refused by name, and before any work that they exist to prevent."""

import pytest

from nullcline.models.errors import InputError
from nullcline.models.formats.typed import MAX_TEXT, model_from_text
from nullcline.models.schema import MAX_DEFINITIONS, MAX_PARAMETERS, MAX_VARIABLES


def chain(count):
    """Written out, each rate is twice as long as the last."""
    return "\n".join(["v0' = a", *(f"v{k + 1}' = v{k}' + v{k}'" for k in range(count - 1))])


def sliders(count):
    sums = ["+".join(f"p{k}" for k in range(first, count, 10)) for first in range(10)]
    return "\n".join(f"v{k}' = {terms}" for k, terms in enumerate(sums))


def definitions(count):
    sums = ["+".join(f"q{k}" for k in range(first, count, 10)) for first in range(10)]
    rows = [f"v{k}' = {terms}" for k, terms in enumerate(sums)]
    return "\n".join(rows + [f"q{k} = v0" for k in range(count)])


CASES = {
    "text": ("x" * (MAX_TEXT + 1), "longer than 20000"),
    "variables": ("\n".join(f"v{k}' = 1" for k in range(MAX_VARIABLES + 1)), "at most 24"),
    "order": ("x" + "'" * 1000 + " = 1", "at most 24"),
    "sliders": (sliders(MAX_PARAMETERS + 1), f"{MAX_PARAMETERS} parameters"),
    "definitions": (definitions(MAX_DEFINITIONS + 1), f"{MAX_DEFINITIONS} definitions"),
    "name": ("x' = " + "ax" * 30, "40 letters"),
    "expression": ("x' = " + "ax" * 9000, "longer than 2000"),
    "parts": ("x' = " + "x+" * 300 + "1", "more than 400 parts"),
    "factors": ("x' = " + "x " * 700, "more than 400 parts"),
    "brackets": ("x' = " + "(" * 60 + "x" + ")" * 60, "40 deep"),
    "signs": ("x' = " + "-" * 300 + "x", "40 deep"),
    "powers": ("x' = " + "x^" * 150 + "x", "40 deep"),
    "braces": (r"\dot x = " + "{" * 9000 + "x" + "}" * 9000, "40 deep"),
    "fractions": (r"\dot x = " + r"\frac{1}{" * 1500 + "x" + "}" * 1500, "40 deep"),
    "lists": ("dN <- " + "c(" * 5000 + "1" + ")" * 5000, "40 deep"),
    "tests": ("x' = " + "(1 < " * 30 + "x" + " < 2)" * 30, "more than 400 parts"),
    "rates": (chain(MAX_VARIABLES), "more than 400 parts"),
    "functions": (
        "\n".join(
            ["x' = f30(x)", "f0(u) = u*u", *(f"f{k + 1}(u) = f{k}(f{k}(u))" for k in range(30))]
        ),
        "Written out",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_limit_is_named(case):
    text, message = CASES[case]
    with pytest.raises(InputError, match=message):
        model_from_text(text)


def test_what_is_just_within_the_limits_is_read():
    assert len(model_from_text(sliders(MAX_PARAMETERS)).parameters) == MAX_PARAMETERS
    assert len(model_from_text(definitions(MAX_DEFINITIONS)).definitions) == MAX_DEFINITIONS
