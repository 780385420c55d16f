"""Reading tables and fitting them, through the command line."""

import io
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from nullcline.components.panels.table_upload import EXAMPLE
from nullcline.models.errors import InputError
from nullcline.models.tables.observations import Observations, guess_time, observe
from nullcline.models.tables.reader import read_table
from nullcline.solver.inference.fitting import FitProblem, fit
from tests.oracle import Oracle
from tests.support import command, command_json, make_model, scenario_of, seeded

ROWS = [line.split(",") for line in EXAMPLE.read_text().splitlines()[3:]]
FIT = ("fit", "climate/lotka-volterra", "--free", "alpha,beta,gamma,delta,R,F", "--scale", "log")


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
        ("year,hare,lynx\n1900-01-01,30,4\n1901-01-01,47,6\n", "is a date"),
        ("a,b,hare,lynx\n1,5,30,4\n2,6,47,6\n", "unclear which column is the time"),
        ("year,hare,Hare ,lynx\n1,5,30,4\n2,6,47,6\n".replace("Hare ", "hare"), "both called"),
        ("year hare lynx\n1900 30 4\n1901  6\n1902 70 9\n", "Line 3 has fewer values"),
        ("year,hare,lynx\n1900,30,4\n,47,6\n1902,70,9\n", "Line 3 has measurements but no time"),
        ("just words", "no table of numbers"),
    ],
)
def test_what_is_ambiguous_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        observations(text.encode())


@pytest.mark.slow
def test_the_lynx_and_hare_fit_from_the_defaults():
    result = command_json(*FIT, EXAMPLE, "--column", "R=hare", "--column", "F=LYNX")
    expected = {"alpha": 0.540160, "beta": 0.0271654, "gamma": 0.0236946, "delta": 0.796384}
    assert result["estimates"] == pytest.approx(expected | {"R": 34.6025, "F": 5.84451}, rel=1e-5)
    assert result["sum_of_squares"] == pytest.approx(2.01866, rel=1e-5) and result["warnings"] == []
    assert "no column 'hares'" in command(*FIT, EXAMPLE, "--column", "R=hares")[2]


def test_a_straight_line_has_the_textbook_estimates_and_errors():
    times = np.arange(12.0)
    values = 3 - 0.7 * times + seeded("line").normal(0, 0.3, 12)
    model = make_model({"x": "v"}, {"v": 1}, populations=False)
    data = Observations(("x",), tuple(zip(times.tolist(), values.tolist(), strict=True)))
    found = fit(FitProblem(model.defaults(), data, ("v", "x"), "linear"))
    coefficients, covariance = np.polyfit(times, values, 1, cov=True)
    assert list(found.estimates.values()) == pytest.approx(coefficients, rel=1e-6)
    assert list(found.standard_errors.values()) == pytest.approx(
        np.sqrt(np.diag(covariance)), rel=1e-5
    )
    assert found.residuals[:, 0] == pytest.approx(
        values - np.polyval(coefficients, times), abs=1e-6
    )


def prey_only(**truth):
    times = np.linspace(0, 12, 40)
    prey = Oracle("climate/capacity", scenario_of("climate/capacity", **truth)).run(times)[:, 0]
    return Observations(("R",), tuple(zip(times.tolist(), prey.tolist(), strict=True)))


def test_parameters_are_recovered_from_one_species():
    problem = FitProblem(
        scenario_of("climate/capacity"),
        prey_only(alpha=2.2, delta=2.5, K=14),
        ("alpha", "delta", "K"),
        "log",
    )
    assert fit(problem).estimates == pytest.approx({"alpha": 2.2, "delta": 2.5, "K": 14}, rel=1e-5)
    with pytest.raises(InputError, match="above 0"):
        fit(
            replace(
                problem, observations=Observations(("R",), tuple((float(k), 0.0) for k in range(6)))
            )
        )


def test_parameters_that_the_data_cannot_tell_apart_get_a_warning():
    found = fit(
        FitProblem(
            scenario_of("climate/capacity"), prey_only(alpha=1.3), ("alpha", "beta", "F"), "linear"
        )
    )
    assert "cannot tell beta, F apart" in found.warnings[0]
    assert np.isinf(found.standard_errors["beta"]) and np.isfinite(found.standard_errors["alpha"])
