"""XPPAUT itself, as an independent solver and reader of .ode files."""

import subprocess

import numpy as np

from nullcline.solver.integration.disturbed import sampled_run
from tests.servers import require


def run_xppaut(text, folder):
    """Rows of the time, the variables and the auxiliary outputs."""
    require("xppaut")
    (folder / "model.ode").write_text(text, "utf-8")
    (folder / "output.dat").unlink(missing_ok=True)
    words = ["xppaut", "model.ode", "-silent", "-outfile", "output.dat"]
    subprocess.run(words, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=60)
    return np.loadtxt(folder / "output.dat", ndmin=2)


def misfit(scenario, times, states):
    """At each time, the greatest difference from our run as a share of the variable's size."""
    run = sampled_run(scenario, np.minimum(times, scenario.span), tolerance=1e-10)
    assert not (scenario.disturbances.events and run.problem)
    theirs = states[: len(run.states), : len(scenario.start)]
    return (np.abs(run.states - theirs) / (np.abs(theirs).max(axis=0) + 1e-9)).max(axis=1)
