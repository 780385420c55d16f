"""Smoke tests in Firefox and WebKit."""

import time
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from nullcline.models.papers.catalogue import papers
from tests.browser.other_browsers import firefox, webkit
from tests.browser.page import IDLE, PATIENCE
from tests.oracle import Oracle
from tests.servers import eventually
from tests.support import scenario_of

pytestmark = pytest.mark.slow

NOTE_ERRORS = """window.errors = [];
addEventListener("error", (event) => errors.push(event.message));
addEventListener("unhandledrejection", (event) => errors.push(String(event.reason)));"""
BOX = """const node = document.querySelector(arguments[0]);
node.scrollIntoView({block: "nearest"});
const {left, top, width, height} = node.getBoundingClientRect();
return [left, top, width, height];"""
SERIES = """const {data} = document.querySelector('[data-panel="time-series"] .plot');
const {x, y} = data.find(({uid}) => uid === `series-${arguments[0]}`);
return [Array.from(x), Array.from(y)];"""


@pytest.fixture(scope="module", params=[firefox, webkit])
def browser(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp("browser")) as opened:
        yield opened


def settle(browser):
    eventually(lambda: browser.run(IDLE) and not time.sleep(0.2) and browser.run(IDLE), PATIENCE)


def visit(browser, address):
    browser.get(address)
    browser.run(NOTE_ERRORS)
    settle(browser)


def count(browser, selector):
    return browser.run("return document.querySelectorAll(arguments[0]).length", selector)


def along(browser, selector, *shares):
    left, top, width, height = browser.run(BOX, selector)
    return [(round(left + share * width), round(top + height / 2)) for share in shares]


def assert_shown(browser, path, name):
    """The time series is that of the number beside the slider, and reaches the screen."""
    box = f'[data-control="{name}"] input[type=text]'
    value = float(browser.run("return document.querySelector(arguments[0]).value", box))
    scenario = scenario_of(path, **{name: value})
    times, shown = map(np.array, browser.run(SERIES, next(iter(scenario.model.variables))))
    expected = Oracle(path, scenario).run(np.minimum(times, scenario.span), tolerance=1e-10)[:, 0]
    assert shown == pytest.approx(expected, abs=2e-4 * expected.max())
    left, top, width, height = browser.run(BOX, '[data-panel="time-series"] .plot')
    picture = Image.open(BytesIO(browser.screenshot())).convert("RGB")
    coloured = np.ptp(np.array(picture.crop((left, top, left + width, top + height))), axis=2) > 60
    assert coloured.any(axis=0).mean() > 0.6
    return value


@pytest.mark.parametrize("slug", papers())
def test_each_paper_is_drawn_and_follows_a_drag(browser, server, slug):
    variant = papers()[slug].variant()
    path, name = variant.path, variant.model.display.vary
    visit(browser, f"{server.url}/{path}")
    before = assert_shown(browser, path, name)
    first, *others = along(browser, f'[data-control="{name}"] [type=range]', *np.linspace(0.3, 0.4))
    browser.mouse(first, "down", *others[::8])
    settle(browser)
    assert count(browser, ".painted") >= 2
    held = assert_shown(browser, path, name)
    browser.mouse("up")
    settle(browser)
    assert count(browser, ".painted") == 0
    assert assert_shown(browser, path, name) == held != before
    assert browser.run("return location.search").startswith(f"?{name}=")
    assert browser.run("return errors") == []


def test_the_home_page_and_every_tab_open(browser, server):
    visit(browser, server.url)
    eventually(lambda: count(browser, ".card .cover > canvas") == len(papers()), PATIENCE)
    visit(browser, f"{server.url}/commensalism")
    tabs = count(browser, "[role=tab]")
    assert tabs > 4
    for k in range(1, tabs + 1):
        tab = f"[role=tab]:nth-of-type({k})"
        browser.mouse(*along(browser, tab, 0.5), "down", "up")
        settle(browser)
        assert count(browser, f"{tab}[aria-selected=true]") == 1
        assert count(browser, "[data-status=failed]") == 0
    assert browser.run("return errors") == []
