"""`python -m benchmarks.animation` films a drag in Chromium for the README, in real time."""

import asyncio
import base64
import io
from bisect import bisect
from pathlib import Path
from typing import Any

from PIL import Image

from benchmarks.browser import IDLE, browser_page
from benchmarks.dragging import LOOK_MS, drag
from tests.servers import Server

ADDRESS, SLIDER = "commensalism?lambda=7", '[data-control="lambda"] [type=range]'
SECONDS, PICTURE_MS, COLOURS = 6.0, 50, 64
FILE = Path(__file__).parents[1] / "docs" / "drag.gif"
# A browser without a screen draws no pointer.
_POINTER = """() => {
  const ring = document.body.appendChild(document.createElement("div"));
  ring.style = `position: fixed; inset: -14px auto auto -14px; width: 28px; height: 28px;
    border-radius: 50%; background: #0003; pointer-events: none; will-change: translate`;
  addEventListener("pointermove", ({ x, y }) => (ring.style.translate = `${x}px ${y}px`), true);
}"""


async def _film(url: str) -> list[tuple[float, str]]:
    """The screen's pictures in base 64, with their times."""
    pictures = []
    async with browser_page() as page:
        await page.goto(url)
        await page.wait_for_function(IDLE)
        await page.evaluate(_POINTER)
        await page.hover(SLIDER)
        await page.wait_for_timeout(LOOK_MS)
        session = await page.context.new_cdp_session(page)

        async def keep(shot: dict[str, Any]) -> None:
            pictures.append((shot["metadata"]["timestamp"], shot["data"]))
            await session.send("Page.screencastFrameAck", {"sessionId": shot["sessionId"]})

        session.on("Page.screencastFrame", keep)
        await session.send("Page.startScreencast", {"format": "png"})
        await drag(page, SLIDER, SECONDS, pace=2 / SECONDS)
        await session.send("Page.stopScreencast")
    return sorted(pictures)


if __name__ == "__main__":
    with Server() as server:
        times, shots = zip(*asyncio.run(_film(f"{server.url}/{ADDRESS}")), strict=True)
    moments = range(0, int(1e3 * SECONDS), PICTURE_MS)
    shown = (shots[bisect(times, times[-1] - SECONDS + ms / 1e3, lo=1) - 1] for ms in moments)
    frames = [Image.open(io.BytesIO(base64.b64decode(shot))).convert("RGB") for shot in shown]
    palette = frames[len(frames) // 5].quantize(COLOURS, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(FILE, save_all=True, append_images=rest, duration=PICTURE_MS, loop=0)
