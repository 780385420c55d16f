"""Every branch of periodic orbits over a parameter's range, with its bifurcations.

Branches start at Hopf points, and branch off at period doublings, branch points and invasions, as
in AUTO (Doedel, Keller and Kernévez, Int. J. Bifurcation and Chaos 1, 1991). The result is then
checked against simulation: at fixed places in the range, and wherever no attractor is known
between two special points. A cycle found there that lies on no stable branch starts one.

An unstable cycle that is joined to nothing else is missed. What could not be followed or
explained, or was left when the budget was spent, is named in `problems`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.budget import Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation import cycle_starts as starts
from nullcline.solver.continuation.cycle_atlas import OUT_OF_WORK, Atlas
from nullcline.solver.continuation.cycle_junctions import branch_off, join_halved
from nullcline.solver.continuation.cycle_rows import (
    CycleBranch,
    hopf_row,
    simulated_row,
)
from nullcline.solver.continuation.cycle_simulation import (
    SEARCH_WORK,
    STIFF,
    finder_at,
    motions,
    settle,
    start_on,
)
from nullcline.solver.continuation.cycle_tracing import Tracer
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.continuation.points import Point
from nullcline.solver.long_run.attractors import same
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.phase_space.orbit_mesh import Orbit
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver
from nullcline.solver.phase_space.stability import Stability

__all__ = ["CycleBranch", "CycleDiagram", "cycle_diagram"]

# Off round numbers, where models tend to degenerate.
SEED_FRACTIONS = (np.arange(10) + 0.4871) / 10
# So many of the widest gaps with no known attractor are simulated, of those this wide a fraction.
MAX_GAPS, NARROWEST_GAP = 6, 1e-3
# In a budget's units, for following branches. The simulations that check them have their own.
FOLLOWING_WORK = 1.8e6
# Of two cycles whose periods are within this factor, one that branches off a known branch is
# followed before one that simulation found: they may well be the same.
_PRECEDENCE = 1.5
# Offsets, as fractions of the range, at which a branch that another has run into is sought.
_LEAD_OFFSETS = (0.0, 2e-3, -2e-3)

_CLOSED_ORBITS = "Closed orbits of every size coexist here; none is drawn."


@dataclass(frozen=True)
class CycleDiagram:
    branches: tuple[CycleBranch, ...]
    points: tuple[Point, ...]
    # Motion that is neither steady nor periodic, where simulation met it.
    irregular: tuple[tuple[float, LimitSet], ...]
    problems: tuple[str, ...]
    # The last and longest orbit before each homoclinic point.
    homoclinic_orbits: tuple[tuple[Point, Orbit], ...] = ()
    # The orbit at each other point. Like those above, it suits an
    # `OrbitSolver(Dynamics(system).on_side_of(point.state), point.present, axis)`.
    special_orbits: tuple[tuple[Point, Orbit], ...] = ()
    # How branches truly end, where no point says so. Unlike `problems`, these are results.
    notes: tuple[str, ...] = ()


def cycle_diagram(system: System, axis: Axis, curves: bool = False) -> CycleDiagram:
    return _cycle_diagram(system.with_values({axis.name: axis.low}), axis, curves)


@cached
def _cycle_diagram(system: System, axis: Axis, curves: bool) -> CycleDiagram:
    if len(system.model.variables) < 2:
        return CycleDiagram((), (), (), ())
    search = _Search(system, axis)
    search.from_hopf_points()
    search.from_simulations(list(SEED_FRACTIONS))
    search.from_simulations(search.gaps())
    atlas = search.atlas
    join_halved(atlas)
    if OUT_OF_WORK not in atlas.problems and (values := atlas.unexplained()):
        where = atlas.place(values[0])
        atlas.problems.append(f"A cycle changes stability near {where}, for no reason found.")
    return CycleDiagram(
        tuple(b if curves else replace(b, curves=()) for b in atlas.branches),
        tuple(sorted(atlas.points, key=lambda point: point.values)),
        tuple(sorted(search.irregular, key=lambda pair: pair[0])),
        tuple(dict.fromkeys(atlas.problems)),
        tuple(atlas.homoclinic_orbits),
        tuple(atlas.special_orbits),
        tuple(dict.fromkeys(atlas.notes)),
    )


class _Search:
    def __init__(self, system: System, axis: Axis) -> None:
        self.system, self.axis, self.steady = system, axis, equilibrium_diagram(system, axis)
        self.atlas = Atlas(Dynamics(system), axis, self.steady.points, Budget(FOLLOWING_WORK))
        self.tracer, self.simulation = Tracer(self.atlas), Budget(SEARCH_WORK)
        self.irregular: list[tuple[float, LimitSet]] = []
        self.simulated: list[float] = []

    def from_hopf_points(self) -> None:
        tracer = self.tracer
        for hopf in self.steady.points:
            if (
                hopf.kind != "hopf"
                or any(hopf is p for p in tracer.fates.reached)
                or self.atlas.must_stop()
            ):
                continue
            solver = self.atlas.solver(hopf.state, hopf.present)
            if not solver.logarithmic.all():
                swings = np.zeros(hopf.state.size)
                swings[solver.free] = starts.expected_swings(solver, hopf) * solver.scale
                solver = solver.for_swings(hopf.state, swings)
            if (first := starts.leave_hopf(solver, hopf)) is None:
                where = self.atlas.place(hopf.values[0])
                self.atlas.problems.append(
                    f"No cycle could be started at the Hopf point at {where}."
                )
            elif 0 <= first.orbit.fraction <= 1:
                self.atlas.add_branch(
                    [hopf_row(hopf), *tracer.one_way(solver, first)[0]], hopf.present
                )

    def from_simulations(self, fractions: list[float]) -> None:
        found = [
            each
            for k, fraction in enumerate(fractions)
            for each in self._cycles_at(fraction, len(fractions) - k)
        ]
        # The shortest cycles come first: they are the simplest, and cost least.
        found.sort(key=lambda each: each[1].period)
        tracer = self.tracer
        while found or tracer.junctions or self.atlas.leads:
            tracer.junctions.sort(key=lambda junction: junction.period)
            shortest = tracer.junctions[0].period if tracer.junctions else np.inf
            if self.atlas.leads:
                self._from_lead(*self.atlas.leads.pop(0))
            elif found and _PRECEDENCE * found[0][1].period < shortest:
                self._from_cycle(*found.pop(0))
            else:
                branch_off(tracer, tracer.junctions.pop(0))

    def gaps(self) -> list[float]:
        """The middles of stretches between special points in which no attractor is known."""
        values = [p.values[0] for p in (*self.steady.points, *self.atlas.points) if p.visible]
        values += [value for branch in self.atlas.branches for value in branch.values[[0, -1]]]
        edges = np.unique(np.clip([0.0, 1.0, *self.axis.fraction(values)], 0, 1))
        gaps = [
            (high - low, (low + high) / 2)
            for low, high in pairwise(edges.tolist())
            if high - low > NARROWEST_GAP
            and not any(low < fraction < high for fraction in self.simulated)
            and not self._has_attractor(float(self.axis.value((low + high) / 2)))
        ]
        return [middle for _, middle in sorted(gaps, reverse=True)[:MAX_GAPS]]

    def _has_attractor(self, value: float) -> bool:
        paths = [(b.values, b.stability) for b in self.steady.branches]
        paths += [(b.values, b.stability) for b in self.atlas.branches]
        return any(
            (((values[1:] - value) * (values[:-1] - value) <= 0) & (stability < 0)).any()
            for values, stability in paths
        )

    def _cycles_at(self, fraction: float, searches: int) -> Iterator[tuple[float, LimitSet]]:
        """Those that the first of so many searches finds. Irregular motion is noted."""
        self.simulated.append(fraction)
        finder = finder_at(self.system, self.axis, fraction, self.simulation)
        spiky = any(b.periods.max() > STIFF * b.periods.min() for b in self.atlas.branches)
        for found in motions(finder, searches, self.simulation, spiky):
            if found.kind == "irregular":
                self.irregular.append((float(self.axis.value(fraction)), found))
            elif found.detail == "closed":
                self.atlas.notes.append(_CLOSED_ORBITS)
            else:
                yield fraction, found
        if self.simulation.spent:
            self.atlas.problems.append(OUT_OF_WORK)

    def _from_cycle(self, fraction: float, cycle: LimitSet) -> None:
        value, atlas, tracer = float(self.axis.value(fraction)), self.atlas, self.tracer
        if atlas.shows(value, cycle) or tracer.fates.has_outgrown(cycle) or self.atlas.must_stop():
            return
        rows, solver = [simulated_row(value, cycle)], self.atlas.solver(cycle.state, cycle.present)
        if not (cycle.winding or atlas.dynamics.has_jumps):
            here = Dynamics(self.system.with_values({self.axis.name: value}))
            fixed = OrbitSolver(here.on_side_of(cycle.state), cycle.present, budget=atlas.budget)
            guess = fixed.from_motion(start_on(rows[0], cycle.present), cycle.period)
            if guess and (orbit := fixed.polish(guess)):
                stability = fixed.floquet(orbit).stability
                if stability is Stability.NEUTRAL:
                    atlas.notes.append(_CLOSED_ORBITS)
                # An orbit only passes an unstable cycle.
                if stability >= 0 or self._from_solved(solver, orbit.placed(fraction)):
                    return
        # From a start on the cycle itself, no transient is counted into its period.
        finder = finder_at(self.system, self.axis, fraction, atlas.budget)
        again = settle(finder, start_on(rows[0], cycle.present), atlas.budget)
        if again.kind == "cycle" and same(again, cycle):
            if atlas.shows(value, again):
                return
            rows = [simulated_row(value, again)]
        for way in (-1.0, 1.0):
            rows.reverse()
            tracer.fates.simulate(solver, rows, way, "simulation finds it no further")
        atlas.add_branch(rows, cycle.present)

    def _from_solved(self, solver: OrbitSolver, orbit: Orbit) -> bool:
        other = solver.suited_to(orbit)
        followed = other is not solver and self._from_orbit(other, other.adopted(orbit, solver))
        return followed or self._from_orbit(solver, orbit)

    def _from_orbit(self, solver: OrbitSolver, orbit: Orbit) -> bool:
        """Whether there is a branch through it, new or not."""
        orbit = orbit.in_units(solver.units_for(orbit.swings * orbit.units))
        if (first := starts.start_at(solver, orbit)) is None:
            return False
        if not self.atlas.has(solver, first.orbit):
            self.tracer.both_ways(solver, first)
        return True

    def _from_lead(self, solver: OrbitSolver, guess: Orbit) -> None:
        for offset in () if self.atlas.must_stop() else _LEAD_OFFSETS:
            fraction = guess.fraction + offset
            orbit = solver.polish(guess.placed(fraction)) if 0 < fraction < 1 else None
            if orbit and not self.atlas.has(solver, orbit):
                self._from_orbit(solver, orbit)
                return
