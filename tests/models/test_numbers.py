"""The one reader of numbers."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nullcline.components.links.state import read_link
from nullcline.models.errors import InputError
from nullcline.models.numbers import (
    AmbiguousNumber,
    decimal_mark,
    read_decimal,
    read_number,
    write_number,
)
from tests.support import command

SPELLINGS = {
    0.5: [
        "0,5",
        ",5",
        "+.5",
        "0,500",
        "50%",
        "50 %",
        r"50\%",
        "500‰",
        "1/2",
        "½",
        "1 / 2",
        "０.５",
    ],
    10_000: ["10 000", "10\u202f000", "10\xa0000", "10'000", "10’000", "10_000", "10^4", "10⁴"],
    1_234_567.5: ["1,234,567.5", "1.234.567,5", "1 234 567,5", "12,34,567.5", "1234567,500"],
    1e6: ["1,000,000", "1.000.000", "10**6", "1E+6", "1,000e6", "1.0D+06", "1000000."],
    0.0025: ["2.5e−3", "2,5E-3", "2.5x10^-3", "2.5 × 10⁻³", "2.5*10^(-3)", r"2.5\times10^{-3}"],
    -100: ["−100", "–100", "- 100", "-10^2", "-1·10²"],
    1.5: ["1.500", "1,50", "1,5000", "3/2"],
    0.07: ["7%", "0.070 000"],
    1 / 14: ["1/14"],
}


@pytest.mark.parametrize(
    ("text", "value"), [(text, value) for value, texts in SPELLINGS.items() for text in texts]
)
def test_spellings(text, value):
    assert read_number(text) == value


@pytest.mark.parametrize(
    "text",
    [
        *["1 2", "1,2,3", "1,23.4", "1,234,5", "10 00", "1½", "2³", "1₂", "2x10", "2x", ".", "-"],
        *["1/0", "1/2/3", "1/x", "1e99/1e-99", "10^999", "e3", "1e", "5%%", "1-2", "9" * 500],
    ],
)
def test_what_is_no_number(text):
    with pytest.raises(InputError) as refusal:
        read_number(text)
    assert not isinstance(refusal.value, AmbiguousNumber)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1,500", ("1.5", "1500")),
        ("1,000", ("1", "1000")),
        ("−12,345", ("-12.345", "-12345")),
        ("1/2,500", ("1/2.5", "1/2500")),
    ],
)
def test_an_ambiguous_number_gives_both_readings(text, readings):
    with pytest.raises(AmbiguousNumber, match=" or ".join(readings)) as doubt:
        read_number(text)
    assert doubt.value.readings == readings


def test_a_known_decimal_mark_settles_it():
    assert [read_decimal(text, ",") for text in ("1,500", "1.500")] == [1.5, 1500]
    assert [read_decimal(text, ".") for text in ("1,500", "1.500")] == [1500, 1.5]
    with pytest.raises(AmbiguousNumber):
        read_decimal("1.500", "")
    shown = ["0,5", "1.234.567", "1,234.5", "1,234", "12", "x"]
    assert [decimal_mark(text) for text in shown] == [",", ",", ".", "", "", ""]


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e100, 1e100).filter(lambda x: x == 0 or abs(x) >= 1e-300))
def test_what_a_link_writes_is_read_back_exactly(value):
    assert read_number(write_number(value)) == value


def test_boxes_links_and_the_command_line_share_it():
    state = read_link("/climate", "alpha=1,500&beta=1/4&R=10+000&morris.spread=5%25")
    assert "1.5 or 1500" in state.settings.problems["alpha"]
    assert (state.scenario.values["beta"], state.scenario.values["R"]) == (0.25, 10_000)
    assert state.morris.spread == 5
    status, _, error = command("simulate", "climate", "--set", "alpha=1,500")
    assert status == 2 and "1.5 or 1500" in error
