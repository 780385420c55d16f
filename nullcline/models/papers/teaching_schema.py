"""The shapes of a paper's `claims.toml` and `lesson.toml`, version 1.

Their conditions are written in measures, which docs/own-papers.md lists.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nullcline.models.papers.picture_schema import Picture, Plot
from nullcline.models.schema import Finite, Identifier, Setting, Table

Veiled = Literal["headline", "basins", "paths", Plot]


class Claim(Picture):
    text: str
    stated: Setting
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
    # What the hint and the explanation say of every solution. `check` looks for one that differs.
    because: tuple[str, ...] = ()


class Step(Picture):
    title: str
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
    # The scenario to keep as a ghost: this step's before any change, or the last step's.
    pin: Literal["start", "previous"] | None = None
    # Covered until the student has predicted, apart from a range of the diagram's parameter.
    veil: tuple[Veiled, ...] = ("headline", "basins", "paths", "bifurcation", "regime-map")
    unveiled: tuple[Finite, Finite] | None = None

    @property
    def own_sliders(self) -> tuple[str, ...]:
        free = self.challenge.free if self.challenge else ()
        return tuple(dict.fromkeys(filter(None, (self.control, *free, *self.sliders))))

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

    @model_validator(mode="after")
    def _has_a_step_to_pin(self) -> Self:
        if self.steps[0].pin == "previous":
            raise ValueError("the first step has no previous one to pin")
        return self
