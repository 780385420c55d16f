"""A cull, a run there and back, and noise; each opened again from its link."""

import numpy as np
import pytest

from tests.browser.test_classroom import violations

TAB = "Chance and disturbance"


def reopened(page):
    link = page.driver.current_url
    return page.open("/").open(link)


def test_a_cull_is_clicked_edited_and_reopened(page):
    page.open("/commensalism").point_at("time-series", (100, 1))
    assert page.query == {}
    page.press(TAB).point_at("disturbed", (100, 1))
    assert page.query["events.list"] == "at 100: y = y/2" and page.query["link.version"] == "2"
    page.type_in(page.find(".events input"), "at 100: y = z/10")
    assert "'z' is not defined" in page.text('[data-message="events.list"]')
    assert page.find(".events input").get_attribute("value") == "at 100: y = z/10"
    page.type_in(page.find(".events input"), "at 100: y = y/10")
    for _ in range(2):
        before, after, _ = page.traces("phase-portrait")["jumps"]["y"]
        assert after == pytest.approx(before / 10) and "prey alone" in page.text(".sentence")
        assert "55.4 %" in page.text("[data-slot=tipping]")
        assert "undisturbed" in page.text("[data-panel=bifurcation]")
        reopened(page)
    assert page.press("Pin").press("×").query.keys() >= {"ghost.disturbances"}
    series = page.traces("time-series")
    assert series["ghost-y"]["y"][-1] < 1e-6 < series["series-y"]["y"][-1]
    assert page.press("Pin").query == {"page.tab": "chance"}


def test_the_wolves_do_not_return_where_they_vanished(page):
    page.open("/kleptoparasitism?diagram.range=0:0.5").press(TAB).press("Go there and back")
    assert "never back" in page.text("[data-slot=ramp-note]")
    page.enter("ramp.trickle", "1e-4").enter("ramp.speed", "0.01")
    for _ in range(2):
        up, down = (page.traces("ramp")[f"ramp-{way}-0"] for way in ("up", "down"))
        assert 0.33 < up["x"][up["y"] > 0.1].max() < 0.36
        assert down["x"][down["y"] > 0.1].max() < 0.03
        reopened(page)


def test_noise_is_added_and_reopened_with_the_same_runs(page):
    page.open("/commensalism").press(TAB).enter("noise.threshold.y", "0.01")
    page.enter("noise.environmental.y", "-1")
    assert "cannot be negative" in page.text('[data-control="noise.environmental.y"]')
    page.drag("noise.environmental.y", 0.05, 0.15).press("New seed").press("Risk along the diagram")
    note, runs = (
        page.text("[data-slot=extinction-note]"),
        page.traces("ensemble")["examples-y"]["y"],
    )
    assert 0 < page.traces("extinction")["extinct-y"]["y"][-1] < 100
    assert page.traces("risk")["extinct-y"]["y"][0] == 100
    assert reopened(page).text("[data-slot=extinction-note]") == note
    assert np.array_equal(page.traces("ensemble")["examples-y"]["y"], runs, equal_nan=True)
    assert {"cloud", "basins"} <= page.press("Basins", "[data-panel=cloud]").traces("cloud").keys()


def test_the_tab_is_accessible_and_fits_a_phone(page):
    query = "events.list=at+5:F=1&ramp.run=on&noise.demographic.F=0.01&noise.runs=50"
    assert violations(page.open(f"/climate/capacity?page.tab=chance&{query}")) == []
    page.resize(390, 844)
    assert page.settle().run("return document.documentElement.scrollWidth <= innerWidth")


def test_a_link_unfolds_the_noise_that_it_sets(page):
    page.open("/kleptoparasitism?page.tab=chance")
    *_, group = page.driver.find_elements("css selector", ".chance details")
    key = group.find_element("css selector", "[data-control]").get_attribute("data-control")
    assert not group.get_attribute("open")
    page.open("/").open(f"/kleptoparasitism?page.tab=chance&{key}=0.05&noise.runs=10")
    assert page.find(f'[data-control="{key}"]').is_displayed()
    assert "Without the noise" in page.text("[data-panel=disturbed]")
