"""The papers: one folder each, with `paper.toml`, a model file per variant, and perhaps claims
and a lesson. A user's own model stands in as a paper of one variant.
"""

import os
import re
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import chain, count
from pathlib import Path

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.formats.files import (
    MODEL_SUFFIXES,
    model_as_toml,
    model_from_toml,
    read_model,
    read_versioned,
)
from nullcline.models.formats.packing import pack, unpack
from nullcline.models.model import Model
from nullcline.models.papers.paper_schema import Figure, PaperFile
from nullcline.models.papers.teaching_schema import Claim, ClaimsFile, LessonFile

PAPERS_FOLDER = Path(__file__).parent
STARTERS_FOLDER = Path(__file__).parents[1] / "starters"
# A folder of further papers. As a variable of the environment it also reaches gunicorn's workers.
OWN_PAPERS = "NULLCLINE_PAPERS"
OWN_MODEL = "model"
OWN_MODELS_KEPT = 64
_RESERVED = (OWN_MODEL, "api", "assets", "healthz", "vendor", "worksheet")


@dataclass(frozen=True, eq=False)
class Paper:
    id: str
    folder: Path | None
    about: PaperFile
    claims: tuple[Claim, ...] = ()
    lesson: LessonFile | None = None

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """By the name that links use: the label in small letters, numbered if it recurs."""
        named: dict[str, Figure] = {}
        for figure in self.about.figures:
            stem = "-".join(re.findall(r"[a-z0-9]+", figure.label.lower())) or "figure"
            keys = chain([stem], (f"{stem}-{k}" for k in count(2)))
            named[next(key for key in keys if key not in named)] = figure
        return named

    def variant(self, name: str = "") -> "Variant":
        """By default the first."""
        name = name or self.about.variants[0]
        if name not in self.about.variants or self.folder is None:
            hint = suggestion(name, self.about.variants)
            raise InputError(f"{self.id} has no variant {quoted(name)}. {hint}")
        return Variant(self, name, _model_in(self.folder, name))


@dataclass(frozen=True)
class Variant:
    paper: Paper
    id: str
    model: Model
    # A user's own model, packed for a link.
    source: str = ""

    @property
    def path(self) -> str:
        return OWN_MODEL if self.source else f"{self.paper.id}/{self.id}"

    def sibling(self, name: str) -> "Variant":
        return self if self.source else self.paper.variant(name)


@cache
def _model_in(folder: Path, name: str) -> Model:
    paths = [folder / f"{name}{suffix}" for suffix in MODEL_SUFFIXES]
    return read_model(next(filter(Path.exists, paths), paths[0]))


def papers() -> dict[str, Paper]:
    return _papers(os.environ.get(OWN_PAPERS, ""))


@cache
def _papers(own_folder: str) -> dict[str, Paper]:
    folders = sorted(path.parent for path in PAPERS_FOLDER.glob("*/paper.toml"))
    if own_folder:
        root = Path(own_folder).resolve()
        own = sorted(
            p.parent for pattern in ("paper.toml", "*/paper.toml") for p in root.glob(pattern)
        )
        if not own:
            raise InputError(
                f"{own_folder} holds no paper: no paper.toml is in it or in its folders."
            )
        folders += own
    found: dict[str, Paper] = {}
    for folder in folders:
        if folder.name in (*found, *_RESERVED) or not re.fullmatch(
            r"[A-Za-z0-9][\w-]*", folder.name, re.ASCII
        ):
            raise InputError(
                f"A paper's folder cannot be called {quoted(folder.name)}. "
                "Use a new name of letters, digits and hyphens."
            )
        try:
            found[folder.name] = _read_paper(folder)
        except InputError as error:
            raise InputError(f"{folder.name}/{error}") from None
    return dict(sorted(found.items(), key=lambda item: item[1].about.order))


def _read_paper(folder: Path) -> Paper:
    claims, lesson = folder / "claims.toml", folder / "lesson.toml"
    return Paper(
        folder.name,
        folder,
        read_versioned(PaperFile, folder / "paper.toml"),
        read_versioned(ClaimsFile, claims).claims if claims.exists() else (),
        read_versioned(LessonFile, lesson) if lesson.exists() else None,
    )


def variants() -> list[Variant]:
    return [paper.variant(name) for paper in papers().values() for name in paper.about.variants]


def find_paper(name: str) -> Paper:
    if name not in papers():
        raise InputError(f"There is no paper {quoted(name)}. {suggestion(name, papers())}")
    return papers()[name]


def find_variant(path: str, source: str = "") -> Variant:
    """The variant that `paper/variant` names, or the model packed in `source` at `model`."""
    paper_id, _, name = path.strip("/").partition("/")
    if (paper_id, name) == (OWN_MODEL, ""):
        return _own_variant(source or next(iter(starters().values())))
    return find_paper(paper_id).variant(name)


def variant_of(model: Model) -> Variant:
    """The paper's variant that this model is, or else the model packed for a link."""
    ours = (variant for variant in variants() if variant.model.source == model.source)
    return next(ours, None) or find_variant(OWN_MODEL, packed_model(model))


def packed_model(model: Model) -> str:
    return pack(model_as_toml(model), "model")


@cache
def starters() -> dict[str, str]:
    """Packed models to begin from, by title."""
    models = map(read_model, sorted(STARTERS_FOLDER.glob("*.toml")))
    return {model.title: packed_model(model) for model in models}


@lru_cache(OWN_MODELS_KEPT)
def _own_variant(source: str) -> Variant:
    return as_variant(model_from_toml(unpack(source, "model"), "The model in this link"), source)


def as_variant(model: Model, source: str = "") -> Variant:
    """Any model, as a paper of one variant. Only with its packed `source` has it an address."""
    about = PaperFile(
        format=1,
        title=model.title or "Your model",
        question=model.summary,
        variants=(OWN_MODEL,),
        figures=tuple(Figure(label=k, settings=v) for k, v in model.source.presets.items()),
    )
    return Variant(Paper(OWN_MODEL, None, about), OWN_MODEL, model, source)


def load_model(reference: str) -> Model:
    """A model by `paper/variant`, or from the path of a model file."""
    suffix = Path(reference).suffix.lower()
    if suffix in MODEL_SUFFIXES:
        return read_model(Path(reference))
    if suffix:
        raise InputError(
            f"{quoted(reference)} is neither paper/variant nor a .toml, .ode or .txt file."
        )
    return find_variant(reference).model
