"""Opening tables and fitting them, in a browser."""

import pytest

from nullcline.components.panels.table_upload import EXAMPLE
from tests.servers import eventually
from tests.solver.inference.test_fitting import SAVED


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
    pasted = EXAMPLE.read_text().replace("hare,lynx", "rabbits,<b>F</b>")
    page.run(
        "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))",
        page.find(".paste textarea"),
        pasted,
    )
    eventually(lambda: "data-R" in page.settle().traces("time-series"))
    assert "<b>F</b>" in page.text("[data-slot=table-preview]")
