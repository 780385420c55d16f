"""What a cycle becomes where collocation follows its branch no further.

The possible ends are those of `cycle_endings`. Simulation takes over an attracting cycle that is
not over. The end is then a point (Hopf, homoclinic, period doubling); or a note (the cycles grow
without bound, or are closed orbits, or their period passes all that can be computed); or else a
problem, which says where and why the branch was given up. That cycles grow without bound is an
extrapolation, from a parameter that slows down while their size gains several orders of magnitude.
"""

from dataclasses import replace

import numpy as np

from nullcline.solver.continuation import cycle_endings as endings
from nullcline.solver.continuation.cycle_atlas import Atlas
from nullcline.solver.continuation.cycle_rows import Row, hopf_row
from nullcline.solver.continuation.cycle_simulation import BRACKET, follow_by_simulation
from nullcline.solver.continuation.cycle_stepping import (
    MAX_FRACTION_STEP,
    MAX_STEPS,
    End,
    Step,
)
from nullcline.solver.continuation.homoclinic import (
    LOOP_BRACKET,
    loop_through,
    simulated_loop,
    singular_limit,
)
from nullcline.solver.continuation.points import Point
from nullcline.solver.kernels.base import Flags
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.phase_space.orbit_mesh import Orbit
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver

# A branch that shrinks away ends at a Hopf point within so many of its last amplitudes.
_HOPF_REACH = 25.0
# A variable that is given up at this multiple of its scale, and is diverging, is unbounded.
_LARGE = 100.0
# A period of this multiple of the branch's shortest is beyond what simulation can be asked for.
_ASTRONOMICAL = 1e12
# A simulated cycle ends on an equilibrium's special point within so many brackets of its end.
_BRACKETS = 3.0
# The way in which a branch was going is read from so many of its last rows.
_TREND_ROWS = 10

UNFINISHED = {
    End.STALLED: "Newton's method no longer converges",
    End.TOO_MANY_STEPS: f"it needs more than {MAX_STEPS} steps",
    End.INFINITE_PERIOD: "its period grows too long to follow",
}
_AT_JUMP = "it meets a jump in the equations"


class Fates:
    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.axis = atlas, atlas.axis
        self.system, self.dynamics = atlas.dynamics.system, atlas.dynamics
        self.reached: list[Point] = []  # Hopf points
        # The last rows of branches that grow without bound.
        self._unbounded: list[tuple[Row, Flags]] = []
        # The period beyond which a note says that no cycle is drawn.
        self._longest = np.inf

    def has_outgrown(self, cycle: LimitSet) -> bool:
        """Whether a cycle lies beyond the last drawn of a branch that grows without end."""
        return cycle.period > self._longest or any(
            np.array_equal(present, cycle.present)
            and cycle.period > last.period
            and np.abs(cycle.high).max() > np.abs(last.high).max()
            for last, present in self._unbounded
        )

    def note_family(self, value: float) -> None:
        where = self.atlas.place(value)
        self.atlas.notes.append(f"At {where} there are closed orbits of many sizes.")

    def finish(self, solver: OrbitSolver, steps: list[Step], rows: list[Row], end: End) -> None:
        """Add the rows beyond the last step, and say how the branch ends."""
        last = steps[-1]
        if end is End.HOPF:
            self._join_hopf(solver, last.orbit, rows)
        elif end is End.HALVED:
            self.atlas.arrivals["period-doubling"].append(rows[-1])
            self.atlas.leads.append((solver, last.orbit.first_part(2)))
        elif end is End.BOUNDARY:
            self.atlas.arrivals["cycle-transcritical"].append(rows[-1])
            gone = np.zeros_like(solver.present)
            gone[solver.free] = (
                endings.vanishing(solver, steps) & self.dynamics.factored[solver.free]
            )
            narrower = self.atlas.solver(solver.dynamics.sides, solver.present & ~gone)
            if narrower.free.size > 1:
                self.atlas.leads.append((narrower, narrower.adopted(last.orbit, solver)))
        elif end is End.NEGATIVE:
            column = solver.free[endings.is_negative(solver, last.orbit).argmax()]
            name = list(self.system.model.variables)[column]
            where = self.atlas.place(rows.pop().value)
            self.atlas.notes.append(f"By {where} the cycle takes {name} below zero.")
        elif end is End.TOO_DEEP:
            where = self.atlas.place(rows[-1].value)
            self.atlas.notes.append(f"Beyond {where} the cycle's troughs are too deep to compute.")
        elif end is End.RUNAWAY:
            self._note_unbounded(rows[-1], solver.present)
        elif end in UNFINISHED and (
            limit := singular_limit(solver, self.atlas.equilibrium_points, steps)
        ):
            where = self.atlas.place(limit.values[0])
            self.atlas.notes.append(f"The cycle's period grows without bound towards {where}.")
        elif end in UNFINISHED:
            attracts = last.floquet.within.real.max() < 0 and len(rows) > 1
            way = np.sign(rows[-1].value - rows[max(len(rows) - _TREND_ROWS, 0)].value)
            reason = _AT_JUMP if end is End.STALLED and solver.met_jump else UNFINISHED[end]
            self.simulate(solver, rows, float(way) * attracts, reason)

    def simulate(self, solver: OrbitSolver, rows: list[Row], way: float, reason: str) -> None:
        """Add the rows that simulation finds to one side, unless `way` is 0; and say the end."""
        beyond = None
        if way:
            with self.atlas.allowance() as budget:
                found = follow_by_simulation(
                    self.system, self.axis, rows, solver.present, way, budget
                )
            rows += found.rows
            if (beyond := found.beyond) is None:
                return
        if self._diverges(rows, beyond is not None and beyond.kind == "unbounded"):
            self._note_unbounded(rows[-1], solver.present)
        elif beyond is None or not self._explains(solver, rows, way, beyond):
            self._give_up(rows, reason)

    def _explains(self, solver: OrbitSolver, rows: list[Row], way: float, beyond: LimitSet) -> bool:
        """Whether a simulated cycle is lost to a long period. If so, its point or note is made."""
        last, fraction = rows[-1], float(self.axis.fraction(rows[-1].value))
        growth = last.period / min(row.period for row in rows)
        if growth > 2 and (point := self._point_on(last, fraction)):
            loop = loop_through(point, solver, last.growth < 0)
            self.atlas.add_point(loop, last.high - last.low)
            rows.append(replace(last, value=loop.values[0]))
            return True
        if growth > _ASTRONOMICAL and beyond.kind in ("cycle", "undecided"):
            self._longest, where = min(self._longest, last.period), self.atlas.place(last.value)
            self.atlas.notes.append(
                f"At {where} the cycle's period is {last.period:.0e}; longer ones are not drawn."
            )
            return True
        if self._is_at_loop(fraction):
            return True
        return beyond.kind == "equilibrium" and self._meets_saddle(solver, rows, way)

    def _give_up(self, rows: list[Row], reason: str) -> None:
        where, fraction = self.atlas.place(rows[-1].value), self.axis.fraction(rows[-1].value)
        if len(rows) == 1:
            self.atlas.problems.append(f"A cycle seen at {where} could not be confirmed.")
        elif min(fraction, 1 - fraction) > BRACKET:
            self.atlas.problems.append(f"A branch of cycles stops at {where}: {reason}.")

    def _is_at_loop(self, fraction: float) -> bool:
        """Whether another branch has ended on a loop just here. Cycles can lie to both sides."""
        loops = [point.values[0] for point in self.atlas.points if point.kind == "homoclinic"]
        return bool((np.abs(self.axis.fraction(loops) - fraction) < _BRACKETS * BRACKET).any())

    def _meets_saddle(self, solver: OrbitSolver, rows: list[Row], way: float) -> bool:
        """Close in on where a simulated cycle is lost, and note a homoclinic point if it is one."""
        with self.atlas.allowance() as budget:
            rows += follow_by_simulation(
                self.system, self.axis, rows, solver.present, way, budget, LOOP_BRACKET
            ).rows
        if loop := simulated_loop(self.dynamics, self.axis, rows, solver.present):
            self.atlas.add_point(loop, rows[-1].high - rows[-1].low)
        return loop is not None

    def _point_on(self, row: Row, fraction: float) -> Point | None:
        """A fold or a branch point of equilibria that appears within a cycle's bounds just here."""
        slack = MAX_FRACTION_STEP * (row.high - row.low)
        for point in self.atlas.equilibrium_points:
            near = abs(self.axis.fraction(point.values[0]) - fraction) < _BRACKETS * BRACKET
            inside = ((row.low - slack <= point.state) & (point.state <= row.high + slack)).all()
            if point.kind != "hopf" and near and inside:
                return point
        return None

    def _diverges(self, rows: list[Row], escapes: bool) -> bool:
        """Whether the last cycle is large, and still growing or next to orbits that escape."""
        sizes = np.array([np.maximum(-row.low, row.high) for row in rows]) / self.dynamics.scale
        largest = sizes[:, sizes[-1].argmax()].tolist()
        fractions = self.axis.fraction([row.value for row in rows]).tolist()
        return bool(largest[-1] > _LARGE and (escapes or endings.diverges(largest, fractions)))

    def _note_unbounded(self, last: Row, present: Flags) -> None:
        self._unbounded.append((last, present))
        sizes = np.maximum(-last.low, last.high)
        column = int((sizes / self.dynamics.scale).argmax())
        name = list(self.system.model.variables)[column]
        where = self.atlas.place(last.value)
        self.atlas.notes.append(
            f"The cycles grow without bound. They are drawn as far as {where}, "
            f"where {name} swings to a size of {sizes[column]:.0e}."
        )

    def _join_hopf(self, solver: OrbitSolver, orbit: Orbit, rows: list[Row]) -> None:
        def distance(hopf: Point) -> float:
            apart = np.abs(solver.to_nodes(hopf.state) / orbit.units - orbit.bounds[1]).max()
            along = abs(float(self.axis.fraction(hopf.values[0])) - orbit.fraction)
            return max(float(apart) / (_HOPF_REACH * orbit.amplitude), along / MAX_FRACTION_STEP)

        near = [
            point
            for point in self.atlas.equilibrium_points
            if point.kind == "hopf" and np.array_equal(point.present, solver.present)
        ]
        if near and distance(hopf := min(near, key=distance)) < 1:
            self.reached.append(hopf)
            rows.append(hopf_row(hopf))
        elif min(orbit.fraction, 1 - orbit.fraction) > MAX_FRACTION_STEP:
            where = self.atlas.place(rows[-1].value)
            self.atlas.problems.append(
                f"A branch of cycles shrinks away near {where}, where no Hopf point was found."
            )
