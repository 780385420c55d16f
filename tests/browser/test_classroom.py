import csv
import json
import runpy
from importlib.metadata import distribution
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
import segno
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from nullcline.models.formats.files import read_model
from nullcline.models.papers.catalogue import papers
from tests.browser.test_live_pages import PLOTS
from tests.servers import eventually
from tests.support import VARIANTS, scenario_of
from tests.xppaut import misfit, run_xppaut

AXE = Path(distribution("axe-playwright-python").locate_file("axe_playwright_python/axe.min.js"))


def test_terms_and_plots_explain_themselves(page):
    page.open("/commensalism").press("saddle", ".legend")
    assert "mountain pass" in page.text("dialog[open]")
    page.press("Close", "dialog[open]").click('[data-panel="bifurcation"] .help')
    assert "Solid lines are stable" in page.text("dialog[open]")


def test_the_claims_table(page):
    page.open("/group-defense?page.tab=claims")
    row = lambda: next(r for r in page.all("[data-slot=claims] tbody tr") if "16.1" in r.text)  # noqa: E731
    assert len(page.all(".verdict")) == len(papers()["group-defense"].claims)
    assert "16.1098" in row().text and "holds" in row().text
    page.enter("m", "1.05").press("Use my sliders")
    assert "differs" in row().text
    row().find_element("css selector", "a").click()
    assert (page.settle().value("nu"), page.value("m")) == (1, 1.05)


def test_presentation_mode_and_its_embedding(page, tmp_path):
    page.open("/commensalism").press("Present")
    for name in ("time-series", "e", "c", "K_0", "x"):
        page.click(f'dialog [data-option="{name}"] input')
    embedding = page.find(".embed-box input").get_attribute("value")
    page.press("Start")

    def shown(kind):
        return [e.get_attribute(kind) for e in page.all(f"[{kind}]") if e.is_displayed()]

    assert (shown("data-panel"), shown("data-control")) == (list(PLOTS[1:]), ["lambda", "x"])
    plot = page.find('[data-panel="phase-portrait"] .plot')
    assert page.run("return arguments[0].layout.font.size", plot) > 16
    assert (
        page.run("return arguments[0].data.find((t) => t.uid === 'trajectory').line.width", plot)
        > 2.5
    )
    assert page.drag("lambda", 0.3, 0.5).value("lambda") == pytest.approx(7, abs=0.1)
    ActionChains(page.driver).send_keys(Keys.ESCAPE).perform()
    assert "page.mode" not in page.settle().query and len(shown("data-panel")) == 3

    (course := tmp_path / "course.html").write_text(f"<h1>Week 3</h1>{embedding}", "utf-8")
    page.driver.get(course.as_uri())
    page.driver.switch_to.frame(page.find("iframe"))
    assert page.settle().find('[data-panel="phase-portrait"] .main-svg') and shown(
        "data-control"
    ) == ["lambda", "x"]
    page.driver.switch_to.default_content()
    page.open("/")


def test_play_and_sweep(page):
    page.open("/commensalism").find("[data-action=play]").click()
    eventually(lambda: page.traces("time-series").get("playing-x", {"x": [0]})["x"][0] > 15)
    page.press("Play")
    series, portrait, diagram = (page.traces(plot) for plot in PLOTS)
    x, y = (series[f"playing-{name}"]["y"][0] for name in "xy")
    assert (
        portrait["playing"]["x"][0],
        portrait["playing"]["y"][0],
        diagram["playing"]["y"][0],
    ) == (x, y, y)
    page.press("More").find("[data-action=sweep]").click()
    eventually(lambda: 1 < page.value("lambda") < 5)
    page.press("Sweep")
    assert float(page.query["lambda"]) == page.value("lambda")


def test_reduced_motion_turns_animation_into_steps(page):
    features = [{"name": "prefers-reduced-motion", "value": "reduce"}]
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
    assert [
        page.open("/commensalism").press("Sweep").value("lambda"),
        page.press("Sweep").value("lambda"),
    ] == [1, 2]


def test_pin_undo_and_redo(page):
    before = page.open("/commensalism").traces("time-series")["series-x"]["y"]
    page.press("Pin").enter("e", "0.8")
    assert np.array_equal(page.traces("time-series")["ghost-x"]["y"], before)
    assert "ghost-stable-y" in page.traces("bifurcation") and "ghost-trajectory" in page.traces(
        "phase-portrait"
    )
    assert [page.press("Undo").value("e"), page.press("Redo").value("e")] == [0.6, 0.8]
    ActionChains(page.driver).key_down(Keys.CONTROL).send_keys("zz").key_up(Keys.CONTROL).perform()
    eventually(lambda: page.query == {})


def test_sharing(page):
    page.open("/climate?alpha=2").press("Share")
    link = page.find(".link-box input").get_attribute("value")
    assert link == page.driver.current_url and "--host 0.0.0.0" in page.text(".if-local")
    code = segno.make_qr(link, error="l").svg_data_uri(border=4, light="#fff", omitsize=True)
    assert page.find(".qr img").get_dom_attribute("src") == code
    assert page.press("Copy", "dialog[open]").text(".link-box button") == "Copied"


def test_every_export(page, tmp_path):
    page.open("/group-defense?C=24.1&phase.basins=on").press("Export")
    scenario = scenario_of("group-defense", C=24.1)
    for title in ("Time series", "Phase portrait", "Bifurcations"):
        picture = page.download(f'[aria-label="{title} as SVG"]').read_text("utf-8")
        assert picture.startswith("<svg") and "legendtext" in picture and "var(--" not in picture
        assert page.download(f'[aria-label="{title} as PNG"]').read_bytes()[1:4] == b"PNG"
        head, *rows = csv.reader(
            page.download(f'[aria-label="{title} as CSV"]').read_text("utf-8-sig").splitlines()
        )
        assert len(rows) > 50
        if head == ["t", "U", "V"]:
            table = np.array(rows, float)
    assert misfit(scenario, table[:, 0], table[:, 1:]).max() < 1e-5
    assert any(
        row[4].startswith("Hopf") and float(row[2]) == pytest.approx(24.2736, rel=1e-5)
        for row in rows
    )

    names = {}
    exec(page.find(".api-box textarea").get_attribute("value"), names)
    assert names["run"].scenario == scenario
    solution = runpy.run_path(page.download('[data-format="py"]'))["solution"]
    assert misfit(scenario, solution.t, solution.y.T).max() < 1e-5
    table = run_xppaut(page.download('[data-format="ode"]').read_text("utf-8"), tmp_path)
    assert misfit(scenario, table[:, 0], table[:, 1:]).max() < 1e-4
    assert read_model(page.download('[data-format="toml"]')).defaults().values == scenario.values


def violations(page):
    page.run(AXE.read_text("utf-8"))
    found = page.driver.execute_async_script(
        "axe.run().then((r) => arguments[0](JSON.stringify(r.violations)))"
    )
    serious = [v for v in json.loads(found) if v["impact"] in ("serious", "critical")]
    return [
        (v["id"], node["html"][:150], node["failureSummary"])
        for v in serious
        for node in v["nodes"][:2]
    ]


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_axe_finds_nothing_serious(page, theme):
    if theme == "dark":
        page.open("/climate").press("Dark theme")
        assert page.run("return document.querySelector('.plot').layout.paper_bgcolor") == "#1d2128"
    tabs = [
        f"/climate/capacity?page.tab={tab}"
        for tab in ("claims", "map", "sensitivity", "figures", "data")
    ]
    others = [
        "/",
        "/model",
        "/worksheet/climate",
        "/kem-kem?lesson.step=6&p=" + quote("<"),
        "/climate?page.mode=present",
        "/climate/capacity?lesson.step=3",
        "/climate?phase.selected=even:4,1",
    ]
    for path in [*(f"/{paper}" for paper in papers()), "/climate/warming", *tabs, *others]:
        assert violations(page.open(path)) == [], path
    for label in ("Share", "Export", "Present"):
        assert violations(page.open("/climate").press(label)) == [], label
    assert violations(page.open("/nowhere")) == []
    assert len(page.driver.get_log("browser")) == 1


def test_everything_is_reached_by_keyboard(page):
    page.open("/commensalism")
    names = []
    for _ in range(75):
        ActionChains(page.driver).send_keys(Keys.TAB).perform()
        names.append(page.driver.switch_to.active_element.accessible_name)
    assert {"Lesson", "Basins", "Keep run", "help given to the prey λ", "Figures", "More"} <= set(
        names
    )
    page.find(".dropdown summary").send_keys(Keys.ENTER, Keys.TAB)
    assert page.driver.switch_to.active_element.accessible_name.startswith("Fig. 1")
    page.slider("lambda").send_keys(Keys.PAGE_UP)
    assert page.settle().value("lambda") == 6.4
    page.find("#tab-model").send_keys(Keys.ARROW_RIGHT)
    assert page.settle().query["page.tab"] == "claims"
    assert "Hopf at 5.858" in page.find('[data-panel="bifurcation"] .plot').accessible_name


def test_on_a_phone_a_plot_stays_in_view_and_nothing_scrolls_sideways(page):
    page.resize(390, 844)
    tabs = [
        f"/kem-kem?page.tab={tab}" for tab in ("claims", "map", "sensitivity", "figures", "data")
    ]
    for path in [
        "/",
        "/model",
        "/worksheet/climate",
        "/climate?lesson.step=1",
        *tabs,
        *(f"/{v}" for v in VARIANTS[::3]),
    ]:
        assert page.open(path).run("return document.documentElement.scrollWidth <= innerWidth"), (
            path
        )
    page.open("/commensalism").click('[data-panel="phase-portrait"] .enlarge')
    page.run("arguments[0].scrollIntoView({block: 'end'})", page.slider("time.span"))
    page.drag("y", 0.2, 0.4, release=False).settle()
    seen = (
        "const box = arguments[0].getBoundingClientRect(); return box.top >= 0 && box.bottom < 500"
    )
    assert page.run(seen, page.find('[data-panel="phase-portrait"]'))
    assert page.traces("phase-portrait")["trajectory"]["y"][0] == pytest.approx(page.value("y"))
    page.release()


def test_the_teacher_chooses_among_networks(page):
    page.open("/climate").run(
        """const send = fetch;
        window.fetch = async (address, options) => {
          const response = await send(address, options);
          if (!address.endsWith("share")) return response;
          const reply = await response.json();
          reply.extra.networks = [["192.168.1.7", "Wi-Fi"], ["10.0.0.5", "Ethernet"]];
          reply.extra.link = `http://${JSON.parse(options.body).name || "192.168.1.7"}/climate`;
          return new Response(JSON.stringify(reply));
        };"""
    )
    menu = Select(page.press("Share").find(".networks option + option").find_element("xpath", ".."))
    assert menu.first_selected_option.text == "Wi-Fi: 192.168.1.7"
    menu.select_by_visible_text("Ethernet: 10.0.0.5")
    link = page.find(".link-box input")
    eventually(lambda: link.get_attribute("value") == "http://10.0.0.5/climate")


def test_an_iphone_can_type_a_minus_and_pick_the_file_that_it_saved(page):
    page.open("/climate?page.tab=model").press("Export")
    ranges, pickers = page.all("[data-range] input"), page.all("[type=file]")
    assert {box.get_dom_attribute("inputmode") for box in ranges} == {"text"}
    assert {picker.get_dom_attribute("accept") for picker in pickers} == {None}
    page.run(
        """const make = URL.createObjectURL;
        URL.createObjectURL = (blob) => { window.saved = blob.type; return make(blob); };"""
    )
    assert page.download('[data-format="toml"]').suffix == ".toml"
    assert page.run("return saved") == "application/octet-stream"
