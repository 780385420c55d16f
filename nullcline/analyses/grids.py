"""A result that names an outcome for every cell of a grid."""

import numpy as np
from numpy.typing import NDArray

from nullcline.analyses.result import Json, ScenarioResult
from nullcline.analyses.tables import Table
from nullcline.models.model import Scenario
from nullcline.solver.kernels.base import Floats
from nullcline.solver.structure.restriction import Restriction

MAX_SIZE = 1000


class OutcomeGrid(ScenarioResult):
    """`axes` holds the cells' centres across and up, by name. `cells[row, column]` is an index
    into `outcomes`, or -1 where there is none."""

    def __init__(
        self,
        scenario: Scenario,
        restriction: Restriction,
        axes: dict[str, Floats],
        cells: NDArray[np.int16],
        outcomes: list[str],
    ) -> None:
        super().__init__(scenario, restriction)
        self.axes, self.cells, self.outcomes = axes, cells, outcomes

    def to_dict(self) -> Json:
        axes = {name: values.tolist() for name, values in self.axes.items()}
        return {"axes": axes, "outcomes": self.outcomes, "cells": self.cells.tolist()}

    def _records(self) -> Table:
        xs, ys = (values.ravel().tolist() for values in np.meshgrid(*self.axes.values()))
        names = [self.outcomes[k] if k >= 0 else None for k in self.cells.flat]
        return Table([*self.axes, "outcome"], list(zip(xs, ys, names, strict=True)))

    def _summary(self) -> Table:
        areas = np.bincount(self.cells[self.cells >= 0], minlength=len(self.outcomes))
        rows = [
            [name, f"{100 * area / self.cells.size:.3g} %"]
            for name, area in zip(self.outcomes, areas.tolist(), strict=True)
            if area
        ]
        return Table(["outcome", "area"], rows, "No cell has an outcome.")

    def _notes(self) -> list[str]:
        ranges = (f"{n} from {xs[0]:.4g} to {xs[-1]:.4g}" for n, xs in self.axes.items())
        return [f"{len(self.cells)} by {len(self.cells)} cells, with {' and '.join(ranges)}."]
