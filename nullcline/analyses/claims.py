"""The papers' claims, judged by the solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nullcline.analyses.inputs import Values
from nullcline.analyses.progress import stage
from nullcline.analyses.result import Json, Result
from nullcline.analyses.tables import DIGITS, Table
from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.numbers import rounded
from nullcline.models.papers.catalogue import Paper, find_paper, papers
from nullcline.teaching.verdicts import judge


@dataclass(frozen=True)
class Claim:
    """`computed` holds the solver's numbers by label; None where there is no such thing."""

    paper: str
    text: str
    stated: str | float
    computed: dict[str, float | None]
    verdict: str
    note: str

    @property
    def shown(self) -> str:
        values = self.computed.items()
        return "; ".join(f"{k}: {'none' if x is None else rounded(x, DIGITS)}" for k, x in values)


class Claims(Result):
    """A sequence of `Claim`."""

    def __init__(self, found: list[Claim]) -> None:
        self.claims = found

    def __getitem__(self, index: int) -> Claim:
        return self.claims[index]

    def __iter__(self) -> Iterator[Claim]:
        return iter(self.claims)

    def __len__(self) -> int:
        return len(self.claims)

    def to_dict(self) -> Json:
        def computed(values: dict[str, float | None]) -> Any:
            return next(iter(values.values()), None) if len(values) < 2 else values

        return {"claims": [vars(c) | {"computed": computed(c.computed)} for c in self]}

    def __repr__(self) -> str:
        """Claims are too long for a table's row."""
        blocks = [
            f"{c.paper}: {c.text}\n  stated    {c.stated}\n  computed  {c.shown or '-'}\n"
            f"  verdict   {c.verdict}{f'. {c.note}' if c.note else ''}"
            for c in self
        ]
        return "\n\n".join(blocks) or "No claims."

    def _records(self) -> Table:
        rows = [[c.paper, c.text, c.stated, c.shown, c.verdict, c.note] for c in self]
        return Table(["paper", "text", "stated", "computed", "verdict", "note"], rows, "No claims.")


def claims(paper: str | None = None, values: Values = None) -> Claims:
    """Of one paper or of all. `values` apply wherever a claim does not set them itself."""
    chosen = chosen_papers(paper)
    quantities = {
        name: quantity
        for each in chosen
        for variant in each.about.variants
        for name, quantity in each.variant(variant).model.quantities.items()
    }
    changes = {}
    for name, value in (values or {}).items():
        if name not in quantities:
            raise InputError(f"No model here has {quoted(name)}. {suggestion(name, quantities)}")
        changes[name] = quantities[name].accept(name, value)
    found = []
    for each in chosen:
        with stage(f"Checking the claims of {each.id}"):
            for claim in each.claims:
                judged = judge(each, claim, changes)
                numbers = {k: x if np.isfinite(x) else None for k, x in judged.computed.items()}
                # A note is about the default values, and could mislead beside others.
                text, note = (
                    t.replace("$", "") for t in (claim.text, "" if changes else claim.note)
                )
                found.append(Claim(each.id, text, claim.stated, numbers, judged.verdict, note))
    return Claims(found)


def chosen_papers(paper: str | None) -> list[Paper]:
    return [find_paper(paper)] if paper else list(papers().values())
