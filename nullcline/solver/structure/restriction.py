"""A scenario's system on the invariant set in which its start lies, and the analyses of that.

The set is the region that `signs` proves invariant, on the level of each total that `conservation`
finds. Pages, the API and claims ask here; the analyses below know nothing of it. Results are in
the model's own variables. Where no structure is found, they are those of the system as it stands.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from nullcline.models.model import Scenario, System
from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.bifurcation_curves import CurveDiagram, local_curves
from nullcline.solver.continuation.cycle_branches import CycleDiagram, cycle_diagram
from nullcline.solver.continuation.cycle_curves import cycle_curves
from nullcline.solver.continuation.equilibrium_branches import (
    CONTINUUM,
    EquilibriumDiagram,
    equilibrium_diagram,
)
from nullcline.solver.continuation.homoclinic_curves import homoclinic_curves
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.attractors import (
    AttractorSearch,
    attracts,
    find_attractors,
    omega_limit,
    same,
)
from nullcline.solver.long_run.basins import Basins, basins
from nullcline.solver.long_run.finder import equilibria_for_run
from nullcline.solver.long_run.forcing import forced_attractors, forced_limit_set
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.long_run.orbit_diagram import orbit_diagram
from nullcline.solver.long_run.regimes import RegimeMap, regime_map
from nullcline.solver.phase_space.equilibria import Equilibrium, equilibria
from nullcline.solver.phase_space.large_models import left_out
from nullcline.solver.phase_space.plane import Plane
from nullcline.solver.structure.conservation import Total, conserved_totals, may_conserve
from nullcline.solver.structure.final_states import final_states
from nullcline.solver.structure.lifting import Lift
from nullcline.solver.structure.reduction import reduced
from nullcline.solver.structure.samples import is_odd_in, sample_states
from nullcline.solver.structure.scales import with_fitted_scale
from nullcline.solver.structure.signs import non_negative

# A window that reaches further below 0 than this fraction of its size is meant to show that side.
NEGATIVE_MARGIN = 0.1


class Restriction:
    """At one `time`; and with `axes`, valid all along them, wherever their sliders stand.

    `system` is what is analysed. `inferred` names the variables that stay non-negative without
    being declared so. `absent` names those of `leave_out` that are populations, start at 0 and
    stay there: the rest is analysed without them.
    """

    def __init__(
        self,
        scenario: Scenario,
        time: float = 0.0,
        axes: Sequence[Axis] = (),
        keep: Sequence[int] = (),
        whole_space: bool = False,
        leave_out: Collection[str] = (),
    ) -> None:
        self.scenario, self.model, self.axes = scenario, scenario.model, tuple(axes)
        self.whole = scenario.frozen_at(time).with_values({a.name: a.low for a in axes})
        dynamics, names = Dynamics(self.whole), list(self.model.variables)
        self.inferred = non_negative(dynamics, scenario.start, axes)
        self.forcing_period = dynamics.forcing_period
        positive = dynamics.population | [name in self.inferred for name in names]
        zeros = [i for i, n in enumerate(names) if n in leave_out and scenario.start[i] == 0]
        self.totals: tuple[Total, ...] = ()
        # A page needs these equilibria anyway, and they spare most frames the search for totals.
        if axes or zeros or self.inferred or may_conserve(equilibria(self.whole)):
            with np.errstate(all="ignore"):
                states = sample_states(dynamics, positive)
                self.totals = conserved_totals(dynamics, states, axes, [*keep, *zeros])
                mirrored = self._mirrored(states) if axes or zeros else ()
            if axes:  # a diagram shows a mirror image too, as of a pitchfork's branch
                self.inferred = tuple(name for name in self.inferred if name not in mirrored)
            fixed = [total.fixes for total in self.totals]
            stays = dynamics.factored & positive
            zeros = [i for i in zeros if stays[i] and i not in fixed and names[i] not in mirrored]
        if len(zeros) + len(self.totals) >= len(names):  # nothing would be left to analyse
            zeros = []
        self.absent = tuple(names[i] for i in zeros)
        if whole_space:
            self.inferred = ()
        varied = [axis.name for axis in axes]
        held = self.totals + tuple(Total(i, tuple(np.eye(len(names))[i].tolist())) for i in zeros)
        part = reduced(self.whole, scenario.start, self.inferred, held, varied)
        self.system = with_fitted_scale(part, axes)
        self._kept = [names.index(name) for name in part.model.variables]
        self._start = tuple(scenario.start[i] for i in self._kept)
        self._others: dict[tuple[tuple[int, int], bool], Restriction] = {}
        self._lift = Lift(self.whole, self.system, varied, self.absent) if held else None

    @property
    def populations(self) -> set[str]:
        return {n for n, v in self.model.variables.items() if v.is_population} | set(self.inferred)

    @property
    def left_out(self) -> str:
        """What a search of so large a model cannot cover. Empty for most."""
        return left_out(self.system)

    @property
    def key(self) -> object:
        """All that an analysis takes from the scenario's start, short of following its run."""
        has_continuum = not all(e.isolated for e in equilibria(self.system))
        signs = [x >= 0 for x in self.scenario.start]
        return self.scenario.start if self.totals or has_continuum else signs

    def equilibria(self) -> tuple[Equilibrium, ...]:
        found = equilibria_for_run(self.system, self._start)
        return tuple(map(self._lift.equilibrium, found)) if self._lift else found

    def negative_equilibria(self) -> tuple[Equilibrium, ...]:
        """Those beyond the region that was inferred."""
        if not self.inferred:
            return ()
        columns = [list(self.model.variables).index(name) for name in self.inferred]
        everywhere = Restriction(
            self.scenario, self.whole.time, (), (), True, self.absent
        ).equilibria()
        return tuple(e for e in everywhere if (e.state[columns] < 0).any())

    def long_run(self, forced: bool = False) -> tuple[AttractorSearch, LimitSet]:
        """The attractors, and where the scenario's own run ends, which is among them if it
        attracts. `forced` lets the clock of a periodically forced system run."""
        start = self._start
        if forced:
            system = replace(self.system, time=0.0)
            search, own = forced_attractors(system), forced_limit_set(system, start)
        else:
            search, own = find_attractors(self.system), omega_limit(self.system, start)
        everyone = all(
            x or not on for x, on in zip(start, Dynamics(self.system).factored, strict=True)
        )
        # A start may simply lie on a neutral equilibrium.
        proven = own.equilibrium is None or own.equilibrium.stable
        if (
            everyone
            and proven
            and attracts(own)
            and not any(same(own, other) for other in search.attractors)
        ):
            search = replace(search, attractors=(*search.attractors, own))
        if (lift := self._lift) is None:
            return search, own
        attractors = tuple(map(lift.limit_set, search.attractors))
        repelling = tuple(map(lift.limit_set, search.unstable_cycles))
        return replace(search, attractors=attractors, unstable_cycles=repelling), lift.limit_set(
            own
        )

    def own_limit_set(self) -> LimitSet:
        """As in `long_run`, without the search."""
        own = omega_limit(self.system, self._start)
        return self._lift.limit_set(own) if self._lift else own

    def equilibrium_diagram(self) -> EquilibriumDiagram:
        found = equilibrium_diagram(self.system, self.axes[0])
        if CONTINUUM in found.problems:
            found = self._with_final_states(found)
        if (lift := self._lift) is None:
            return found
        branches = tuple(piece for branch in found.branches for piece in lift.branches(branch))
        return replace(found, branches=branches, points=lift.points(found.points))

    def cycle_diagram(self) -> CycleDiagram:
        if (lift := self._lift) is None:
            return cycle_diagram(self.system, self.axes[0])
        found = cycle_diagram(self.system, self.axes[0], curves=True)
        branches = tuple(map(lift.cycle_branch, found.branches))
        irregular = tuple(
            (x, lift.limit_set(motion, np.array([x]))) for x, motion in found.irregular
        )
        return replace(
            found,
            branches=branches,
            points=lift.points(found.points, branches),
            irregular=irregular,
        )

    def orbit_diagram(self) -> list[tuple[Floats, Floats]]:
        """Where motion is irregular: for each variable, the parameter's values and the maxima."""
        met = cycle_diagram(self.system, self.axes[0], curves=bool(self._lift)).irregular
        seeds = tuple((x, tuple(m.state.tolist()), m.period) for x, m in met if m.period)
        if not seeds:
            return []
        return orbit_diagram(self.system, self.axes[0], seeds, tuple(self.model.variables))

    def local_curves(self) -> CurveDiagram:
        return self._lifted_curves(local_curves(self.system, (self.axes[0], self.axes[1])))

    def global_curves(self) -> list[CurveDiagram]:
        """Of homoclinic orbits and of cycles."""
        axes = (self.axes[0], self.axes[1])
        return [
            self._lifted_curves(curves(self.system, axes))
            for curves in (homoclinic_curves, cycle_curves)
        ]

    def regime_map(self, size: int) -> RegimeMap:
        found = regime_map(self.system, self.axes[0], self.axes[1], size)
        if (lift := self._lift) is None:
            return found
        regimes = tuple(
            tuple(
                o._replace(present=tuple(lift.present(np.array(o.present)).tolist()))
                if o.present
                else o
                for o in regime
            )
            for regime in found.regimes
        )
        return replace(found, regimes=regimes)

    def reaches_beyond(self, plane: Plane) -> bool:
        """Whether its window shows the negative side of a variable that stays non-negative."""
        names, pair = list(self.model.variables), (plane.across, plane.up)
        return any(
            names[i] in self.inferred and low < -NEGATIVE_MARGIN * (high - low)
            for i, (low, high) in zip(pair, plane.window, strict=True)
        )

    def in_plane(self, plane: Plane) -> tuple[System, Plane]:
        """The system whose nullclines and arrows belong in a plane, and the plane in its variables.

        Variables outside the plane make up the totals. If there are too few, none is held.
        """
        if not (self._lift or self.inferred):
            return self.system, plane
        system, _, plane = self._in_plane(plane)
        return system, plane

    def basins(self, plane: Plane, size: int) -> Basins:
        system, lift, plane = self._in_plane(plane)
        found = basins(system, plane, size)
        return (
            replace(found, limit_sets=tuple(map(lift.limit_set, found.limit_sets)))
            if lift
            else found
        )

    def _with_final_states(self, found: EquilibriumDiagram) -> EquilibriumDiagram:
        weights = tuple(tuple(total.weights[i] for i in self._kept) for total in self.totals)
        branches, points = final_states(self.system, self.axes[0], self._start, weights)
        if not branches:
            return found
        return replace(
            found,
            branches=found.branches + branches,
            points=tuple(sorted(found.points + points, key=lambda point: point.values)),
            problems=tuple(problem for problem in found.problems if problem != CONTINUUM),
            notes=("The equilibria form a continuum, so the diagram shows where this start ends.",),
        )

    def _in_plane(self, plane: Plane) -> tuple[System, Lift | None, Plane]:
        own, pair, beyond = self, (plane.across, plane.up), self.reaches_beyond(plane)
        if beyond or not set(pair) <= set(self._kept):
            if (pair, beyond) not in self._others:
                self._others[pair, beyond] = Restriction(
                    self.scenario, self.whole.time, (), pair, beyond, self.absent
                )
            own = self._others[pair, beyond]
        if not set(pair) <= set(own._kept):
            return reduced(self.whole, (), own.inferred, (), ()), None, plane
        through = tuple(plane.through[i] for i in own._kept)
        across, up = map(own._kept.index, pair)
        return own.system, own._lift, Plane(across, up, plane.window, through)

    def _lifted_curves(self, found: CurveDiagram) -> CurveDiagram:
        if (lift := self._lift) is None:
            return found
        curves = tuple(piece for curve in found.curves for piece in lift.curves(curve))
        return replace(found, curves=curves, points=lift.points(found.points))

    def _mirrored(self, states: Floats) -> list[str]:
        """The inferred variables whose negative side mirrors the positive."""
        dynamics = Dynamics(self.whole.with_values({a.name: a.high for a in self.axes}))
        return [
            name
            for i, name in enumerate(self.model.variables)
            if name in self.inferred and dynamics.factored[i] and is_odd_in(dynamics, states, i)
        ]
