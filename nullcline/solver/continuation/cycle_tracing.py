"""Tracing one branch of cycles: its steps, the special points between them, and its end.

Collocation follows the branch (`cycle_stepping`) until `cycle_endings` sees an end, or it runs
along a branch that is already drawn. Its points come from `cycle_points`, and `cycle_fates` says
what the cycle becomes. When its share of the work is spent, it is drawn as far as it got.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from nullcline.solver.continuation import cycle_endings as endings
from nullcline.solver.continuation.cycle_atlas import Atlas
from nullcline.solver.continuation.cycle_fates import UNFINISHED, Fates
from nullcline.solver.continuation.cycle_points import Event, events, is_vertical
from nullcline.solver.continuation.cycle_rows import Row, event_row, is_visible, orbit_row
from nullcline.solver.continuation.cycle_stepping import (
    End,
    Step,
    follow,
)
from nullcline.solver.continuation.homoclinic import infinite_period_point, singular_limit
from nullcline.solver.continuation.points import Point
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver

# A branch is compared with those already drawn after so many steps, and then after every so many.
# Its own latest steps are left out.
_FIRST_CHECK, _CHECK_EVERY, _OWN_LATEST = 3, 10, 3


@dataclass(frozen=True)
class Junction:
    """A special point at which other branches may leave."""

    point: Point
    solver: OrbitSolver
    event: Event
    doublings: int  # between the first branch of its cascade and its own
    work: float  # that its own branch took

    @property
    def period(self) -> float:
        """Of the cycles that leave."""
        return self.event.step.orbit.period * (2 if self.point.kind == "period-doubling" else 1)


class Tracer:
    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.budget, self.fates = atlas, atlas.budget, Fates(atlas)
        self.junctions: list[Junction] = []

    def both_ways(self, solver: OrbitSolver, first: Step) -> None:
        ahead, end = self.one_way(solver, first)
        back = replace(first, heading=-first.heading)
        behind = [] if end is End.CLOSED else self.one_way(solver, back)[0]
        self.atlas.add_branch(behind[:0:-1] + (ahead or behind[:1]), solver.present)

    def one_way(
        self, solver: OrbitSolver, first: Step, doublings: int = 0
    ) -> tuple[list[Row], End]:
        """The rows from a first step to the end; none if the branch is already drawn."""
        homoclinic_point = partial(infinite_period_point, solver, self.atlas.equilibrium_points)
        left = self.budget.left
        with self.atlas.allowance() as solver.budget:
            ending = partial(self._ending, solver)
            steps, lengths, end = follow(solver, first, homoclinic_point, ending)
        solver.budget = self.budget
        if end is End.HALVED:
            endings.stop_short_of_halving(solver, steps, lengths)
        while end is End.KNOWN and len(steps) > 1 and self._is_known(solver, steps[:-1]):
            steps.pop()
        if end is End.KNOWN and len(steps) < _FIRST_CHECK:
            return [], end
        self.atlas.add_path(solver, steps)
        if end is not End.RANGE and len(steps) > 1 and endings.is_family(solver, steps):
            rows = [replace(orbit_row(solver, step), growth=0.0) for step in steps]
            self.fates.note_family(rows[0].value)
            return rows, End.FAMILY
        loop = homoclinic_point(steps) if end in (*UNFINISHED, End.SPENT) else None
        rows, special = self._rows(solver, steps, lengths, loop is not None)
        work = left - self.budget.left
        self.junctions += [Junction(p, solver, event, doublings, work) for p, event in special]
        if loop:
            if self.atlas.add_point(loop, rows[-1].high - rows[-1].low):
                self.atlas.homoclinic_orbits.append(
                    (loop, self.atlas.plain(solver, steps[-1].orbit))
                )
            rows.append(replace(rows[-1], value=loop.values[0]))
        elif end is End.CLOSED:
            rows[-1] = rows[0]
        else:
            self.fates.finish(solver, steps, rows, end)
        return rows, end

    def _ending(self, solver: OrbitSolver, steps: list[Step]) -> End | None:
        def is_homoclinic(steps: list[Step]) -> Point | None:
            known = solver, self.atlas.equilibrium_points, steps
            return infinite_period_point(*known) or singular_limit(*known)

        if end := endings.ending(solver, is_homoclinic, steps):
            return end
        due = len(steps) % _CHECK_EVERY == _FIRST_CHECK
        return End.KNOWN if due and self._is_known(solver, steps) else None

    def _is_known(self, solver: OrbitSolver, steps: Sequence[Step]) -> bool:
        own = () if is_vertical(solver, steps[-1]) else steps[:-_OWN_LATEST]
        return self.atlas.has(solver, steps[-1].orbit, own)

    def _rows(
        self, solver: OrbitSolver, steps: list[Step], lengths: list[float], homoclinic: bool
    ) -> tuple[list[Row], list[tuple[Point, Event]]]:
        """Of the steps and of what lies between them; and the special points that are new."""
        # Beyond the plane, the multipliers of an orbit that rests at a saddle are rounding.
        trusted = len(steps) - 1
        if homoclinic and solver.free.size > 2:
            while trusted and is_vertical(solver, steps[trusted]):
                trusted -= 1
        rows, special, new = [orbit_row(solver, steps[0])], [], []
        with self.atlas.allowance() as solver.budget:
            for k, step in enumerate(steps[1 : trusted + 1]):
                for event in [] if solver.budget.spent else events(solver, steps, k, lengths[k]):
                    special.append((len(rows), event))
                    rows.append(event_row(solver, event))
                rows.append(orbit_row(solver, step))
        solver.budget, growth = self.budget, rows[-1].growth
        for k, event in special:
            row, orbit = rows[k], event.step.orbit
            if event.trunk:  # it goes on where the side branch does not
                self.atlas.arrivals["cycle-pitchfork"].append(row)
                self.atlas.leads.append((solver, orbit))
            elif event.family:
                self.fates.note_family(row.value)
            elif event.kind:
                place = event.kind, (row.value,), row.high, solver.present
                point = Point(*place, is_visible(rows, k), "", row.period, event.invader)
                if self.atlas.add_point(point, row.high - row.low):
                    self.atlas.special_orbits.append((point, self.atlas.plain(solver, orbit)))
                    new.append((point, event))
        rows += [replace(orbit_row(solver, step), growth=growth) for step in steps[trusted + 1 :]]
        return rows, new
