"""Redraws during a real drag in Chromium, against a bare canvas page and a plain Dash page."""

import asyncio
import math
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

from playwright.async_api import Page

from benchmarks.browser import IDLE, browser_page
from benchmarks.common import paper_defaults, table
from tests.servers import Server

DRAG_SECONDS, MOVES_PER_SECOND = 4.0, 60
LATENCY_MS, ROUNDS = 150, 3
# Between the finished page and the drag.
LOOK_MS = 2500
BARE_PAGE = Path(__file__).with_name("bare_canvas.html")
# A redraw counts once per screen frame in which both of the first two plots got new lines.
_COUNTER = """(selector) => {
  const plots = [...document.querySelectorAll(selector)].slice(0, 2);
  const touched = new Set();
  window.redraws = 0;
  const { clearRect } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.clearRect = function (...box) {
    touched.add(plots.find((plot) => plot.contains(this.canvas)));
    clearRect.apply(this, box);
  };
  const watched = { subtree: true, attributeFilter: ["d"] };
  for (const plot of plots) new MutationObserver(() => touched.add(plot)).observe(plot, watched);
  // On our page, drawing the same frame again does not count.
  const shown = () => plots[0].querySelector(".plot")?.data.at(-1) ?? {};
  let last = shown();
  const tick = () => {
    requestAnimationFrame(tick);
    if (!plots.every((plot) => touched.has(plot))) return;
    touched.clear();
    if (shown() !== last) [redraws, last] = [redraws + 1, shown()];
  };
  tick();
}"""
_LINES = """(plots) => plots.map(({ data, _fullLayout: all }) => ({
  width: all.width,
  height: all.height,
  lines: data.filter(({ mode }) => mode === "lines").map(({ x, y, yaxis = "y", line }) => {
    const pixels = (values, axis) => Array.from(values, (each) => axis._offset + axis.c2p(each));
    const up = all[yaxis.replace("y", "yaxis")];
    return { x: pixels(x, all.xaxis), y: pixels(y, up), width: line.width || 1 };
  }),
}))"""


async def drag(
    page: Page, slider: str, seconds: float = DRAG_SECONDS, start: float = 0.5, pace: float = 0.83
) -> float:
    """To and fro at 60 moves a second, without letting go. Gives the seconds that it took.

    Like a hand, it does not wait for the page to take each move.
    """
    session = await page.context.new_cdp_session(page)
    box = await page.locator(slider).first.bounding_box()
    assert box
    y = box["y"] + box["height"] / 2
    await page.mouse.move(box["x"] + (0.1 + 0.8 * start) * box["width"], y)
    await page.mouse.down()
    await page.evaluate("window.redraws = 0")
    moves, began = [], time.perf_counter()
    while (elapsed := time.perf_counter() - began) < seconds:
        share = 0.1 + 0.8 * abs(math.fmod(elapsed * pace + 1 - start, 2) - 1)
        x = box["x"] + share * box["width"]
        move = {"type": "mouseMoved", "button": "left", "x": x, "y": y}
        moves.append(asyncio.create_task(session.send("Input.dispatchMouseEvent", move)))
        due = (math.floor(elapsed * MOVES_PER_SECOND) + 1) / MOVES_PER_SECOND
        await asyncio.sleep(began + due - time.perf_counter())
    await asyncio.gather(*moves)
    return time.perf_counter() - began


async def _add_latency(page: Page, latency: int) -> None:
    session = await page.context.new_cdp_session(page)
    conditions = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
    await session.send("Network.enable")
    await session.send("Network.emulateNetworkConditions", conditions | {"latency": latency})


async def _rate(page: Page, slider: str, plots: str) -> float:
    await page.evaluate(_COUNTER, plots)
    seconds = await drag(page, slider)
    return float(await page.evaluate("redraws") / seconds)


async def _ours(paper: str, parameter: str, latency: int = 0) -> tuple[float, Any]:
    """With a new server and a new page, so that neither has any frame. Also gives its lines."""
    with Server() as server:
        async with browser_page() as page:
            if latency:
                await _add_latency(page, latency)
            await page.goto(f"{server.url}/{paper}")
            await page.wait_for_function(IDLE)
            await page.wait_for_timeout(LOOK_MS)
            lines = await page.eval_on_selector_all(".plots .plot", _LINES)
            slider = f'[data-control="{parameter}"] [type=range]'
            return await _rate(page, slider, ".plots .plot-frame"), lines


async def _bare(lines: Any) -> float:
    async with browser_page() as page:
        await page.set_content(BARE_PAGE.read_text(encoding="utf-8"))
        await page.evaluate("(panels) => show(panels)", lines)
        await page.wait_for_timeout(500)
        return await _rate(page, "input", "canvas")


async def _plain(paper: str, parameter: str) -> float:
    command = (sys.executable, "-m", "benchmarks.plain_page")
    with Server(paper, parameter, command=command) as server:
        async with browser_page() as page:
            await page.goto(server.url)
            await page.wait_for_selector("#graph-2 .scatterlayer path", state="attached")
            return await _rate(page, ".dash-slider-root", ".js-plotly-plot")


def _round(paper: str, varied: str, other: str) -> list[float]:
    own, lines = asyncio.run(_ours(paper, varied))
    bare = asyncio.run(_bare(lines))
    delayed, _ = asyncio.run(_ours(paper, varied, LATENCY_MS))
    with_diagram, _ = asyncio.run(_ours(paper, other))
    return [bare, own, own / bare, delayed / bare, with_diagram / bare]


def dragging() -> None:
    rows = []
    for name, scenario in paper_defaults().items():
        varied = scenario.model.display.vary or ""
        other = next(n for n in scenario.model.display.main if n != varied)
        rounds = [_round(name, varied, other) for _ in range(ROUNDS)]
        bare, own, *shares = map(median, zip(*rounds, strict=True))
        rates = [f"{asyncio.run(_plain(name, varied)):.1f}", f"{bare:.0f}", f"{own:.0f}"]
        rows.append([name, *rates, *(f"{share:.2f}" for share in shares)])
    head = ["paper", "plain Dash", "bare canvas", "ours", "share", f"with {LATENCY_MS} ms"]
    table("Complete redraws a second during a drag", [*head, "another parameter"], rows)
