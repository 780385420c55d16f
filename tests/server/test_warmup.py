"""Each script runs in a new process, where no kernel is loaded yet."""

import base64
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from nullcline.models.papers.catalogue import variants

pytestmark = pytest.mark.slow

PRELUDE = """
import json, sys
from numba.core.registry import CPUDispatcher
from nullcline.server.app import create_app
from nullcline.models.papers.catalogue import variants
from nullcline.server import warmup
from nullcline.solver.kernels import interpreting

client = create_app().server.test_client()

def ask(lane, path, query="", **more):
    return client.post(f"/api/{lane}", json={"path": path, "query": query, **more}).json

def loaded():
    modules = [module for name, module in sys.modules.items() if "nullcline." in name]
    kernels = [k for module in modules for k in vars(module).values() if type(k) is CPUDispatcher]
    return sorted({f"{k.__name__}{types}" for k in kernels for types in k.overloads})
"""


def printed_by(script):
    return json.loads(subprocess.check_output([sys.executable, "-c", PRELUDE + script]))


def numbers(packed):
    return np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"])


def assert_same_picture(early, late):
    for name, plot in late["plots"].items():
        for one, other in zip(early["plots"][name]["data"], plot["data"], strict=True):
            assert (one["uid"], one.get("hovertext")) == (other["uid"], other.get("hovertext"))
            for axis in "xy":
                expected = pytest.approx(numbers(other[axis]), rel=1e-6, abs=1e-9, nan_ok=True)
                assert numbers(one[axis]) == expected, one["uid"]


def test_every_page_is_drawn_the_same_before_any_kernel_is_compiled(ask):
    frames, loaded = printed_by("""
interpreting.PATIENCE_SECONDS = 60
with interpreting.compiling():
    print(json.dumps([{v.path: ask("frame", v.path) for v in variants()}, loaded()]))
""")
    assert loaded == []
    for variant in variants():
        assert_same_picture(frames[variant.path], ask("frame", variant.path))


def test_a_frame_that_is_too_slow_in_python_is_finished_by_compiled_code(ask):
    frame, loaded = printed_by("""
interpreting.PATIENCE_SECONDS = 0.01
with interpreting.compiling():
    print(json.dumps([ask("frame", "kem-kem"), loaded()]))
""")
    assert any(name.startswith("find_roots") for name in loaded)
    assert_same_picture(frame, ask("frame", "kem-kem"))


def test_warming_up_leaves_no_kernel_for_a_page_to_compile():
    late = printed_by("""
warmup.warm_up()
ready = loaded()
for path in ("kem-kem", "group-defense", "climate/warming", "model"):
    for lane in ("frame", "outlook", "diagram", "basins", "map", "chart"):
        ask(lane, path, "phase.basins=on", stage=int(lane == "diagram"))
ask("frame", "kem-kem", "phase.plane=C,F,S")
print(json.dumps([name for name in loaded() if name not in ready]))
""")
    assert late == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not fork")
def test_the_wsgi_app_warms_up_and_a_worker_forked_from_it_is_warm():
    script = """
import os, app
from nullcline.server import warmup
if os.fork() == 0:
    os._exit(0 if warmup.finished.is_set() else 1)
print(os.wait()[1])
"""
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True) == "0\n"
