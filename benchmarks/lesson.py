"""A class that drags the slider of one lesson step. Its requests are recorded from the page."""

import asyncio
import json
import random
import re
import time
from collections import defaultdict

from benchmarks.browser import IDLE, browser_page
from benchmarks.classroom import SERVERS, warm
from benchmarks.common import table
from benchmarks.dragging import drag
from benchmarks.load import Tally, Timed, run_lane
from nullcline.components.links.addresses import query_of, step_settings
from nullcline.models.papers.catalogue import papers
from tests.servers import Server

PAPER, STEP, SLIDER = "commensalism", 4, "lambda"
# A recording has so many drags, each followed by a look at the result.
RECORDINGS, DRAGS, DRAG_SECONDS, LOOK_SECONDS = 6, 4, 3.0, 1.0
# Students begin within this time, and each one's hand is up to so many stops from the recorded one.
STAGGER_SECONDS, SHIFT = 8.0, 10
_VALUE = re.compile(rf'(?<=[&"]{SLIDER}=)[0-9.]+')


async def _record(url: str, seed: int) -> list[Timed]:
    chance, requests = random.Random(seed), []
    async with browser_page() as page:
        await page.goto(url)
        await page.wait_for_function(IDLE)
        began = time.perf_counter()
        page.on(
            "request",
            lambda sent: requests.append(
                (time.perf_counter() - began, sent.url.rpartition("/")[2], sent.post_data_json)
            ),
        )
        for _ in range(DRAGS):
            slider, pace = f'[data-control="{SLIDER}"] [type=range]', chance.uniform(0.15, 0.8)
            await drag(page, slider, DRAG_SECONDS, chance.random(), pace)
            await page.mouse.up()
            await asyncio.sleep(LOOK_SECONDS)
    return [(due, lane, body) for due, lane, body in requests if body]


def recordings() -> list[list[Timed]]:
    paper = papers()[PAPER]
    assert paper.lesson
    variant = paper.variant(paper.lesson.steps[STEP - 1].variant)
    address = f"{variant.path}?{query_of(variant, step_settings(paper, STEP))}"
    with Server() as server:
        # In a class, most frames have been computed for someone else, so the first take is dropped.
        takes = [0, *range(RECORDINGS)]
        return [asyncio.run(_record(f"{server.url}/{address}", k)) for k in takes][1:]


async def replay(port: int, recorded: list[list[Timed]], count: int) -> list[str]:
    stops = sorted(set(_VALUE.findall(json.dumps(recorded))), key=float)
    chance, lanes = random.Random(count), defaultdict(list)
    for student in range(count):
        shift, delay = chance.randint(-SHIFT, SHIFT), chance.uniform(0, STAGGER_SECONDS)
        moved = {x: stops[min(max(k + shift, 0), len(stops) - 1)] for k, x in enumerate(stops)}
        text = json.dumps(recorded[student % len(recorded)])
        text = _VALUE.sub(lambda found, moved=moved: moved[found[0]], text)  # type: ignore[misc]
        for due, lane, body in json.loads(text):
            lanes[student, lane].append((delay + due, lane, body))
    awaited, ahead, began = Tally(), Tally(), time.perf_counter()
    await asyncio.gather(
        *(
            run_lane(port, requests, began, ahead if lane == "ahead" else awaited)
            for (_, lane), requests in lanes.items()
        )
    )
    return [str(count), str(sum(map(len, lanes.values()))), *awaited.cells(), ahead.cells()[-1]]


def lesson() -> None:
    recorded, rows = recordings(), []
    for name, make in SERVERS.items():
        for count in (200, 500):
            with make() as server:  # a new one, which has none of these frames
                warm(server)
                rows.append([name, *asyncio.run(replay(server.port, recorded, count))])
    head = ["server", "students", "requests", "answered", "errors", "median", "95th percentile"]
    table("A class drags one slider", [*head, "the same, ahead"], rows)
