"""Timing, and the scenarios that several benchmarks share."""

import time
from collections.abc import Callable
from dataclasses import replace
from statistics import median

from nullcline.models.model import Scenario
from nullcline.models.papers.catalogue import load_model, papers
from nullcline.solver import cache


def seconds(work: Callable[[], object], repeats: int = 15) -> float:
    """The median of uncached runs, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        cache.store.clear()
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times[1:])


def side_by_side(*works: Callable[[], object]) -> list[float]:
    """Each one's seconds, timed in turns, so that a machine whose speed wanders is fair to all."""
    rounds = [[seconds(work, 5) for work in works] for _ in range(15)]
    first = median(times[0] for times in rounds)
    # Ratios are taken within each round, where the speed is much the same.
    return [first * median(times[k] / times[0] for times in rounds) for k in range(len(works))]


def workload() -> Scenario:
    """A cycle, followed for some twenty turns."""
    start = {"lambda": 6.0, "x": 1.9, "y": 1.1}
    return replace(load_model("commensalism/basic").defaults().with_values(start), span=500.0)


def paper_defaults() -> dict[str, Scenario]:
    return {name: paper.variant().model.defaults() for name, paper in papers().items()}


def table(title: str, head: list[str], rows: list[list[str]]) -> None:
    lines = [head, ["---"] * len(head), *rows]
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)
