"""Results about a reduced model, put back in the variables of the whole."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from nullcline.models.model import System
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.bifurcation_curves import Curve
from nullcline.solver.continuation.cycle_branches import CycleBranch
from nullcline.solver.continuation.equilibrium_branches import Branch
from nullcline.solver.continuation.points import Point
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.long_run.cycles import Cycle
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.phase_space.equilibria import Equilibrium

# A remainder below this fraction of the other variables is rounding, and is 0.
ROUNDING = 1e-11
# A fixed variable's bounds on a motion come from so many samples, of so many irregular swings.
SAMPLES, SWINGS = 20_000, 100

Motion = TypeVar("Motion", bound=LimitSet)


class Lift:
    """`varied` names the parameters whose values the results carry."""

    def __init__(
        self, whole: System, part: System, varied: Sequence[str], absent: Sequence[str] = ()
    ) -> None:
        names = list(whole.model.variables)
        self._dynamics, self._varied, self._factored = (
            Dynamics(part),
            varied,
            Dynamics(whole).factored,
        )
        self._kept = np.array([name in part.model.variables for name in names])
        self._absent = np.array([name in absent for name in names])
        self._fixed = tuple(name for name in names if name not in part.model.variables)

    def states(self, states: Floats, values: Floats | None = None) -> Floats:
        """Rows of states, each with a row of the varied parameters' `values`."""
        whole = np.empty((len(states), self._kept.size))
        rest = self._dynamics.evaluate(self._fixed, states, self._columns(values))
        noise = ROUNDING * np.abs(states).max(axis=1, keepdims=True)
        whole[:, self._kept], whole[:, ~self._kept] = (
            states,
            np.where(np.abs(rest) < noise, 0.0, rest),
        )
        return whole

    def present(self, present: Flags, peaks: Floats | None = None) -> Flags:
        whole = ~self._absent if peaks is None else ~self._factored | (peaks != 0)
        whole[self._kept] = present
        return whole

    def equilibrium(self, found: Equilibrium) -> Equilibrium:
        """Its eigenvalues stay those within the level."""
        state = self.states(found.state[None])[0]
        return replace(found, state=state, present=self.present(found.present, state))

    def limit_set(self, found: Motion, values: Floats | None = None) -> Motion:
        if not found.state.size:
            return found
        path = self._path(found, values)
        path = self.states(path, None if values is None else np.tile(values, (len(path), 1)))
        low, high = np.nanmin(path, axis=0), np.nanmax(path, axis=0)
        low[self._kept], high[self._kept] = found.low, found.high
        lifted = replace(
            found,
            present=self.present(found.present, np.maximum(high, -low)),
            state=path[0],
            low=low,
            high=high,
            equilibrium=found.equilibrium and self.equilibrium(found.equilibrium),
        )
        if isinstance(lifted, Cycle):
            return replace(lifted, closed_curve=self.states(lifted.closed_curve), orbit=None)
        return lifted

    def points(
        self, points: Sequence[Point], bounds: Sequence[CycleBranch] = ()
    ) -> tuple[Point, ...]:
        """A point of a cycle holds its peaks, which are taken from the lifted branches."""
        lifted = []
        for point in points:
            state, values = point.state[None], np.array([point.values])
            on = [b.high[k] for b in bounds for k in np.flatnonzero(b.values == point.values[0])]
            peaks = [row for row in on if np.array_equal(row[self._kept], point.state)]
            if peaks or self._dynamics.admits(state, self._columns(values))[0]:
                whole = peaks[0] if peaks else self.states(state, values)[0]
                invader = (
                    None
                    if point.invader is None
                    else int(np.flatnonzero(self._kept)[point.invader])
                )
                lifted.append(
                    replace(
                        point, state=whole, present=self.present(point.present), invader=invader
                    )
                )
        return tuple(lifted)

    def branches(self, branch: Branch) -> Iterator[Branch]:
        values = branch.values[:, None]
        states = self.states(branch.states, values)
        for run in self._admitted(branch.states, values):
            yield replace(
                branch,
                values=branch.values[run],
                states=states[run],
                present=self.present(branch.present, np.abs(states[run]).max(axis=0)),
                stability=branch.stability[run.start : run.stop - 1],
            )

    def cycle_branch(self, branch: CycleBranch) -> CycleBranch:
        pairs = zip(branch.curves, branch.values, strict=True)
        curves = [self.states(curve, np.full((len(curve), 1), value)) for curve, value in pairs]
        low, high = (
            np.array([end(curve, axis=0) for curve in curves]) for end in (np.nanmin, np.nanmax)
        )
        low[:, self._kept], high[:, self._kept] = branch.low, branch.high
        return replace(branch, low=low, high=high, present=self.present(branch.present), curves=())

    def curves(self, curve: Curve) -> Iterator[Curve]:
        states = self.states(curve.states, curve.values)
        # A curve of cycles holds their peaks, which need not meet the constraints together.
        of_cycles = curve.kind in ("cycle-fold", "period-doubling")
        for run in [slice(None)] if of_cycles else self._admitted(curve.states, curve.values):
            yield Curve(curve.kind, curve.values[run], states[run], curve.visible[run])

    def _columns(self, values: Floats | None) -> Mapping[str, Floats]:
        return {} if values is None else dict(zip(self._varied, values.T, strict=True))

    def _admitted(self, states: Floats, values: Floats) -> list[slice]:
        inside = self._dynamics.admits(states, self._columns(values))
        edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
        return [slice(begin, end) for begin, end in edges.tolist() if end - begin > 1]

    def _path(self, found: LimitSet, values: Floats | None) -> Floats:
        """States all along it, its own first."""
        path = [found.state[None]]
        if isinstance(found, Cycle):
            path.append(found.closed_curve)
        if found.period and not (isinstance(found, Cycle) and found.stability > 0):
            system = self._dynamics.system
            system = (
                system
                if values is None
                else system.with_values(dict(zip(self._varied, values, strict=True)))
            )
            span = found.period * (1 if found.kind == "cycle" else SWINGS)
            times, forced = np.linspace(0, span, SAMPLES), found.forcing_periods > 0
            path.append(
                integrate(
                    Dynamics(system), found.state, span, at=times, running_clock=forced
                ).states
            )
        elif found.kind == "irregular":  # a heteroclinic cycle passes each variable's peak alone
            path.append(np.where(np.eye(found.state.size, dtype=bool), found.high, found.low))
            path.append(found.low[None])
        return np.vstack(path)
