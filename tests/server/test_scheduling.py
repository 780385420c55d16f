import gc
from unittest.mock import Mock

import psutil
import pytest

from nullcline.server import lanes, replies, scheduling, warmup
from nullcline.server.scheduling import Abandoned, Gate, limited
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.integration.trajectory import trajectory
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


def test_slow_work_gives_up_its_turn_at_the_next_checkpoint(monkeypatch):
    monkeypatch.setattr(scheduling, "TURN_SECONDS", -1.0)
    turns = scheduling.Turns()
    monkeypatch.setattr(turns, "_lock", lock := Mock())
    with turns.take():
        checkpoint()
        assert lock.release.call_count == 1
        checkpoint()
    assert lock.release.call_count == 1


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
