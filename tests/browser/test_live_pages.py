import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from nullcline.models.papers.catalogue import papers
from tests.oracle import Oracle
from tests.servers import eventually
from tests.support import VARIANTS, scenario_of

PLOTS = ("time-series", "phase-portrait", "bifurcation")


def assert_plots_show(page, path, **values):
    scenario = scenario_of(path, **values)
    series = page.traces("time-series")
    lines = [series[f"series-{name}"] for name in scenario.model.variables]
    times = np.minimum(lines[0]["x"], scenario.span)
    expected = Oracle(path, scenario).run(times, tolerance=1e-10)
    for line, column in zip(lines, expected.T, strict=True):
        assert line["y"] == pytest.approx(column, abs=2e-4 * column.max())
    assert any(
        np.allclose(page.traces("phase-portrait")["trajectory"]["x"], line["y"]) for line in lines
    )


def test_home_has_a_card_with_a_picture_for_each_paper(page):
    page.open("/")
    eventually(lambda: len(page.all(".card .cover > canvas")) == len(papers()), 150)
    page.click('.card[href="/group-defense"]')
    assert page.text("h1") == "The paradox of group defense"
    page.driver.back()
    page.find(".cards")


def test_an_unknown_address_suggests_the_nearest(page):
    page.open("/comensalism")
    assert "Did you mean 'commensalism'?" in page.text("main")
    assert ["404" in entry["message"] for entry in page.driver.get_log("browser")] == [True]
    page.press("starter")
    assert page.all('[data-control="y_2"]')


def test_every_variant_opens_with_its_plots_in_the_first_screen(page):
    for path in VARIANTS:
        page.open(f"/{path}")
        assert_plots_show(page, path)
        assert page.text(".sentence") and page.all("[data-slot=equations] math mfrac")
        assert page.all("[data-slot=equilibria] tbody tr") and not page.all(".message:not(:empty)")
        for selector in (*(f'[data-panel="{name}"]' for name in PLOTS), ".main-sliders"):
            box = page.find(selector).rect
            assert box["y"] + box["height"] <= 768 and box["height"] > 140, (path, selector)
        page.assert_clean()


def test_clicks_in_the_plane_start_runs_that_can_be_kept_and_cleared(page):
    page.open("/commensalism").point_at("phase-portrait", (0.4, 1.3))
    run = page.traces("phase-portrait")["trajectory"]
    assert (run["x"][0], run["y"][0]) == pytest.approx((0.4, 1.3), abs=0.02)
    assert_plots_show(page, "commensalism/basic", x=page.value("x"), y=page.value("y"))
    assert page.text(".sentence").endswith("leads to prey alone.")
    page.point_at("phase-portrait", (2.6, 0.1))
    assert np.isnan(page.traces("phase-portrait")["kept"]["x"]).sum() == 2
    page.press("Clear runs")
    assert np.isnan(page.traces("phase-portrait")["kept"]["x"]).all()


def test_the_diagram_sets_the_slider_by_a_click_or_by_its_cursor(page):
    page.open("/commensalism").point_at("bifurcation", (9, 2))
    assert page.value("lambda") == pytest.approx(9, abs=0.05)
    page.point_at("bifurcation", (9, 1.5), (8, 1.5), (6.5, 1.5))
    assert page.value("lambda") == pytest.approx(6.5, abs=0.05) and list(page.query) == ["lambda"]
    labels = page.traces("bifurcation")["point-labels"]
    assert [text.strip() for text in labels["text"]] == ["fold", "Hopf", "homoclinic"]
    assert labels["x"] == pytest.approx([4.48197, 5.85774, 7.7423], rel=1e-5)


def test_a_zoom_survives_redraws_and_reloads(page):
    page.open("/commensalism").point_at("phase-portrait", (1, 1.2), (2, 0.8), (2.5, 0.3))
    zoomed = page.ranges("phase-portrait")
    assert np.array(zoomed) == pytest.approx(np.array([[1, 2.5], [0.3, 1.2]]), abs=0.03)
    assert page.drag("lambda", 0.3, 0.5).ranges("phase-portrait") == zoomed
    assert page.open(page.driver.current_url).ranges("phase-portrait") == zoomed
    assert page.press("Reset zoom").ranges("phase-portrait")[0][0] < 0


def test_a_link_a_reload_and_back_restore_the_whole_state(page):
    page.open("/kem-kem").enter("O", "3").choose("series.scale", "log").choose("diagram.vary", "p")
    page.choose("phase.plane", "T,S")
    link, plotted = page.driver.current_url, [repr(page.traces(plot)) for plot in PLOTS]
    assert page.query == {
        "O": "3",
        "series.scale": "log",
        "diagram.vary": "p",
        "phase.plane": "T,S",
    }
    page.enter("O", "7").driver.back()
    assert page.settle().value("O") == 3
    assert [repr(page.traces(plot)) for plot in PLOTS] == plotted
    page.open("/").open(link)
    assert [repr(page.traces(plot)) for plot in PLOTS] == plotted
    assert "slice through C = " in page.text("[data-slot=phase-note]")


def test_exact_entry(page):
    page.open("/commensalism")
    for typed, value in (("0,5", 0.5), ("5.123456789", 5.123456789), ("1e-9", 1e-9), ("40", 40)):
        assert page.enter("lambda", typed).value("lambda") == float(page.query["lambda"]) == value
    assert 30 < page.drag("lambda", 1, 0.85).value("lambda") < 40
    assert page.click('[data-control="lambda"] .reset').value("lambda") == 5 and page.query == {}


def test_shift_and_the_arrow_keys_give_fine_control(page):
    page.open("/group-defense").slider("C").send_keys(Keys.SHIFT, Keys.ARROW_RIGHT)
    assert page.settle().value("C") == pytest.approx(24.306)
    ActionChains(page.driver).key_down(Keys.SHIFT).perform()
    page.drag("C", 0.5, 0.55)
    ActionChains(page.driver).key_up(Keys.SHIFT).perform()
    assert 24.32 < page.value("C") < 24.35


def test_bad_entries_get_a_message_and_lose_nothing(page):
    page.open("/commensalism?lambda=6")
    for typed, cause in (("abc", "not a number"), ("inf", "not a finite"), ("0", "greater than 0")):
        page.enter("K_0", typed)
        assert cause in page.text('[data-control="K_0"] .message')
        assert page.query == {"lambda": "6"} and page.box("K_0").get_attribute("value") == typed
        assert_plots_show(page, "commensalism/basic", lam=6)
    assert not page.enter("K_0", "2").all(".message:not(:empty)")


def test_a_bad_link_keeps_its_good_settings(page):
    page.open("/commensalism?lambda=6&lamda=2&b=-1&<img src=x>=1")
    assert "Did you mean 'lambda'?" in page.text(".banner") and not page.all("main img")
    assert "greater than 0" in page.text('[data-control="b"] .message')
    assert_plots_show(page, "commensalism/basic", lam=6)


def test_a_blow_up_is_drawn_as_far_as_it_went_and_named(page):
    page.open("/climate/allee-predator?K=off").enter("time.span", "200")
    for place in ('[data-panel="time-series"]', '[data-control="time.span"]'):
        assert "R grows without bound" in page.text(f"{place} .message")
    assert 20 < page.traces("time-series")["series-R"]["x"][-1] < 50


def test_the_time_cursor_freezes_the_system(page):
    page.open("/commensalism/drifting")
    assert "Frozen at t = 0," in page.text(".sentence")
    page.enter("time.cursor", "800")
    assert "two outcomes" in page.text(".sentence") and "t = 800" in page.text(
        "[data-slot=diagram-note]"
    )
    assert page.traces("phase-portrait")["stable-equilibria"]["x"].max() == pytest.approx(
        1.831, abs=3e-3
    )


def test_presets_variants_and_the_3d_view(page):
    page.open("/commensalism").figure("Fig. 9")
    assert page.traces("phase-portrait")["trajectory"]["z"][0] == 0.02
    assert page.text(".figure-caption").startswith("Fig. 9. ")
    page.figure("Fig. 4")
    # The last variant's page stays, idle, until the next has arrived.
    eventually(lambda: not page.all('[data-control="y_2"]'))
    menu = Select(page.settle().find("[data-variant]"))
    next(each for each in menu.options if each.text.startswith("Help from predator a")).click()
    eventually(lambda: "/activity" in page.driver.current_url)
    assert page.settle().value("lambda") == 6
