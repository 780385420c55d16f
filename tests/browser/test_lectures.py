"""Lessons and figures, as a lecturer gives them."""

import re
from itertools import pairwise
from xml.etree import ElementTree

import pytest
import segno
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from nullcline.models.papers.catalogue import papers
from tests.servers import eventually

SCREENS = [(1920, 1080), (1024, 768)]
_ON_SCREEN = """
const node = document.querySelector(arguments[0]), box = node.getBoundingClientRect();
const top = document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
const inside = box.top >= 0 && box.bottom <= innerHeight && box.right <= innerWidth;
const seen = inside && node.closest(".panel, .control, .lesson").contains(top);
return seen ? [box.width, box.height] : [0, 0];
"""
_CUT_OFF = """
return [...document.querySelectorAll("html, .lesson, .sidebar")]
  .filter((node) => node.scrollHeight > node.clientHeight + 1).map((node) => node.className);
"""


def strike(page, key):
    ActionChains(page.driver).send_keys(key).perform()


def wait_for(page, selector, beginning):
    script = "return document.querySelector(arguments[0])?.textContent ?? ''"
    eventually(lambda: page.run(script, selector).startswith(beginning), 60)
    return page.settle()


def assert_large(page, plot, screen):
    width, height = page.run(_ON_SCREEN, f'[data-panel="{plot}"].drawn .plot')
    assert height >= screen[1] / 2 and width >= screen[0] / 3.3, (plot, width, height)
    assert page.run(_CUT_OFF) == [] and page.query["page.mode"] == "present"


@pytest.mark.parametrize("screen", SCREENS, ids=str)
@pytest.mark.parametrize("paper", papers().values(), ids=list(papers()))
def test_a_lesson_is_presented_from_first_to_last(page, paper, screen):
    page.resize(*screen)
    page.open(f"/{paper.id}").press("Present").press("Start").press("Lesson")
    steps = paper.lesson.steps
    for number, step in enumerate(steps, start=1):
        wait_for(page, ".step h2", f"{number} of {len(steps)}: {step.title}")
        assert_large(page, step.plot, screen)
        for name in step.own_sliders:
            assert page.run(_ON_SCREEN, f'[data-control="{name}"] [type=range]')[0] > 140, name
        if step.challenge:
            for name, value in step.challenge.solution.items():
                page.enter(name, str(value))
            assert page.text(".explain").startswith("Solved.")
        else:
            assert page.text(".sentence") == ""
            page.find(".predict button").click()
            page.find("[data-action=explain]").click()
            assert page.text(".sentence") and page.text(".explain")
        assert_large(page, step.plot, screen)
        assert page.run(_ON_SCREEN, f'[data-control="{step.control}"] [type=range]')[0] > 140
        strike(page, Keys.PAGE_DOWN if step.challenge or number % 2 else Keys.ARROW_RIGHT)
    strike(page, Keys.PAGE_UP)
    wait_for(page, ".step h2", f"{len(steps) - 1} of")
    strike(page, Keys.ESCAPE)
    assert "page.mode" not in page.settle().query and page.find(".bar").is_displayed()


def test_figures_maps_and_charts_follow_one_another(page):
    page.resize(*SCREENS[1])
    page.open("/group-defense?page.mode=present")
    for figure in papers()["group-defense"].about.figures:
        strike(page, Keys.ARROW_RIGHT)
        assert_large(wait_for(page, ".figure-caption", figure.label), figure.plot, SCREENS[1])
    assert "179 days" in page.text(".sentence")
    # After a drag the arrows still turn the page, and the caption no longer applies.
    assert page.drag("m", 0.3, 0.5).text(".figure-caption").startswith("Changed from Algae")
    strike(page, Keys.ARROW_LEFT)
    wait_for(page, ".figure-caption", "Fig. C.7")
    assert_large(page.press("Regime map", ".toolbar"), "regime-map", SCREENS[1])
    assert page.value("nu") == 1.36


def test_a_prediction_is_veiled_and_then_kept_with_its_answer(page):
    page.open("/commensalism/basic?time.span=600&lesson.step=4")
    veil = page.find('[data-panel="bifurcation"] .veil')
    assert veil.is_displayed() and "point-labels" not in page.traces("bifurcation")
    assert page.text(".sentence") == page.text("[data-slot=points]") == ""
    page.press("It grows steadier")
    assert (
        not veil.is_displayed() and " Hopf " in page.traces("bifurcation")["point-labels"]["text"]
    )
    assert page.text(".chosen") == "You chose “It grows steadier”."
    assert page.press("Explain").text(".chosen").endswith("The answer is “It starts to oscillate”.")
    assert "What does still more help do" in page.text(".step")
    assert page.press("Restart step").find(".predict").is_displayed() and veil.is_displayed()

    assert "basins" not in page.press("Back").traces("phase-portrait")
    assert "basins" in page.press("No", ".step").traces("phase-portrait")
    page.open("/commensalism/basic?x=1&y=0.02&lesson.step=6")
    assert "Put y back" in page.enter("y", "0.8").text("[data-slot=challenge]")
    assert not page.press("Leave").find(".lesson").is_displayed()
    assert len(page.all(".plots > .panel")) == 3


def test_the_page_shows_that_it_waits_while_a_slow_server_checks_a_link_or_an_entry(page):
    page.open("/commensalism/basic?time.span=600&lesson.step=4").press("It grows steadier")
    page.add_latency(700)
    assert page.press("Restart step").find(".predict").is_displayed()
    assert page.enter("lambda", "3,5").query["lambda"] == "3.5"
    assert "abc" in page.enter("lambda", "abc").text('[data-control="lambda"]')

    click = """const link = document.querySelector(".step a[data-slide]");
        link.click();
        return getComputedStyle(link).cursor"""
    assert page.run(click) == "progress"
    assert page.settle().text(".step h2").startswith("3 of")
    assert page.find(".step a[data-slide]").value_of_css_property("cursor") == "pointer"


def test_a_pin_is_carried_to_another_variant(page):
    before = page.open("/kem-kem?O=2").press("Pin").traces("time-series")["series-T"]["y"]
    Select(page.find("[data-variant]")).select_by_value("no-dmi")
    eventually(lambda: page.all("[data-variant=no-dmi]"))
    series = page.settle().traces("time-series")
    assert series["ghost-T"]["y"] == pytest.approx(before)
    assert series["series-T"]["y"][-1] > before[-1] + 1 and "(DMI)" in page.text(".legend")
    assert "ghost-T" not in page.press("Pin").traces("time-series")


def test_a_slider_follows_the_diagrams_zoom_on_a_phone(page):
    page.resize(390, 844)
    page.open("/group-defense").click(".follow input").press("+")
    values = [page.drag("C", 0.5, share).value("C") for share in (0.45, 0.5, 0.53)]
    assert values == sorted(set(values)) and values[0] > 24.2736 and values[-1] < 24.3196
    assert page.click(".follow input").drag("C", 0.5, 0.9).value("C") > 35


def test_the_diagrams_menus_are_not_cut_off(page):
    page.open("/kem-kem?diagram.vary=lambda_S&diagram.show=T")
    script = """const select = arguments[0], text = document.createElement("span");
        text.style = `font: ${getComputedStyle(select).font}; position: absolute`;
        text.textContent = select.selectedOptions[0].text;
        return select.clientWidth - document.body.appendChild(text).offsetWidth;"""
    assert all(page.run(script, menu) > 12 for menu in page.all("[data-panel=bifurcation] select"))


def test_an_equilibriums_working_follows_the_slider(page):
    page.open("/commensalism").point_at("phase-portrait", (1.831, 0.653))
    assert "Stable focus" in page.text("[data-slot=jacobian]") and "x" not in page.query
    page.drag("lambda", 0.36, 0.43, release=False).settle()
    assert page.traces("eigenvalues")["eigenvalues"]["x"].min() > 0
    assert page.release().traces("trace-determinant")["place"]["x"][0] > 0
    assert "does not exist" in page.enter("lambda", "3").text("[data-slot=jacobian]")
    page.enter("lambda", "5").click("[data-slot=equilibria] [data-selection^=odd]")
    assert {"eigenvector-0", "eigenvector-1"} <= set(page.traces("phase-portrait"))
    assert page.press("Close", ".plots").query == {}


def test_an_exported_picture_has_its_whole_legend_and_its_words(page):
    page.open("/climate/warming?w=0.018").press("Export")
    for extra in ("title", "values", "citation"):
        page.click(f'.extras [data-option="{extra}"] input')
    picture = page.download('[aria-label="Time series as SVG"]')
    texts = [
        node.text for node in ElementTree.parse(picture).getroot() if node.tag.endswith("text")
    ]
    assert texts[0].startswith("Predators in a warming world") and "temperature T (K)" in texts
    assert "w\u00a0=\u00a00.018" in " ".join(texts) and "Nkanga" in " ".join(texts)
    page.driver.get(picture.as_uri())
    boxes = page.run(
        """return [...document.documentElement.querySelectorAll(":scope > text")]
            .map((node) => node.getBBox()).map((b) => [b.x, b.x + b.width, b.y + b.height / 2])"""
    )
    assert max(right for _, right, _ in boxes) < 900
    assert all(a[2] < b[2] or a[1] < b[0] for a, b in pairwise(boxes))
    page.open("/")


def test_a_worksheet_has_equations_axes_and_codes_but_no_answers(page):
    page.open("/kem-kem").press("Lesson").press("Worksheet")
    steps = papers()["kem-kem"].lesson.steps
    eventually(lambda: len(page.all(".code img")) == len(steps))
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    printed = page.text("body")
    assert all(step.title in printed for step in steps)
    assert not re.search("Answers|Nullcline|Print", printed)
    assert len(page.all(".model")) == 2 and page.all(".model math mfrac")
    assert "herbivores on land" in page.all(".axes")[2].text
    link = page.all(".address")[4].text
    code = segno.make_qr(link, error="l").svg_data_uri(border=4, light="#fff", omitsize=True)
    assert page.all(".code img")[4].get_dom_attribute("src") == code
    assert steps[4].title in page.open(link).text(".step h2")
