"""In Chromium: redraws during a real drag, and the time from starting to the first plot."""

import math
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median
from typing import Any

from playwright.sync_api import Page, sync_playwright

from benchmarks.common import paper_defaults, table
from tests.conftest import BROWSER, BROWSER_FLAGS
from tests.servers import Server

DRAG_SECONDS, MOVES_PER_SECOND = 4.0, 60
PATIENCE_MS = 180_000
# A redraw counts once per screen frame in which the time series and the portrait both changed.
_COUNTER = """(selector) => {
  const plots = [...document.querySelectorAll(selector)].slice(0, 2);
  const shape = (plot) => [...plot.querySelectorAll(".sketch path, .scatterlayer path")]
    .map((path) => path.getAttribute("d")).join();
  let last = plots.map(shape);
  window.redraws = 0;
  const tick = () => {
    const now = plots.map(shape);
    if (now.every((each, k) => each !== last[k])) [redraws, last] = [redraws + 1, now];
    requestAnimationFrame(tick);
  };
  tick();
}"""
_IDLE = """() => document.querySelector(".sentence")?.textContent
  && !document.querySelector("[data-status=stale], [data-status=refining]")"""


@contextmanager
def _page() -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=list(BROWSER_FLAGS))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE_MS)
        yield page


def _redraws_per_second(page: Page, slider: str, plots: str, latency: int) -> float:
    session: Any = page.context.new_cdp_session(page)
    session.send("Network.enable")
    conditions = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
    session.send("Network.emulateNetworkConditions", conditions | {"latency": latency})
    box = page.locator(slider).first.bounding_box()
    assert box
    page.evaluate(_COUNTER, plots)
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + 0.5 * box["width"], y)
    page.mouse.down()
    page.evaluate("redraws = 0")
    began = time.perf_counter()
    while (elapsed := time.perf_counter() - began) < DRAG_SECONDS:
        # To and fro at an even pace, so that every move is a new value.
        share = 0.1 + 0.8 * abs(math.fmod(elapsed * 0.83 + 0.5, 2) - 1)
        page.mouse.move(box["x"] + share * box["width"], y)
        time.sleep(max(0.0, elapsed + 1 / MOVES_PER_SECOND - 0.004 - (time.perf_counter() - began)))
    count = page.evaluate("redraws")
    page.mouse.up()
    session.send("Network.emulateNetworkConditions", conditions | {"latency": 0})
    return float(count / elapsed)


def dragging() -> None:
    rows = []
    for name, scenario in paper_defaults().items():
        varied = scenario.model.display.vary
        other = next(n for n in scenario.model.display.main if n != varied)
        own = []
        for parameter, latency in ((varied, 0), (varied, 60), (other, 0)):
            with Server() as server, _page() as page:
                page.goto(f"{server.url}/{name}")
                page.wait_for_function(_IDLE)
                page.wait_for_timeout(1500)
                own.append(
                    _redraws_per_second(
                        page, f'[data-control="{parameter}"] [type=range]', ".plot-frame", latency
                    )
                )
        plain = []
        for latency in (0, 60):
            with (
                Server(
                    name, varied, command=(sys.executable, "-m", "benchmarks.plain_page")
                ) as server,
                _page() as page,
            ):
                page.goto(server.url)
                page.wait_for_selector("#graph-2 .scatterlayer path", state="attached")
                plain.append(
                    _redraws_per_second(page, ".dash-slider-root", ".js-plotly-plot", latency)
                )
        ratio = f"{own[0] / plain[0]:.0f}×" if plain[0] else "∞"
        rows.append(
            [
                name,
                f"{own[0]:.0f}",
                f"{plain[0]:.1f}",
                ratio,
                f"{own[1]:.0f}",
                f"{plain[1]:.1f}",
                f"{own[2]:.0f}",
            ]
        )
    head = [
        "paper",
        "ours",
        "plain Dash",
        "ratio",
        "ours, 60 ms",
        "plain, 60 ms",
        "ours, diagram recomputed too",
    ]
    table("Complete redraws per second during a drag", head, rows)


def _start(kernels: str) -> tuple[float, float]:
    """Seconds to the first plot, and to the finished page."""
    with _page() as page:
        began = time.perf_counter()
        with Server(NULLCLINE_KERNEL_CACHE=kernels) as server:
            page.goto(f"{server.url}/commensalism")
            page.wait_for_selector(
                '[data-panel="phase-portrait"] .scatterlayer path', state="attached"
            )
            first = time.perf_counter() - began
            page.wait_for_function(_IDLE)
            return first, time.perf_counter() - began


def starting() -> None:
    with tempfile.TemporaryDirectory() as kernels:
        first, *later = (_start(kernels) for _ in range(6))
    runs = {"first run ever": first, "later runs": map(median, zip(*later, strict=True))}
    rows = [[name, *(f"{each:.1f} s" for each in times)] for name, times in runs.items()]
    table(
        "From the command to the picture", ["start", "first plot", "everything, with cycles"], rows
    )
