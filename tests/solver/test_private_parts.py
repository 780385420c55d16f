"""What happens when Numba or CyRK change what we lean on. Each script runs in a new process."""

import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

from nullcline.solver.integration import cyrk_backend
from nullcline.solver.kernels import numba_internals

EQUILIBRIUM = """
import nullcline
print(nullcline.equilibria(nullcline.parse("dx/dt = 2 - x"))[0].state["x"])
"""
DOUBLING = """
import nullcline
print(nullcline.simulate(nullcline.parse("dx/dt = x*ln(2)"), {"x": 1}, until=1)["x"][-1])
"""


with_cyrk = pytest.mark.skipif(not find_spec("CyRK"), reason="CyRK has no wheel for this machine")


def run(script, **environment):
    words = [sys.executable, "-c", script]
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return float(done.stdout), done.stderr.splitlines()


@with_cyrk
def test_the_pinned_versions_are_intact():
    assert numba_internals.INTACT and cyrk_backend.entry_points()


@pytest.mark.slow
def test_a_changed_numba_costs_one_line_and_the_cache():
    change = "from numba.core import caching; del caching.InTreeCacheLocator"
    value, (line,) = run(change + EQUILIBRIUM)
    assert value == pytest.approx(2) and "compiled afresh" in line


@with_cyrk
@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "del solver.c_get_size",
        "solver.c_numba_cysolve_ivp = solver.c_call",
        "solver.find_ode_method_int = len",
    ],
)
def test_a_changed_cyrk_costs_one_line_and_speed(change):
    value, (line,) = run(f"from CyRK.nb import numba_solver as solver; {change}" + DOUBLING)
    assert value == pytest.approx(2) and "SciPy integrates" in line


@pytest.mark.slow
def test_a_missing_cyrk_costs_one_line_and_speed():
    value, (line,) = run("import sys; sys.modules['CyRK'] = None" + DOUBLING)
    assert value == pytest.approx(2) and "SciPy integrates" in line
