"""One trajectory, and one whole frame, against SciPy's LSODA."""

import importlib.util
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy
from scipy.integrate import solve_ivp

from benchmarks.common import paper_defaults, side_by_side, table, workload
from nullcline.models.model import Scenario
from nullcline.server.app import create_app
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import integrate, trajectory
from nullcline.solver.kernels.base import Floats

SAMPLES = 1000
TOLERANCES = [10 ** (-k / 2) for k in range(8, 23)]


def _rates(scenario: Scenario) -> tuple[list[sympy.Symbol], list[sympy.Expr]]:
    """With the parameters' values written in, and only the branch that applies inside."""
    values = {sympy.Symbol(n): scenario.values[n] for n in scenario.model.parameters}
    inside = [
        r.replace(lambda e: type(e).__name__ == "Where", lambda e: e.args[2])
        for r in scenario.model.rates
    ]
    return list(map(sympy.Symbol, scenario.model.variables)), [rate.subs(values) for rate in inside]


def _scipy(scenario: Scenario, method: str, rtol: float, atol: float) -> Callable[[], Floats]:
    symbols, rates = _rates(scenario)
    function = sympy.lambdify([sympy.Symbol("t"), symbols], rates, "math", cse=True)
    times = np.linspace(0, scenario.span, SAMPLES)
    return lambda: (
        solve_ivp(
            function, (0, scenario.span), scenario.start, method, times, rtol=rtol, atol=atol
        ).y.T
    )


def _ours(scenario: Scenario, tolerance: float) -> Callable[[], Floats]:
    times, start = np.linspace(0, scenario.span, SAMPLES), np.array(scenario.start)
    dynamics = Dynamics(scenario.frozen_at())
    return lambda: integrate(dynamics, start, scenario.span, at=times, tolerance=tolerance).states


def _heyoka(scenario: Scenario, tolerance: float) -> Callable[[], Floats]:
    import heyoka

    symbols, rates = _rates(scenario)
    system = [
        (heyoka.from_sympy(x), heyoka.from_sympy(f)) for x, f in zip(symbols, rates, strict=True)
    ]
    stepper = heyoka.taylor_adaptive(system, list(scenario.start), tol=tolerance)
    times = np.linspace(0, scenario.span, SAMPLES)

    def run() -> Floats:
        stepper.time, stepper.state[:] = 0.0, scenario.start
        return np.asarray(stepper.propagate_grid(times)[-1])

    return run


def _row(name: str, scenario: Scenario) -> list[str]:
    exact = _scipy(scenario, "DOP853", 1e-13, 1e-15)()

    def error(states: Floats) -> float:
        return float((np.abs(states - exact) / np.abs(exact).max(axis=0)).max())

    lsoda = _scipy(scenario, "LSODA", 1e-8, 1e-10)
    allowed = error(lsoda())
    # Each gets the loosest tolerance at which it is at least as accurate as LSODA.
    ours = next(run for t in TOLERANCES if error((run := _ours(scenario, t))()) <= allowed)
    works: list[Callable[[], object]] = [lsoda, ours, partial(trajectory, scenario)]
    if importlib.util.find_spec("heyoka"):
        taylor = next(r for t in TOLERANCES if error((r := _heyoka(scenario, t))()) <= allowed)
        works.append(taylor)
    baseline, own, drawn, *peer = side_by_side(*works)
    return [
        name,
        f"{1e3 * baseline:.1f} ms",
        f"{allowed:.0e}",
        f"{1e3 * own:.2f} ms",
        f"{baseline / own:.0f}×",
        f"{baseline / drawn:.0f}×",
        f"{baseline / peer[0]:.0f}×" if peer else "not installed",
    ]


def trajectories() -> None:
    rows = [_row(name, s) for name, s in ({"workload": workload()} | paper_defaults()).items()]
    head = ["scenario", "LSODA", "its error", "ours", "ratio", "as drawn", "heyoka"]
    table("One trajectory at equal accuracy", head, rows)


def frames() -> None:
    client = create_app().server.test_client()
    lsoda = _scipy(workload(), "LSODA", 1e-8, 1e-10)

    def frame(path: str, query: str) -> None:
        reply = client.post("/api/frame", json={"path": path, "query": query, "dragging": True})
        assert b'"plots"' in reply.data

    cases = {"workload": ("commensalism", "lambda=6&x=1.9&y=1.1&time.span=500")}
    cases |= {name: (name, "") for name in paper_defaults()}
    rows = []
    for name, case in cases.items():
        baseline, own = side_by_side(lsoda, partial(frame, *case))
        rows.append(
            [name, f"{1e3 * own:.1f} ms", f"{1e3 * baseline:.1f} ms", f"{own / baseline:.2f}×"]
        )
    title = "A whole uncached frame, against one LSODA run of the workload"
    table(title, ["scenario", "frame", "LSODA", "ratio"], rows)
