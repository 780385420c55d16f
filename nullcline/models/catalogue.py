"""The papers: one folder each, with `paper.toml` and a model file per variant."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.files import read_model, read_table, validated
from nullcline.models.model import Model
from nullcline.models.paper_schema import PaperFile

PAPERS_FOLDER = Path(__file__).parent / "papers"


@dataclass(frozen=True, eq=False)
class Paper:
    id: str
    folder: Path
    about: PaperFile

    def model(self, variant: str) -> Model:
        if variant not in self.about.variants:
            hint = suggestion(variant, self.about.variants)
            raise InputError(f"{self.id} has no variant {quoted(variant)}. {hint}")
        return _shipped_model(self.folder / f"{variant}.toml")


@dataclass(frozen=True)
class Variant:
    paper: Paper
    id: str

    @property
    def model(self) -> Model:
        return self.paper.model(self.id)

    @property
    def path(self) -> str:
        return f"{self.paper.id}/{self.id}"


_shipped_model = cache(read_model)


@cache
def papers() -> dict[str, Paper]:
    found = [
        Paper(path.parent.name, path.parent, validated(PaperFile, read_table(path), path))
        for path in sorted(PAPERS_FOLDER.glob("*/paper.toml"))
    ]
    return {paper.id: paper for paper in sorted(found, key=lambda paper: paper.about.order)}


def variants() -> list[Variant]:
    return [Variant(paper, name) for paper in papers().values() for name in paper.about.variants]


def find_variant(path: str) -> Variant:
    """The variant that `paper/variant` names. A bare `paper` stands for its first."""
    paper_id, _, name = path.strip("/").partition("/")
    if paper_id not in papers():
        raise InputError(f"There is no paper {quoted(paper_id)}. {suggestion(paper_id, papers())}")
    paper = papers()[paper_id]
    name = name or paper.about.variants[0]
    paper.model(name)
    return Variant(paper, name)


def load_model(reference: str) -> Model:
    """A model by `paper/variant`, or from the path of a `.toml` file."""
    suffix = Path(reference).suffix.lower()
    if suffix == ".toml":
        return read_model(Path(reference))
    if suffix:
        raise InputError(f"{quoted(reference)} is neither paper/variant nor a .toml model file.")
    return find_variant(reference).model
