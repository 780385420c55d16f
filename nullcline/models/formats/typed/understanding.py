"""The steps from a typed text to its model."""

from dataclasses import dataclass

from nullcline.models.errors import InputError
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.reading.source import Source
from nullcline.models.expressions.symbolic import Translator
from nullcline.models.expressions.syntax import Name, parse
from nullcline.models.formats.typed.gathering import gather
from nullcline.models.formats.typed.roles import Roles, roles_of
from nullcline.models.formats.typed.sheet import Sheet
from nullcline.models.formats.typed.suspicions import ask_about_values
from nullcline.models.formats.typed.tables import table_of
from nullcline.models.formats.typed.trees import Trees, read_trees
from nullcline.models.formats.typed.units import take_units
from nullcline.models.formats.typed.unsupported import check_steps
from nullcline.models.formats.typed.writing import as_typed
from nullcline.models.formats.validation import model_from
from nullcline.models.model import Model

MAX_TEXT = 20_000
# So many definitions are tried alone when an equation fails. Each try may be a long one.
_SUSPECTS = 5


@dataclass(frozen=True)
class Understanding:
    model: Model
    # The model that it inherits from. A wholly new text has none.
    base: Model | None
    # The sliders and starts whose values the text gives, and whether it gives the time span.
    typed: frozenset[str]
    has_span: bool
    # What the author should know about how the text was read.
    notes: tuple[str, ...]

    @property
    def placeholders(self) -> list[str]:
        """The sliders and starts whose values nobody has given."""
        inherited = self.base.quantities if self.base else {}
        return [n for n in self.model.quantities if n not in self.typed and n not in inherited]


def understand(text: str, base: Model | None = None) -> Understanding:
    """A text with two readings raises a `Question`, which holds both."""
    if len(text) > MAX_TEXT:
        raise InputError(f"The text is longer than {MAX_TEXT} characters.")
    sheet = gather(Source(text), set(base.parameters if base else ()))
    if not sheet.equations:
        check_steps(sheet)
        raise InputError("Write at least one equation, such as dx/dt = r*x*(1 - x/K).")
    if base and not _descends_from(sheet, base):
        base = None
    sliders = {*(base.parameters if base else ()), *sheet.wiener}
    ask_about_values(sheet)
    take_units(sheet, sliders)
    trees = read_trees(sheet, sliders)
    roles = roles_of(sheet, trees, base)
    _check(sheet, trees, roles)
    model = model_from(table_of(sheet, trees.rates, roles, base), "The model")
    return Understanding(model, base, frozenset(roles.values), bool(roles.span), tuple(sheet.notes))


def _descends_from(sheet: Sheet, base: Model) -> bool:
    """A text that keeps neither title nor equation is a new model, whose `h` is not the old."""
    kept = [
        "".join(token.text for token in entry.right)
        == as_typed(base.equations[name]).replace(" ", "")
        for name, entry in sheet.equations.items()
        if name in base.equations
    ]
    return any(kept) or (bool(kept) and sheet.title == " ".join(base.title.split()))


def _check(sheet: Sheet, trees: Trees, roles: Roles) -> None:
    """The checks of a model file, here so that a fault is reported on its line."""
    source, names = sheet.source, [*trees.rates, *roles.sliders, *sheet.wiener]
    for name, definition in roles.definitions.items():
        with source.blaming(sheet.named[name].place):
            parse(unparse(definition.body))
    translator = Translator(names, roles.definitions)
    formulas = [(sheet.equation_of(name), tree) for name, tree in trees.rates.items()]
    formulas += [(sheet.named[name], Name(name)) for name in roles.readouts]
    for entry, tree in formulas:
        try:
            with source.blaming(entry.place):
                translator.translate(parse(unparse(tree)))
        except InputError:
            _blame_definition(
                [n for n in roles.definitions if n in translator.used], names, sheet, roles
            )
            raise


def _blame_definition(used: list[str], names: list[str], sheet: Sheet, roles: Roles) -> None:
    for name in reversed(used[-_SUSPECTS:]):
        body, arguments = roles.definitions[name].body, roles.definitions[name].arguments
        with sheet.source.blaming(sheet.named[name].place):
            Translator(names, roles.definitions).translate(body, arguments)
