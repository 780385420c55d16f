"""Diagrams against AUTO-07p, regime maps, and how costs grow."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import paper_defaults, seconds, side_by_side, table, workload
from nullcline.components.links.state import read_link
from nullcline.components.panels.regime_map import COARSE, FINE
from nullcline.solver.continuation.cycle_branches import cycle_diagram
from nullcline.solver.integration.trajectory import trajectory
from nullcline.solver.long_run.regimes import regime_map
from nullcline.solver.phase_space.equilibria import equilibria

_AUTO_LIBRARY = Path("/usr/lib/auto-07p/lib")
# commensalism/basic, started by hand on its upper equilibrium at lambda = 5.
_EQUATIONS = """
subroutine func(ndim,u,icp,par,ijac,f,dfdu,dfdp)
  integer :: ndim,icp(*),ijac
  double precision :: u(ndim),par(*),f(ndim),dfdu(*),dfdp(*),h
  h = tanh(0.6d0*u(1))
  f(1) = 0.5d0*u(1)*(1 - u(1)/(1 + par(1)*u(2))) - u(2)*h
  f(2) = u(2)*(h - 0.8d0)
end subroutine
subroutine stpnt(ndim,u,par,t)
  integer :: ndim
  double precision :: u(ndim),par(*),t
  par(1) = 5
  u = (/ {x!r}d0, {y!r}d0 /)
end subroutine
""" + "".join(f"subroutine {name}\nend subroutine\n" for name in ("bcnd", "icnd", "fopt", "pvls"))
_CONSTANTS = (
    "NDIM=2, ILP=1, NTST=50, NCOL=4, IAD=3, ISP=2, ISW=1, NMX=400, NPR=400, MXBF=0, IID=0\n"
    "EPSL=1e-7, EPSU=1e-7, EPSS=1e-5, DSMIN=1e-6, IADS=1, JAC=0, RL0=0, RL1=12\n"
)
_RUNS = (
    "IPS=1, IRS=0, ICP=[1], DS=-0.02, DSMAX=0.2",
    "IPS=1, IRS=0, ICP=[1], DS=0.02, DSMAX=0.2",
    "IPS=2, IRS='HB1', ICP=[1,11], DS=0.02, DSMAX=0.5, UZSTOP={11: 200}",
)


def _against_auto(ours: Callable[[], object]) -> str:
    """Timed in turns with AUTO's own report, which leaves out compiling and starting it."""
    if not (shutil.which("gfortran") and _AUTO_LIBRARY.exists()):
        return "AUTO is not installed"
    (upper,) = [
        e.state
        for e in equilibria(paper_defaults()["commensalism"].frozen_at())
        if e.stable and e.present.all()
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.f90").write_text(
            _EQUATIONS.format(x=float(upper[0]), y=float(upper[1])), "utf-8"
        )
        objects = [str(path) for path in _AUTO_LIBRARY.glob("*.o")]
        subprocess.run(
            ["gfortran", "-O2", "-fopenmp", "model.f90", *objects, "-o", "model"],
            cwd=folder,
            check=True,
        )
        totals, ratios = [], []
        for _ in range(31):
            total = 0.0
            for constants in _RUNS:
                (folder / "fort.2").write_text(f"{_CONSTANTS}{constants}\n", "utf-8")
                output = subprocess.check_output(
                    ["./model"],
                    cwd=folder,
                    text=True,
                    stderr=subprocess.DEVNULL,
                    env={"OMP_NUM_THREADS": "1"},
                )
                total += float(re.findall(r"Total Time\s+(\S+)", output)[0])
                shutil.copy(folder / "fort.8", folder / "fort.3")
            assert "7.7423" in output, output
            totals.append(total)
            ratios.append(seconds(ours, 1) / total)
    return f"{np.median(ratios):.2f}× AUTO's {np.median(totals):.3f} s"


def diagrams() -> None:
    rows = []
    for name in paper_defaults():
        state = read_link(name, "")
        assert state.diagram.axis and state.map_axes
        diagram = partial(cycle_diagram, state.system, state.diagram.axis)
        own = seconds(diagram, 7)
        first, whole = (
            seconds(partial(regime_map, state.system, *state.map_axes, size), 3)
            for size in (COARSE, FINE)
        )
        ratio = _against_auto(diagram) if name == "commensalism" else ""
        rows.append([name, f"{own:.3f} s", ratio, f"{first:.2f} s", f"{whole:.2f} s"])
    table(
        "Diagrams",
        ["paper", "one parameter, with cycles", "ratio", "map, first picture", "map, 100×100"],
        rows,
    )


def scaling() -> None:
    state = read_link("commensalism", "")
    assert state.map_axes
    spans = [partial(trajectory, replace(workload(), span=span)) for span in (500.0, 5000.0)]
    grids = [partial(regime_map, state.system, *state.map_axes, size) for size in (32, 101)]
    rows = []
    timed = {"time span": side_by_side(*spans), "cells of a map": [seconds(g, 3) for g in grids]}
    for name, (before, after) in timed.items():
        rows.append(
            [name, f"{1e3 * before:.1f} ms", f"{1e3 * after:.1f} ms", f"{after / before:.1f}×"]
        )
    table("Ten times the work", ["of", "before", "after", "cost"], rows)
