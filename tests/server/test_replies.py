import json
import threading
from contextlib import ExitStack

import pytest

from nullcline.components.panels.reply import MAX_AHEAD, Request
from nullcline.server import lanes, replies, scheduling, warmup
from nullcline.server.scheduling import Busy, Turns
from nullcline.solver import cache
from tests.servers import eventually

HOLD = {"window": [[0, 3], [0, 2]], "strips": [["x", "y"]]}
ENDINGS = ["&lambda=5.1", "&lambda=5.2", "&lambda=5.3"]


@pytest.fixture
def computed(monkeypatch):
    """The queries for which a frame is computed, from an empty cache and with time to spare."""
    queries, lane = [], lanes.LANES["frame"]

    def compute(state, request):
        queries.append(request.query)
        return lane.compute(state, request)

    cache.store.clear()
    monkeypatch.setitem(lanes.LANES, "frame", lane._replace(compute=compute))
    monkeypatch.setattr(replies, "BATCH_SECONDS", 600)
    monkeypatch.setattr(warmup, "finished", finished := threading.Event())
    finished.set()
    return queries


def ahead(ask, endings=ENDINGS):
    return ask("ahead", "commensalism", "e=0.7", endings=endings, dragging=True, hold=HOLD)["extra"]


def frame(ask, query, **changes):
    return ask("frame", "commensalism", query, **{"dragging": True, "hold": HOLD} | changes)


def test_a_reply_is_computed_once_for_everyone(ask, computed):
    assert frame(ask, "lambda=6") == frame(ask, "lambda=6")
    assert computed == ["lambda=6"]


def test_whatever_changes_a_reply_is_in_its_key(ask, computed):
    changes = [
        {},
        {"dragging": False},
        {"hold": HOLD | {"window": [[0, 3], [0, 2.0000001]]}},
        {"hold": HOLD | {"strips": [["x"], ["y"]]}},
    ]
    assert len({repr(frame(ask, "lambda=6", **change)) for change in changes}) == len(changes)
    assert ask("frame", "commensalism/holling", "lambda=6", dragging=False) != frame(
        ask, "lambda=6", dragging=False
    )
    assert ask("diagram", "commensalism", stage=0) != ask("diagram", "commensalism", stage=1)
    assert ask("export", "climate", name="toml") != ask("export", "climate", name="ode")


def test_a_failure_is_not_kept(ask, computed, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(replies, "TIME_LIMIT_SECONDS", -1)
        assert "stopped" in frame(ask, "lambda=6")["error"]
    assert frame(ask, "lambda=6")["plots"]


def test_frames_ahead_are_the_frames_of_real_requests(ask, computed):
    batch = ahead(ask)
    assert not batch["busy"] and len(computed) == len(ENDINGS)
    cache.store.clear()
    assert batch["frames"] == [frame(ask, f"e=0.7{ending}") for ending in ENDINGS]


def test_a_batch_with_gaps_is_whole_json_for_any_size_of_frame(monkeypatch):
    asked = Request(path="commensalism", endings=[f"&e={k}" for k in range(MAX_AHEAD)])
    monkeypatch.setattr(replies, "BATCH_SECONDS", 0)
    first = replies._key(replies._common_key("frame", asked), asked.endings[0])
    for size in range(1, 20_000, 37):
        cache.store.clear()
        cache.store.replies.set(first, json.dumps("x" * size).encode())
        batch = json.loads(replies.frames_ahead(asked, lambda: False))["extra"]
        assert batch["frames"] == ["x" * size] + [None] * (MAX_AHEAD - 1)


def test_a_busy_server_gives_only_the_frames_that_it_has(ask, computed):
    known = frame(ask, f"e=0.7{ENDINGS[1]}")
    with ExitStack() as others:
        for _ in range(replies.OWN_REQUESTS + 1):
            others.enter_context(replies._counted())
        batch = ahead(ask)
    assert batch["frames"] == [None, known, None] and batch["busy"] and len(computed) == 1


def test_frames_ahead_wait_for_a_real_one(ask, computed, monkeypatch):
    monkeypatch.setattr(replies, "BATCH_SECONDS", 0.3)
    with replies._counted(), replies._FRAMES.take():
        assert ahead(ask)["busy"]
    assert computed == []


def test_nothing_is_computed_ahead_while_kernels_compile(ask, computed):
    warmup.finished.clear()
    assert ahead(ask)["busy"] and computed == []


def test_a_batch_is_bounded(ask, client, computed, monkeypatch):
    monkeypatch.setattr(replies, "BATCH_BYTES", 1)
    assert [bool(each) for each in ahead(ask)["frames"]] == [True, False, False]
    many = {"path": "commensalism", "endings": ENDINGS * 11}
    assert client.post("/api/ahead", json=many).status_code == 400


def test_a_standing_queue_turns_frames_of_drags_away_but_a_burst_does_not(monkeypatch):
    monkeypatch.setattr(scheduling, "STANDING_SECONDS", 600)
    turns, leave = Turns(), threading.Event()

    def wait():
        with turns.take(skippable=True):
            leave.wait()

    threads = [threading.Thread(target=wait) for _ in range(scheduling.LONG_QUEUE + 2)]
    for thread in threads:
        thread.start()
    try:
        eventually(lambda: turns.wanted == len(threads))
        monkeypatch.setattr(scheduling, "STANDING_SECONDS", 0)
        with pytest.raises(Busy), turns.take(skippable=True):
            pass
        with turns.take():
            assert turns.wanted == len(threads) + 1
    finally:
        leave.set()
        for thread in threads:
            thread.join()
    with turns.take(skippable=True):
        assert turns.wanted == 1
