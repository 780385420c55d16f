import numpy as np
import pytest

from tests.servers import eventually


def asked_for(page):
    names = page.run("return performance.getEntriesByType('resource').map((entry) => entry.name)")
    # Frames ahead are fetched whenever the page is idle.
    return {name.rsplit("/", 1)[1] for name in names if "/api/" in name} - {"ahead"}


def test_cycles_show_in_the_portrait_the_table_and_the_diagram(page):
    page.open("/commensalism?lambda=6")
    assert asked_for(page) == {"settings", "frame", "outlook", "diagram"}
    assert np.nanmax(page.traces("phase-portrait")["stable-cycle"]["x"]) == pytest.approx(
        2.2103, abs=2e-3
    )
    assert "23.2605" in page.text("[data-slot=cycles]")
    assert "Hopf, supercritical" in page.text("[data-slot=points]").replace("\n", "")
    period = page.choose("diagram.show", "cycle-period").traces("bifurcation")["stable-period"]
    assert np.interp(6, period["x"][:-1], period["y"][:-1]) == pytest.approx(23.26, rel=0.01)
    assert "stable-cycle" not in page.enter("lambda", "9").traces("phase-portrait")


def test_basins_agree_with_a_click(page):
    page.open("/commensalism").press("Basins")
    shading = page.traces("phase-portrait")["basins"]
    assert "B: steady coexistence" in page.text('[data-panel="phase-portrait"] .legend')
    for x, y, basin, outcome in ((1.8, 1.0, 1, "steady coexistence"), (0.4, 1.0, 0, "prey alone")):
        assert (
            shading["z"][np.searchsorted(shading["y"], y), np.searchsorted(shading["x"], x)]
            == basin
        )
        assert page.point_at("phase-portrait", (x, y)).text(".sentence").endswith(f"{outcome}.")


def test_the_regime_map_is_clicked_and_zoomed(page):
    page.open("/group-defense").figure("Fig. 3")
    traces = page.traces("regime-map")
    assert {"fold", "transcritical", "hopf", "homoclinic"} <= set(traces)
    assert traces["regimes"]["z"].shape == (100, 100)
    assert (traces["points"]["x"][0], traces["points"]["y"][0]) == pytest.approx(
        (1.54711, 25.3942), rel=1e-5
    )
    assert "Prey alone" in page.text('[data-panel="regime-map"] .legend')
    page.point_at("regime-map", (1.0, 30))
    assert (page.value("nu"), page.value("C")) == pytest.approx((1.0, 30), rel=0.01)
    assert page.traces("regime-map")["cursor"]["y"][0] == page.value("C")
    edges = page.point_at("regime-map", (1.3, 27), (1.4, 25), (1.6, 22)).traces("regime-map")[
        "regimes"
    ]["x"]
    assert (edges[0], edges[-1], len(edges)) == pytest.approx((1.3, 1.6, 101), rel=0.01)


def test_a_slow_map_shows_progress_blocks_no_slider_and_is_dropped(page):
    page.open("/commensalism/starter").find("#tab-map").click()
    status = lambda: page.find('[data-panel="regime-map"]').get_attribute("data-status")  # noqa: E731
    eventually(lambda: status() == "refining", 150)
    assert page.traces("regime-map")["regimes"]["z"].shape[0] < 100
    page.box("y_2").send_keys("5\n")
    eventually(lambda: page.traces("time-series")["series-y_2"]["y"][0] == 0.025)
    page.click("#tab-model")
    assert status() == "idle" and page.traces("regime-map")["regimes"]["z"].shape[0] < 100


def test_sensitivity(page):
    page.open("/kem-kem?morris.show=T").press("Sensitivity")
    leading = [
        row.text.split()[0] for row in page.all("[data-slot=sensitivity-table] tbody tr")[:3]
    ]
    assert sorted(leading) == ["O", "aT", "qT"]
    assert page.traces("mu-star")["effect-O"]["y"][-1] > 1 and "effect-O" in page.traces("sigma")
    page.type_in(page.find('[data-number="morris.spread"] input'), "500")
    assert "below 100" in page.text("#body-sensitivity .message")


def test_further_figures_follow_the_sliders(page):
    page.open("/group-defense").press("More figures")
    assert "predators V" in page.text('[data-panel="chart-0"]')
    page.choose("chart.id", "responses").enter("nu", "2")
    catch = page.traces("chart-2")["line-0"]
    assert catch["x"][catch["y"].argmax()] == pytest.approx(24.3, abs=0.3)
    assert page.choose("chart.id", "threshold").traces("chart-0")["surface"]["type"] == "contour"
    assert not page.find('[data-panel="chart-1"]').is_displayed()
