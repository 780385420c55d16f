import gc
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psutil
import pytest

from nullcline.server import lanes, replies, scheduling, warmup
from nullcline.server.scheduling import Abandoned, Gate, limited
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.integration.trajectory import trajectory
from tests.servers import eventually
from tests.support import make_model


def test_heavy_work_takes_turns_while_frames_and_cached_results_pass(ask):
    known = ask("map", "climate")
    with limited(10, gate=lanes.LANES["map"][1], at_once=True):
        assert ask("map", "commensalism", "a=0.0912") == {"busy": True}
        assert ask("map", "climate") == known
        assert ask("frame", "commensalism", "a=0.0912")["plots"]
    assert ask("map", "commensalism", "a=0.0912")["plots"]


def test_heavy_work_is_stopped_in_time_and_frees_its_place(ask, monkeypatch):
    warmup.warm_up()
    with monkeypatch.context() as patch:
        patch.setattr(replies, "TIME_LIMIT_SECONDS", 0)
        assert "stopped after 0 seconds" in ask("map", "commensalism", "a=0.0913")["error"]
    assert ask("map", "commensalism", "a=0.0913")["plots"]


def test_a_frame_does_not_wait_for_one_that_is_stuck(ask):
    with replies._FRAMES.take():
        assert ask("frame", "climate")["plots"]


def test_turns_come_in_the_order_of_asking(monkeypatch):
    monkeypatch.setattr(scheduling, "TURN_SECONDS", 100.0)
    turns, order = scheduling.Turns(), []

    def work(k):
        with turns.take():
            order.append(k)

    with ThreadPoolExecutor(8) as pool, turns.take():
        for k in range(8):
            pool.submit(work, k)
            eventually(lambda k=k: len(turns._line) == k + 2)
        assert order == []
    assert order == list(range(8)) and turns.wanted == 0


def test_a_turn_that_lasts_lets_only_the_next_one_start(monkeypatch):
    turns, started, done = scheduling.Turns(), [], threading.Event()

    def work():
        with turns.take():
            started.append(time.monotonic())
            done.wait()

    with ThreadPoolExecutor(3) as pool:
        began = time.monotonic()
        for _ in range(3):
            pool.submit(work)
        eventually(lambda: len(started) == 3)
        done.set()
    assert max(started) - began >= 2 * scheduling.TURN_SECONDS


def test_heavy_work_gives_way_to_frames_but_neither_starves_nor_loses_time(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(scheduling, "time", clock)
    with limited(1.5, gives_way=lambda: True):
        clock.sleep(1)
        checkpoint()
        assert clock.now == pytest.approx(1 + scheduling.PATIENCE, abs=0.01)
        clock.sleep(1)
        with pytest.raises(scheduling.OutOfTime):
            checkpoint()


def test_work_that_nobody_waits_for_stops():
    gate = Gate(1)
    with pytest.raises(Abandoned), limited(10, lambda: True, gate):
        checkpoint()
    gate.enter()


@pytest.mark.slow
def test_compiling_500_models_does_not_grow_memory():
    def resident_after(numbers):
        for k in numbers:
            model = make_model({"x": f"x*({k} - x - y)", "y": f"y*(x - 1)/{k}"}, span=1)
            trajectory(model.defaults())
        gc.collect()
        return psutil.Process().memory_info().rss

    full = resident_after(range(2, 152))
    assert resident_after(range(152, 502)) - full < 15e6
