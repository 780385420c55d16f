"""A class in which every frame is new, on loopback and for a fixed time; and a worker's memory."""

import asyncio
import random
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import psutil

from benchmarks.common import paper_defaults, table
from benchmarks.load import Connection, Tally, run_lane
from tests.servers import GUNICORN, Server, eventually

SECONDS, FRAMES_PER_SECOND = 30, 4
MEMORY_REQUESTS = 20_000
# The plain command starts a worker for each core only beyond loopback, so here it is told to.
SERVERS: dict[str, Callable[[], Server]] = {
    "plain command": partial(Server, "--workers", "2"),
    "container's": partial(Server, command=GUNICORN),
}
_PAPERS = list(paper_defaults().items())


def _somewhere_new(paper: int, chance: random.Random, lane: str = "frame") -> dict[str, Any]:
    path, scenario = _PAPERS[paper % len(_PAPERS)]
    model = scenario.model
    free = [n for n in model.display.main if lane != "map" or n not in (model.display.map or ())]
    name = chance.choice(free)
    return {"path": path, "query": f"{name}={chance.uniform(*model.quantity(name).slider_range)}"}


async def _class(port: int, count: int, seconds: int) -> list[str]:
    chance, tally, maps = random.Random(count), Tally(), 0
    students = [
        [
            (
                (k + student / count) / FRAMES_PER_SECOND,
                "frame",
                _somewhere_new(student, chance) | {"dragging": True},
            )
            for k in range(seconds * FRAMES_PER_SECOND)
        ]
        for student in range(count)
    ]
    began = time.perf_counter()

    async def make_maps() -> None:
        nonlocal maps
        connection = Connection(port)
        while time.perf_counter() < began + seconds:
            reply = await connection.ask("map", _somewhere_new(2, chance, "map") | {"stage": 2})
            maps += reply.startswith(b'{"plots"')
        connection.close()

    await asyncio.gather(make_maps(), *(run_lane(port, own, began, tally) for own in students))
    return [str(count), *tally.cells(), str(maps)]


def warm(server: Server) -> None:
    """Until every worker has started, and has met every paper."""
    family = [psutil.Process(server.process.pid)]

    def is_idle() -> bool:
        family[1:] = server.descendants()
        before = sum(process.cpu_times().user for process in family)
        time.sleep(2)
        return sum(process.cpu_times().user for process in family) - before < 0.1

    eventually(is_idle, 300)
    asyncio.run(_class(server.port, 11, 5))


def classroom() -> None:
    rows = []
    for name, make in SERVERS.items():
        with make() as server:
            warm(server)
            for count in (30, 60, 100, 200):
                rows.append([name, *asyncio.run(_class(server.port, count, SECONDS))])
    head = ["server", "students", "answered", "errors", "median", "95th percentile", "maps made"]
    title = f"Each student asks for {FRAMES_PER_SECOND} new frames a second for {SECONDS} s"
    table(title, head, rows)


def memory() -> None:
    rows, chance = [], random.Random(0)
    with Server(command=GUNICORN, WEB_CONCURRENCY="1") as server:
        for count in range(1, MEMORY_REQUESTS + 1):
            lane = "diagram" if count % 199 == 0 else "outlook" if count % 23 == 0 else "frame"
            server.ask(lane, **_somewhere_new(count, chance), stage=1)
            if count in (1000, 5000, 10_000, MEMORY_REQUESTS):
                (worker,) = psutil.Process(server.process.pid).children()
                used = worker.memory_full_info()
                rows.append(
                    [str(count), *(f"{size / 1e6:.0f} MB" for size in (used.rss, used.uss))]
                )
    table("Memory of one worker", ["different requests", "resident", "of it, not shared"], rows)
