"""What figures, claims and lesson steps share: a scenario, and the picture that shows it."""

from typing import Literal

from nullcline.models.schema import Setting, Table

ChartPanel = Literal["chart-0", "chart-1", "chart-2", "chart-3"]
Plot = Literal[
    "time-series",
    "phase-portrait",
    "bifurcation",
    "regime-map",
    ChartPanel,
    "mu-star",
    "sigma",
    "jacobian",
    "eigenvalues",
    "trace-determinant",
    "ramp",
    "ensemble",
    "extinction",
    "cloud",
    "risk",
]


class Situation(Table):
    """A variant, with the settings of a link."""

    variant: str = ""
    settings: dict[str, Setting] = {}


class Picture(Situation):
    # The plot that is large, and the smaller ones beside it if not the usual ones.
    plot: Plot | None = None
    beside: tuple[Plot, ...] | None = None
    # These stand first among the sliders, and alone in a presentation.
    sliders: tuple[str, ...] = ()
    # What the words point at, which must be in view. docs/own-papers.md lists the choices.
    shows: tuple[str, ...] = ()
