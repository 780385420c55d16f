"""Chromium for the benchmarks, and the time from starting to the first plot."""

import asyncio
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from statistics import median

from playwright.async_api import Page, async_playwright

from benchmarks.common import table
from tests.conftest import BROWSER, BROWSER_FLAGS
from tests.servers import Server

PATIENCE_MS = 180_000
IDLE = """() => document.querySelector(".sentence")?.textContent
  && !document.querySelector("[data-status=stale], [data-status=refining]")"""


@asynccontextmanager
async def browser_page() -> AsyncIterator[Page]:
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=BROWSER, args=BROWSER_FLAGS)
        page = await browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE_MS)
        yield page
        await browser.close()


async def _start(kernels: str) -> tuple[float, float]:
    """Seconds to the first plot, and to the finished page."""
    async with browser_page() as page:
        began = time.perf_counter()
        with Server(NULLCLINE_KERNEL_CACHE=kernels) as server:
            await page.goto(f"{server.url}/commensalism")
            drawn = '[data-panel="phase-portrait"] .scatterlayer path'
            await page.wait_for_selector(drawn, state="attached")
            first = time.perf_counter() - began
            await page.wait_for_function(IDLE)
            return first, time.perf_counter() - began


def starting() -> None:
    with tempfile.TemporaryDirectory() as kernels:
        first, *later = (asyncio.run(_start(kernels)) for _ in range(6))
    runs = {"first run ever": first, "later runs": map(median, zip(*later, strict=True))}
    rows = [[name, *(f"{each:.1f} s" for each in times)] for name, times in runs.items()]
    table(
        "From the command to the picture", ["start", "first plot", "everything, with cycles"], rows
    )
