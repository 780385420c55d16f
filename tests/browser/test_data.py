"""Opening tables and fitting them, in a browser."""

import numpy as np
import pytest
from selenium.webdriver.support.select import Select

from nullcline.components.panels.table_upload import EXAMPLE
from tests.models.tables.test_reader import SAVED
from tests.oracle import Oracle
from tests.servers import eventually
from tests.support import scenario_of, seeded


def test_the_lynx_and_hare_are_fitted_and_the_fit_undone(page):
    page.open("/climate?page.tab=data").press("Example: lynx and hare").choose("fit.scale", "log")
    assert page.traces("time-series")["data-R"]["y"][:2] == pytest.approx([30, 47.2])
    assert len(page.traces("phase-portrait")["data"]["x"]) == 21
    page.press("Fit")
    eventually(lambda: "sliders have moved" in page.text(".fit-progress"), 120)
    assert (page.settle().value("alpha"), page.value("F")) == pytest.approx(
        (0.54016, 5.84451), rel=1e-5
    )
    assert "2.01866" in page.text("[data-slot=fit-result]")
    residuals = page.traces("residuals")
    assert sum((residuals[f"data-{n}"]["y"] ** 2).sum() for n in "RF") == pytest.approx(
        2.01866, rel=1e-5
    )
    assert page.press("Undo").value("alpha") == 1
    assert "data-F" in page.open(page.driver.current_url).traces("time-series")


def test_a_table_is_uploaded_or_pasted_and_mapped(page, tmp_path):
    (path := tmp_path / "pelts.xlsx").write_bytes(SAVED["xlsx"])
    page.open("/climate?page.tab=data").find(".paste input[type=file]").send_keys(str(path))
    page.find('[data-column="F"]').send_keys("Lynx")
    eventually(lambda: "data-F" in page.settle().traces("time-series"))
    assert "1900" in page.text("[data-slot=table-preview]")
    page.press("Remove the data")
    pasted = EXAMPLE.read_text("utf-8").replace("hare,lynx", "rabbits,<b>F</b>")
    page.run(
        "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))",
        page.find(".paste textarea"),
        pasted,
    )
    eventually(lambda: "data-R" in page.settle().traces("time-series"))
    assert "<b>F</b>" in page.text("[data-slot=table-preview]")


TRUTH = {"alpha": 0.9, "beta": 0.05, "gamma": 0.02, "delta": 0.7, "R": 60, "F": 12}


def survey():
    """In long format: twelve months in two ponds, with dates that fit either order."""
    path, noise = "climate/lotka-volterra", seeded("survey").normal(0, 0.08, (12, 2))
    counts = Oracle(path, scenario_of(path, **TRUTH)).run(np.arange(12.0)) * np.exp(noise)
    return "date,pond,species,count\n" + "".join(
        f"01/{month + 1:02}/2021,{pond},{species},{factor * counts[month, k]:.2f}\n"
        for pond, factor in (("north", 3), ("south", 1))
        for month in range(12)
        for k, species in enumerate(("rabbit", "stoat"))
    )


def test_a_long_table_with_dates_is_fitted_and_its_band_belongs_to_the_fit(page, tmp_path):
    def answer(key, text):
        Select(page.find(f'[data-column="{key}"]')).select_by_visible_text(text)
        return page.settle()

    def asked(text):
        return eventually(lambda: text in page.text('[data-message~="table"]'))

    def bands():
        return {uid: t for uid, t in page.traces("time-series").items() if uid.startswith("band")}

    (path := tmp_path / "survey.csv").write_text(survey(), "utf-8")
    page.open("/climate?page.tab=data&fit.scale=log")
    page.find(".paste input[type=file]").send_keys(str(path))
    asked("order of day and month")
    answer("date.order", "day first: 1 February 2021")
    asked("'north', 'south'")
    answer("where.1", "south")
    eventually(lambda: "days since 2021-01-01" in page.text("[data-slot=table-notes]"))
    answer("F", "stoat")
    eventually(lambda: "data-F" in page.settle().traces("time-series"))
    answer("time.unit", "months")
    eventually(lambda: page.settle().traces("time-series")["data-F"]["x"][-1] == 11)

    page.press("Intervals").press("Fit")
    eventually(lambda: "sliders have moved" in page.text(".fit-progress"), 120)
    assert {name: page.settle().value(name) for name in TRUTH} == pytest.approx(TRUTH, rel=0.25)
    assert "95% interval" in page.text("[data-slot=fit-result]")
    start = bands()["band-F"]["y"][[0, -1]]
    assert start[0] < page.value("F") < start[1]
    page.choose("series.scale", "apart")
    axes = "return arguments[0].data.filter((t) => t.fill).map((t) => t.yaxis)"
    assert page.run(axes, page.find('[data-panel="time-series"] .plot')) == ["y", "y2"]
    page.enter("alpha", "1")
    assert not bands()
    page.press("Undo")
    assert list(bands()) == ["band-R", "band-F"]
