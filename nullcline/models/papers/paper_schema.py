"""The shape of a paper's `paper.toml`, version 1."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nullcline.models.schema import Finite, Identifier, Setting, Table


class Figure(Table):
    """One of the paper's figures, as the settings of a link."""

    label: str
    # Figures that follow one another in a group share a small heading.
    group: str = ""
    caption: str = ""
    variant: str = ""
    settings: dict[str, Setting] = {}


class Line(Table):
    """One line of a chart. `settings` replace the page's values for this line alone."""

    label: str
    expression: str = ""
    settings: dict[Identifier, Setting] = {}
    # Run the system as it stands at this time, not as it changes.
    frozen_at: Finite | None = None
    dashed: bool = False


class Sweep(Table):
    """A variable or parameter along an axis."""

    name: Identifier
    range: tuple[Finite, Finite]
    label: str = ""


class Panel(Table):
    """`functions` and `surface` sweep `across` (and `up`); `runs` and `orbits` simulate."""

    kind: Literal["functions", "surface", "runs", "orbits"]
    title: str
    lines: Annotated[tuple[Line, ...], Field(min_length=1, max_length=8)]
    across: Sweep | None = None
    up: Sweep | None = None
    log: bool = False

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if self.kind in ("functions", "surface") and self.across is None:
            raise ValueError("this kind of panel needs 'across'")
        if self.kind == "surface" and self.up is None:
            raise ValueError("a surface needs 'up'")
        if self.kind != "orbits" and not all(line.expression for line in self.lines):
            raise ValueError("every line needs an expression")
        return self


class Chart(Table):
    """Plots beyond the three main ones."""

    title: str
    caption: str
    variants: tuple[str, ...]
    panels: Annotated[tuple[Panel, ...], Field(min_length=1, max_length=4)]


class PaperFile(Table):
    format: Literal[1]
    order: int = 100
    title: str
    short_title: str = ""
    question: str
    authors: str = ""
    citation: str = ""
    doi: str = ""
    # Shown above the plots, for what a reader must know before trusting them.
    caution: str = ""
    variants: Annotated[
        tuple[Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")], ...],
        Field(min_length=1),
    ]
    notes: tuple[str, ...] = ()
    figures: tuple[Figure, ...] = ()
    charts: dict[str, Chart] = {}
    # The label of the figure whose phase portrait stands on the paper's card.
    cover: str = ""
