"""Branch switching: the branches of cycles that leave a special point of another.

A period doubling or an invasion is left only where an attractor is involved, and a pitchfork is
left to both sides (Kuznetsov, Elements of Applied Bifurcation Theory, chapter 10). A branch that
was drawn from its other end is not followed again. One that cannot be started is a problem.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nullcline.solver.continuation import cycle_starts as starts
from nullcline.solver.continuation.cycle_atlas import Atlas
from nullcline.solver.continuation.cycle_endings import is_negative
from nullcline.solver.continuation.cycle_rows import (
    Row,
    branch_of,
    orbit_row,
)
from nullcline.solver.continuation.cycle_stepping import Step
from nullcline.solver.continuation.cycle_tracing import Junction, Tracer
from nullcline.solver.continuation.points import Kind, Point
from nullcline.solver.phase_space.orbit_mesh import Orbit
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver

# A cascade is followed to the cycle of eight turns, whose own doubling is the fourth.
MAX_DOUBLINGS = 3
# It goes on only while the work left is this many times that of its last branch.
_DOUBLED_WORK = 4.0
# A side branch ends at a point within this fraction of the range, whose period and peaks are its
# own to that share; but for variables that swing by less than the last share of the widest.
_BESIDE_PLACE, _BESIDE_SHAPE, _STILL = 0.01, 0.3, 1e-6


def branch_off(tracer: Tracer, junction: Junction) -> None:
    atlas, point, solver, event = tracer.atlas, junction.point, junction.solver, junction.event
    origin = replace(orbit_row(solver, event.step), growth=0.0, special=True)
    leaving, doublings = [(solver, first) for first in event.leaving], junction.doublings
    wanted = leaving or (point.visible and point.kind not in ("cycle-fold", "torus"))
    if not wanted or _is_reached(atlas, point, solver) or atlas.must_stop():
        return
    if point.kind == "period-doubling":
        costly = doublings and _DOUBLED_WORK * junction.work > atlas.budget.left
        if doublings >= MAX_DOUBLINGS or costly:
            atlas.notes.append("The cycles born in later period doublings are not drawn.")
            return
        origin, doublings = replace(origin, period=2 * origin.period), doublings + 1
        leaving = [(solver, first) for first in starts.switch(solver, event.step.orbit, -1.0)]
    elif point.invader is not None:
        leaving = list(_invaded(atlas, solver, event.step.orbit, point.invader))
    if not leaving:
        where = atlas.place(point.values[0])
        atlas.problems.append(f"The cycles that branch off at {where} could not be followed.")
    for own, first in leaving:
        inside = 0 <= first.orbit.fraction <= 1 and not is_negative(own, first.orbit).any()
        if inside and not _is_reached(atlas, point, own) and not atlas.must_stop():
            atlas.add_branch([origin, *tracer.one_way(own, first, doublings)[0]], own.present)


def join_halved(atlas: Atlas) -> None:
    """Draw each branch that ends by halving its period on to that doubling."""
    for k, (rows, present) in enumerate(atlas.rows):
        for at, end in ((len(rows), rows[-1]), (0, rows[0])):
            halved = any(end is row for row in atlas.arrivals["period-doubling"])
            if halved and (doubling := _point_beside(atlas, end, "period-doubling")):
                joined = replace(end, value=doubling.values[0], high=doubling.state)
                rows.insert(at, replace(joined, growth=0.0, special=True))
                atlas.branches[k] = branch_of(rows, present)


def _invaded(
    atlas: Atlas, solver: OrbitSolver, orbit: Orbit, species: int
) -> Iterator[tuple[OrbitSolver, Step]]:
    """From both sides of zero, unless the invader is a population."""
    invader = np.arange(solver.present.size) == species
    for sign in (1.0,) if solver.dynamics.population[species] else (1.0, -1.0):
        sides = np.where(invader, sign, solver.dynamics.sides)
        wider = atlas.solver(sides, solver.present | invader, solver.positive)
        if first := starts.invade(solver, wider, orbit):
            yield wider, first


def _is_reached(atlas: Atlas, point: Point, solver: OrbitSolver) -> bool:
    """Whether the branch that leaves a point for this solver has been drawn from its other end."""
    rows = atlas.arrivals[point.kind]
    if (i := point.invader) is not None:
        side = solver.dynamics.sides[i] * solver.present[i]
        rows = [row for row in atlas.arrivals["cycle-transcritical"] if side * row.high[i] > 0]
    return any(_point_beside(atlas, row, point.kind) is point for row in rows)


def _point_beside(atlas: Atlas, row: Row, kind: Kind) -> Point | None:
    """The point at which a side branch with this last row is born."""
    period = row.period / 2 if kind == "period-doubling" else row.period
    swings = row.high - row.low
    relative = swings / atlas.dynamics.scale
    moving = relative > _STILL * relative.max()

    def distance(point: Point) -> float:
        along = float(np.ptp(atlas.axis.fraction([point.values[0], row.value])))
        longer = abs((point.period or 0.0) / period - 1)
        shared = moving & point.present
        higher = np.abs(point.state - row.high)[shared] / swings[shared]
        return float(max(along / _BESIDE_PLACE, higher.max(initial=longer) / _BESIDE_SHAPE))

    nearest = min((p for p in atlas.points if p.kind == kind), key=distance, default=None)
    return nearest if nearest and distance(nearest) < 1 else None
