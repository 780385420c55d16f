import numpy as np
import pytest
from scipy.ndimage import maximum_filter, minimum_filter

from tests.browser.test_live_pages import PLOTS, assert_plots_show
from tests.oracle import Oracle
from tests.servers import eventually
from tests.support import scenario_of

COUNT_DRAWINGS = """window.drawn = {};
document.addEventListener("plotted", ({target}) => {
  drawn[target.dataset.panel] = (drawn[target.dataset.panel] ?? 0) + 1; });"""

NUMBER_FRAMES_AND_HOLD_EVERY_FOURTH = """
Object.assign(window, {underway: 0, most: 0, asked: 0, marks: []});
const send = fetch;
window.fetch = async (address, options) => {
  if (address.endsWith("ahead")) return new Promise(() => {});
  if (!address.endsWith("frame")) return send(address, options);
  most = Math.max(most, ++underway);
  const number = ++asked;
  const response = await send(address, options);
  const reply = await response.json();
  if (number % 4 === 0) await new Promise((resolve) => setTimeout(resolve, 400));
  underway--;
  reply.slots["phase-note"] = String(number);
  return new Response(JSON.stringify(reply), {headers: response.headers});
};
const note = document.querySelector('[data-slot="phase-note"]');
new MutationObserver(() => marks.push(Number(note.textContent))).observe(note, {childList: true});
"""


NOTE_EVERY_SCREEN_FRAME = """
window.seen = new Map();
const [series, diagram] = ["time-series", "bifurcation"].map(
  (name) => document.querySelector(`[data-panel="${name}"] .plot`));
const box = document.querySelector('[data-control="lambda"] input[type=text]');
const note = () => {
  requestAnimationFrame(note);
  if (document.querySelector(".behind") || !series.matches(".painted")) return;
  const line = series.data.find(({uid}) => uid === "series-y");
  const cursor = diagram.data.find(({uid}) => uid === "cursor");
  const row = [Number(box.value), cursor.x[0], line.x[40], line.y[40]];
  seen.set(String(row), row);
};
note();
"""
COUNT_REQUESTS = """
window.asked = {frame: 0, ahead: 0};
const send = fetch;
window.fetch = async (address, options) => {
  asked[address.split("/").at(-1)]++;
  return send(address, options);
};
"""


def strays(picture, other):
    """How many pixels have a colour that the other picture has nowhere within a pixel."""
    low, high = (extreme(other, (3, 3, 1)) for extreme in (minimum_filter, maximum_filter))
    return np.count_nonzero(((picture < low - 70) | (picture > high + 70)).any(axis=2))


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("kem-kem/dmi", "p"),
        ("kleptoparasitism/contest", "s"),
        ("commensalism/basic", "e"),
        ("group-defense/logistic", "r"),
        ("climate/capacity", "delta"),
    ],
)
def test_all_three_plots_follow_a_drag_before_the_mouse_is_released(page, path, name):
    page.open(f"/{path}")
    ranges, diagram = [page.ranges(plot) for plot in PLOTS], repr(page.traces("bifurcation"))
    page.drag(name, 0.3, 0.6, release=False).settle()
    value = page.value(name)
    assert value != scenario_of(path).values[name]
    assert_plots_show(page, path, **{name: value})
    assert repr(page.traces("bifurcation")) != diagram
    assert [page.ranges(plot) for plot in PLOTS] == ranges
    assert all(page.all(f'[data-panel="{plot}"] .painted') for plot in PLOTS)
    page.release()
    assert page.query == {name: page.box(name).get_attribute("value")}
    assert_plots_show(page, path, **{name: value})
    assert not page.all(".painted")


@pytest.mark.parametrize(
    ("link", "name"),
    [
        # Curves that leave a zoomed view, cycles, and markers of several shapes.
        ("commensalism?phase.zoom=0:3,0:2", "lambda"),
        # Several logarithmic axes, and a diagram that changes with the drag.
        ("kem-kem?series.scale=log", "p"),
    ],
)
def test_what_is_painted_during_a_drag_lies_where_plotly_draws_it(page, link, name):
    # A drag keeps the axes that it began with, so the second one returns to where the first ended.
    page.open(f"/{link}").drag(name, 0.3, 0.39).drag(name, 0.3, 0.39, release=False).settle()
    painted = {panel: page.pixels(panel) for panel in PLOTS}
    assert len(page.all(".painted")) == len(PLOTS)
    page.release()
    for panel in PLOTS:
        # Both ways, so that a missing piece counts as much as a stray one.
        drawn = page.pixels(panel)
        assert strays(painted[panel], drawn) + strays(drawn, painted[panel]) < 5, panel
    page.drag(name, 0.3, 0.6)
    assert strays(painted["phase-portrait"], page.pixels("phase-portrait")) > 100


def test_plots_keep_moving_with_latency_and_end_on_the_last_value(page):
    page.open("/commensalism").add_latency(60)
    page.run(COUNT_DRAWINGS)
    page.drag("lambda", 0.1, 0.45, steps=50, release=False)
    assert min(page.run("return drawn")[plot] for plot in PLOTS) >= 6
    page.release()
    assert_plots_show(page, "commensalism/basic", lam=page.value("lambda"))
    assert page.traces("bifurcation")["cursor"]["x"][0] == page.value("lambda")


def test_frames_overlap_on_a_slow_network_and_an_overtaken_one_is_not_drawn(page):
    page.open("/commensalism").add_latency(200)
    page.run(NUMBER_FRAMES_AND_HOLD_EVERY_FOURTH)
    # Not λ, whose frames the page has been fetching since it opened.
    page.drag("e", 0.1, 0.45, steps=150, release=False).settle()
    eventually(lambda: page.run("return underway") == 0)
    assert 1 < page.run("return most") <= 3
    assert_plots_show(page, "commensalism/basic", e=page.value("e"))
    marks, asked = page.run("return [marks, asked]")
    assert marks == sorted(marks) and marks[-1] == asked and len(marks) < asked
    page.release()


def test_dragging_the_diagrams_own_parameter_asks_for_no_diagram(page):
    page.open("/commensalism").run("performance.clearResourceTimings()")
    page.drag("lambda", 0.2, 0.6)
    asked = page.run("return performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert any(a.endswith("frame") for a in asked) and not any(a.endswith("diagram") for a in asked)


def test_the_diagram_widens_when_a_drag_leaves_its_range(page):
    page.open("/group-defense").drag("C", 0.3, 0.2, release=False).settle()
    low, high = page.ranges("bifurcation")[0]
    assert low < page.value("C") < min(high, 23.5)
    page.move_by(45).settle()
    assert page.ranges("bifurcation")[0] == [low, high]
    page.release()


def test_each_picture_of_a_drag_is_of_the_number_and_the_cursor_beside_it(page):
    page.open("/commensalism").add_latency(100)
    page.run(NOTE_EVERY_SCREEN_FRAME)
    page.drag("lambda", 0.2, 0.7, steps=40, release=False).settle()
    seen = page.run("return [...seen.values()]")
    assert len(seen) >= 4
    for value, cursor, time, size in seen:
        oracle = Oracle("commensalism/basic", scenario_of("commensalism/basic", lam=value))
        assert cursor == value
        assert size == pytest.approx(oracle.run(np.array([0, time]))[-1, 1], rel=1e-4, abs=1e-6)
    page.release()


def test_a_drag_over_frames_that_were_fetched_ahead_needs_no_request(page):
    page.open("/commensalism").run(COUNT_REQUESTS)
    page.drag("lambda", 0.42, 0.44, steps=2, release=False)

    def is_ready():
        """Whether the hand can go on to a stop that it has never been at."""
        before = page.settle().run("return asked.frame")
        page.move_by(2).settle()
        return page.run("return asked.frame") == before

    eventually(is_ready, 150)
    assert page.run("return asked.ahead") > 0
    assert_plots_show(page, "commensalism/basic", lam=page.value("lambda"))
    page.release()


def test_plots_that_fall_behind_fade_and_the_number_follows_the_hand(page):
    page.open("/commensalism").add_latency(4000)
    page.drag("e", 0.1, 0.2, steps=2, release=False).find(".paper-page.behind")
    frame = page.find('[data-panel="phase-portrait"] .plot-frame')
    eventually(lambda: float(frame.value_of_css_property("opacity")) < 0.6)
    assert page.value("e") < 0.55
    page.add_latency(0)
    assert not page.release().all(".behind")
    assert_plots_show(page, "commensalism/basic", e=page.value("e"))
