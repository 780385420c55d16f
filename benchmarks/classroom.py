"""A class against the container's server, on loopback and for a fixed time; and its memory."""

import http.client
import json
import random
import shutil
import threading
import time
from typing import Any

import numpy as np
import psutil

from benchmarks.common import paper_defaults, table
from nullcline.models.model import Scenario
from tests.servers import GUNICORN, Server, redis_server

SECONDS, FRAMES_PER_SECOND = 60, 4
MEMORY_REQUESTS = 20_000


class _Student:
    def __init__(self, port: int, seed: int) -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        self.random = random.Random(seed)
        papers = list(paper_defaults().items())
        self.path, scenario = papers[seed % len(papers)]
        self.scenario: Scenario = scenario

    def ask(self, lane: str, **more: Any) -> bytes:
        """With one of the main sliders somewhere new."""
        model = self.scenario.model
        name = self.random.choice(
            [n for n in model.display.main if lane != "map" or n not in (model.display.map or ())]
        )
        query = f"{name}={self.random.uniform(*model.quantity(name).slider_range)}"
        self.connection.request(
            "POST", f"/api/{lane}", json.dumps({"path": self.path, "query": query, **more})
        )
        return self.connection.getresponse().read()


def _lesson(server: Server, count: int, seconds: float) -> list[str]:
    waits: list[float] = []
    errors, maps = [], []
    end = time.perf_counter() + seconds

    def student(seed: int) -> None:
        own = _Student(server.port, seed)
        due = time.perf_counter() + own.random.random() / FRAMES_PER_SECOND
        while max(due, time.perf_counter()) < end:
            time.sleep(max(0.0, due - time.perf_counter()))
            try:
                if not own.ask("frame", dragging=True).startswith(b'{"plots"'):
                    errors.append(seed)
            except OSError:
                errors.append(seed)
            # From when it was due, so that a queue counts against the server.
            waits.append(time.perf_counter() - due)
            due += 1 / FRAMES_PER_SECOND

    def mapper() -> None:
        own = _Student(server.port, 2)
        while time.perf_counter() < end:
            maps.append(own.ask("map", stage=2).startswith(b'{"plots"'))

    threads = [threading.Thread(target=student, args=(seed,)) for seed in range(count)]
    threads.append(threading.Thread(target=mapper))
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    median, high = 1e3 * np.quantile(waits, [0.5, 0.95])
    return [
        str(count),
        str(len(waits)),
        str(len(errors)),
        f"{median:.0f} ms",
        f"{high:.0f} ms",
        str(sum(maps)),
    ]


def classroom() -> None:
    with Server(command=GUNICORN) as server:
        _lesson(server, 10, 8)
        rows = [_lesson(server, count, SECONDS) for count in (3, 30, 45, 100)]
    if shutil.which("redis-server"):
        with (
            redis_server() as (_, url, _),
            Server(command=GUNICORN, NULLCLINE_REDIS_URL=url) as server,
        ):
            _lesson(server, 10, 8)
            rows.append(["30, with Redis", *_lesson(server, 30, SECONDS)[1:]])
    head = ["students", "frames", "errors", "median", "95th percentile", "maps made meanwhile"]
    table(
        f"Each student asks for {FRAMES_PER_SECOND} new frames a second for {SECONDS} s", head, rows
    )


def memory() -> None:
    rows = []
    with Server(command=GUNICORN, WEB_CONCURRENCY="1") as server:
        students = [_Student(server.port, seed) for seed in range(5)]
        for count in range(1, MEMORY_REQUESTS + 1):
            lane = "diagram" if count % 199 == 0 else "outlook" if count % 23 == 0 else "frame"
            students[count % 5].ask(lane, stage=1)
            if count in (1000, 5000, 10_000, MEMORY_REQUESTS):
                (worker,) = psutil.Process(server.process.pid).children()
                used = worker.memory_full_info()
                rows.append(
                    [str(count), *(f"{size / 1e6:.0f} MB" for size in (used.rss, used.uss))]
                )
    table("Memory of one worker", ["different requests", "resident", "of it, not shared"], rows)
