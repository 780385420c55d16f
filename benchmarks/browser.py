"""In Chromium: redraws during a real drag, and the time from starting to the first plot."""

import asyncio
import math
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from statistics import median

from playwright.async_api import Page, async_playwright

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
  // Shapes are compared only once both plots were touched, so that counting costs little.
  const touched = new Set();
  const watched = { subtree: true, childList: true, attributeFilter: ["d"] };
  for (const plot of plots) new MutationObserver(() => touched.add(plot)).observe(plot, watched);
  const tick = () => {
    requestAnimationFrame(tick);
    if (touched.size < 2) return;
    touched.clear();
    const now = plots.map(shape);
    if (now.every((each, k) => each !== last[k])) [redraws, last] = [redraws + 1, now];
  };
  tick();
}"""
_IDLE = """() => document.querySelector(".sentence")?.textContent
  && !document.querySelector("[data-status=stale], [data-status=refining]")"""


@asynccontextmanager
async def _page() -> AsyncIterator[Page]:
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=BROWSER, args=BROWSER_FLAGS)
        page = await browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE_MS)
        yield page


async def _redraws_per_second(
    page: Page, slider: str, plots: str, latency: int, waits: bool = False
) -> float:
    """A hand does not wait for the page to take each move, but a test's mouse usually `waits`."""
    session = await page.context.new_cdp_session(page)
    if latency:
        conditions = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
        await session.send("Network.enable")
        await session.send("Network.emulateNetworkConditions", conditions | {"latency": latency})
    box = await page.locator(slider).first.bounding_box()
    assert box
    await page.evaluate(_COUNTER, plots)
    y = box["y"] + box["height"] / 2
    await page.mouse.move(box["x"] + 0.5 * box["width"], y)
    await page.mouse.down()
    await page.evaluate("redraws = 0")
    moves, began = [], time.perf_counter()
    while (elapsed := time.perf_counter() - began) < DRAG_SECONDS:
        # To and fro at an even pace, so that every move is a new value.
        fraction = 0.1 + 0.8 * abs(math.fmod(elapsed * 0.83 + 0.5, 2) - 1)
        x = box["x"] + fraction * box["width"]
        if waits:
            await page.mouse.move(x, y)
        else:
            move = {"type": "mouseMoved", "button": "left", "x": x, "y": y}
            moves.append(asyncio.create_task(session.send("Input.dispatchMouseEvent", move)))
        due = (math.floor(elapsed * MOVES_PER_SECOND) + 1) / MOVES_PER_SECOND
        await asyncio.sleep(began + due - time.perf_counter())
    rate = await page.evaluate("redraws") / (time.perf_counter() - began)
    await asyncio.gather(*moves)
    return float(rate)


async def _drag_ours(paper: str, parameter: str, latency: int = 0, waits: bool = False) -> float:
    with Server() as server:
        async with _page() as page:
            await page.goto(f"{server.url}/{paper}")
            await page.wait_for_function(_IDLE)
            await page.wait_for_timeout(1500)
            slider = f'[data-control="{parameter}"] [type=range]'
            return await _redraws_per_second(page, slider, ".plot-frame", latency, waits)


async def _drag_plain(paper: str, parameter: str, latency: int = 0, waits: bool = False) -> float:
    command = (sys.executable, "-m", "benchmarks.plain_page")
    with Server(paper, parameter, command=command) as server:
        async with _page() as page:
            await page.goto(server.url)
            await page.wait_for_selector("#graph-2 .scatterlayer path", state="attached")
            slider, plots = ".dash-slider-root", ".js-plotly-plot"
            return await _redraws_per_second(page, slider, plots, latency, waits)


def dragging() -> None:
    conditions = {"steady mouse": (0, False), "waiting mouse": (0, True), "60 ms": (60, False)}
    rows = []
    for name, scenario in paper_defaults().items():
        varied = scenario.model.display.vary or ""
        other = next(n for n in scenario.model.display.main if n != varied)
        row = [name]
        for condition in conditions.values():
            own, plain = (
                asyncio.run(d(name, varied, *condition)) for d in (_drag_ours, _drag_plain)
            )
            row.append(f"{own:.0f} against {plain:.1f}")
        rows.append([*row, f"{asyncio.run(_drag_ours(name, other)):.0f}"])
    head = ["paper", *conditions, "diagram recomputed too"]
    table("Complete redraws per second during a drag: ours against plain Dash", head, rows)


async def _start(kernels: str) -> tuple[float, float]:
    """Seconds to the first plot, and to the finished page."""
    async with _page() as page:
        began = time.perf_counter()
        with Server(NULLCLINE_KERNEL_CACHE=kernels) as server:
            await page.goto(f"{server.url}/commensalism")
            drawn = '[data-panel="phase-portrait"] .scatterlayer path'
            await page.wait_for_selector(drawn, state="attached")
            first = time.perf_counter() - began
            await page.wait_for_function(_IDLE)
            return first, time.perf_counter() - began


def starting() -> None:
    with tempfile.TemporaryDirectory() as kernels:
        first, *later = (asyncio.run(_start(kernels)) for _ in range(6))
    runs = {"first run ever": first, "later runs": map(median, zip(*later, strict=True))}
    rows = [[name, *(f"{each:.1f} s" for each in times)] for name, times in runs.items()]
    table(
        "From the command to the picture", ["start", "first plot", "everything, with cycles"], rows
    )
