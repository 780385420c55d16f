"""The shape of a paper's `paper.toml`, version 1."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nullcline.models.papers.picture_schema import Picture, Situation
from nullcline.models.schema import Finite, Identifier, Setting, Table


class Mark(Table):
    """A few words at a place in a figure's plot, or at the tip of an arrow that starts there."""

    text: str
    at: tuple[Finite, Finite]
    to: tuple[Finite, Finite] | None = None


class Figure(Picture):
    """One of the paper's figures, as the settings of a link."""

    label: str
    # Figures that follow one another in a group share a small heading.
    group: str = ""
    caption: str = ""
    # A few words that tell it from the others in the list.
    title: str = ""
    # What the caption says, as conditions for the solver to confirm.
    facts: tuple[str, ...] = ()
    marks: tuple[Mark, ...] = ()
    # The menu of variants leads here, where a variant's defaults show little.
    opens_variant: bool = False


class Note(Situation):
    """A remark below the equations, or with a `title`, a part of the paper's argument."""

    text: str
    title: str = ""
    # Such as "dS/dt = -beta*g(U)*S + gamma*H". They are typeset, and never computed.
    equations: tuple[str, ...] = ()
    # The first row holds the headings.
    table: tuple[tuple[str, ...], ...] = ()
    facts: tuple[str, ...] = ()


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


class Shade(Table):
    """The part of a panel's horizontal axis where a condition holds."""

    label: str
    where: str


class Panel(Table):
    """`functions` and `surface` sweep `across` (and `up`); `runs` and `orbits` simulate."""

    kind: Literal["functions", "surface", "runs", "orbits"]
    title: str
    lines: Annotated[tuple[Line, ...], Field(min_length=1, max_length=8)]
    across: Sweep | None = None
    up: Sweep | None = None
    log: bool = False
    shades: Annotated[tuple[Shade, ...], Field(max_length=3)] = ()
    # The vertical range, where all of the lines would hide the part that matters.
    range: tuple[Finite, Finite] | None = None

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if self.kind in ("functions", "surface") and self.across is None:
            raise ValueError("this kind of panel needs 'across'")
        if self.shades and self.kind != "functions":
            raise ValueError("only a panel of functions can have shades")
        if self.range and not (
            self.range[0] < self.range[1] and (self.range[0] > 0 or not self.log)
        ):
            raise ValueError(
                "the range must run from low to high, and above 0 if it is logarithmic"
            )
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
    # What the caption says, at the defaults of each of the variants.
    facts: tuple[str, ...] = ()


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
    notes: tuple[str | Note, ...] = ()
    figures: tuple[Figure, ...] = ()
    charts: dict[str, Chart] = {}
    # The label of the figure whose phase portrait stands on the paper's card.
    cover: str = ""
    # Why a newcomer should begin with this paper's lesson. The home page says so.
    begin: str = ""
