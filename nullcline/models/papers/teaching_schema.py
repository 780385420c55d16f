"""The shapes of a paper's `claims.toml` and `lesson.toml`, version 1.

Their conditions are written in measures, which docs/own-papers.md lists.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nullcline.models.schema import Finite, Identifier, Setting, Table

ChartPanel = Literal["chart-0", "chart-1", "chart-2", "chart-3"]
Plot = Literal["time-series", "phase-portrait", "bifurcation", "regime-map", ChartPanel]


class Claim(Table):
    text: str
    stated: Setting
    variant: str = ""
    # The scenario in which it is measured, and the view that shows it.
    settings: dict[str, Setting] = {}
    # A label and a measure for each number to report.
    computed: dict[str, str] = {}
    # All must be true. With none, the claim cannot be checked.
    holds: tuple[str, ...] = ()
    # The model was built to show this, so agreement is no evidence.
    constructed: bool = False
    note: str = ""


class ClaimsFile(Table):
    format: Literal[1]
    claims: tuple[Claim, ...]


class Challenge(Table):
    goal: str
    # What may be changed from the step's settings.
    free: Annotated[tuple[Identifier, ...], Field(min_length=1)]
    met: Annotated[tuple[str, ...], Field(min_length=1)]
    hint: str
    solution: dict[Identifier, Finite]


class Step(Table):
    title: str
    variant: str = ""
    settings: dict[str, Setting] = {}
    control: str = ""
    plot: Plot = "time-series"
    text: str
    question: str = ""
    options: tuple[str, ...] = ()
    answer: str = ""
    task: str = ""
    challenge: Challenge | None = None
    explanation: str
    # What the step's words say, as conditions for the solver to confirm.
    facts: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not self.challenge and not (self.question and self.task and self.answer in self.options):
            raise ValueError(
                "a step needs a challenge, or a question, a task, and an answer among its options"
            )
        return self


class LessonFile(Table):
    format: Literal[1]
    title: str
    steps: Annotated[tuple[Step, ...], Field(min_length=1)]
