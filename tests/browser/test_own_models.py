from urllib.parse import quote

import numpy as np
import pytest
from dash.testing.browser import Browser
from selenium.webdriver.support.select import Select

from nullcline.models.formats.validation import model_from
from nullcline.models.papers.catalogue import packed_model, starters
from tests.browser.page import Page
from tests.conftest import pytest_setup_options
from tests.models.formats.test_xpp import EVERYTHING
from tests.servers import Server, eventually
from tests.support import make_model
from tests.teaching.test_verdicts import EXAMPLE as OWN_PAPERS


def write(page, text):
    page.type_in(page.find("#editor textarea"), text, enter=False)


def test_a_typed_model_is_shared_and_reopened_in_a_new_browser(page, server):
    page.open("/").press("New model")
    write(
        page,
        "dN/dt = N(1 − N/K) - N P/(1 + N)\nP' = N P/(1 + N) - μP\n"
        "K = 2\nμ = 0,5\npopulations: N, P",
    )
    page.find('[data-control="mu"]')
    assert len(page.all("#editor .preview mfrac")) == 5
    eventually(lambda: "coexistence" in page.settle().text(".sentence"))
    page.choose("diagram.vary", "K")
    link = page.enter("K", "4").press("Share").find(".link-box input").get_attribute("value")

    with Browser(
        "chrome", headless=True, options=[pytest_setup_options()], percy_run=False
    ) as browser:
        other = Page(browser, server.url).open(link)
        assert other.traces("bifurcation")["points"]["x"] == pytest.approx([1, 3])
        assert other.value("K") == 4 and "cycling" in other.text(".sentence")
        other.assert_clean()


def test_editing_a_paper_keeps_the_last_good_plots_through_an_error(page):
    before = page.open("/climate/capacity?K=10").traces("time-series")["series-R"]["y"]
    text = page.press("Edit equations").find("#editor textarea").get_attribute("value")
    write(page, broken := text.replace("- delta*F", "- delta*F - (h*F"))
    eventually(lambda: page.text("#editor .message").startswith("Line 3, column"))
    assert page.find("#editor textarea").get_attribute("value") == broken
    assert np.array_equal(page.traces("time-series")["series-R"]["y"], before)
    write(page, broken.replace("(h*F", "h*F"))
    page.find('[data-control="h"]')
    assert page.settle().value("K") == 10 and "carrying capacity" in page.text('[data-control="K"]')
    assert page.traces("phase-portrait")["stable-equilibria"]["x"] == pytest.approx([5])
    page.driver.back()
    eventually(lambda: "/climate/capacity" in page.driver.current_url)


def test_latex_is_pasted_and_a_click_settles_an_ambiguity(page):
    pasted = r"\frac{dN}{dt} = rN\left(1 - \frac{N}{K}\right) - 1/2N^{2}" + "\nK = 4, N_0 = 0,1"
    editor = page.open("/model").find("#editor textarea")
    paste = "arguments[0].select(); document.execCommand('insertText', false, arguments[1])"
    page.run(paste, editor, pasted)
    eventually(lambda: len(page.all("#editor .readings button math")) == 2)
    assert page.text("#editor .message").startswith("Line 1, column")
    page.click("#editor .readings button:last-child")
    page.find('[data-control="N"]')
    assert editor.get_attribute("value") == pasted.replace("1/2", "(1/2)")
    assert (
        page.text("#editor .sliders") == "Variables: N. Sliders: r and K = 4. Starts: N(0) = 0.1."
    )
    stable = page.settle().traces("phase-portrait")["stable-equilibria"]
    assert stable["x"] == pytest.approx([4 / 3]) and not page.all("#editor .readings button")

    Select(page.find("#editor .gallery")).select_by_index(2)
    eventually(lambda: editor.get_attribute("value").startswith(f"title: {list(starters())[1]}"))
    page.settle().assert_clean()


def test_one_variable_gets_a_phase_line(page):
    model = make_model({"x": "x - x^3"}, populations=False, starts={"x": 0.2})
    page.open(f"/model?model.source={packed_model(model)}").point_at("phase-portrait", (-0.5, 0))
    assert page.traces("phase-portrait")["stable-equilibria"]["x"] == pytest.approx([-1, 1])
    assert page.traces("time-series")["series-x"]["y"][-1] == pytest.approx(-1)


def test_an_ode_file_is_imported_and_a_bad_one_named(page, tmp_path):
    (bad := tmp_path / "late.ode").write_text("x'=-delay(x,1)\n", "utf-8")
    page.open("/model").find("#editor input[type=file]").send_keys(str(bad))
    eventually(lambda: "line 1: delays" in page.text("#editor .message"))
    (unclear := tmp_path / "unclear.txt").write_text("x' = 1/2x", encoding="utf-16")
    page.find("#editor input[type=file]").send_keys(str(unclear))
    eventually(lambda: len(page.all("#editor .readings button")) == 2)
    (good := tmp_path / "forced.ode").write_text(EVERYTHING, "utf-8")
    page.find("#editor input[type=file]").send_keys(str(good))
    page.find('[data-control="P"]')
    assert page.settle().ranges("phase-portrait") == [[0, 5], [0, 4]]
    assert page.traces("time-series")["series-Total"]["y"][0] == 2.5
    assert page.press("lean").value("K") == 1.5


def test_a_models_words_stay_text(page):
    words = '<img src=x onerror=alert(1)><a href="/y">$\\alpha$</a> %{x}'
    quantity = {"value": 1, "label": words, "unit": words}
    table = {
        "format": 1,
        "title": words,
        "summary": words,
        "equations": {"x": "-k*x", "y": "x - y"},
        "variables": {"x": quantity, "y": quantity | {"label": "=1+1"}},
        "parameters": {"k": quantity},
        "presets": {words: {"k": 2}},
        "display": {"web": [{"source": words, "target": "x", "label": words}]},
    }
    model = model_from(table, "a test")
    page.open(f"/model?model.source={quote(packed_model(model))}&page.tab=figures")
    assert page.text("h1") == words and words in page.text('[data-panel="time-series"] .legend')
    assert words in page.text('[data-panel="phase-portrait"] .xtitle')
    assert not page.all("#page img, #page svg a")
    head = (
        page.press("Export")
        .download('[aria-label="Phase portrait as CSV"]')
        .read_text("utf-8")
        .splitlines()[0]
    )
    assert "\"'=1+1" in head


def test_a_lecturers_paper_is_served(dash_br):
    with Server("--papers", OWN_PAPERS) as server:
        page = Page(dash_br, server.url).open("/").press("Harvest").press("Lesson")
        assert page.text(".step h2") == "1 of 2: A tipping point" and page.value("H") == 0.2
        page.assert_clean()
