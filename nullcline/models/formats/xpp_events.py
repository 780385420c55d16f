"""XPPAUT's `global` statements as our events."""

from nullcline.models.errors import InputError, quoted
from nullcline.models.events import Event
from nullcline.models.expressions.syntax import COMPARISONS, Name, Node, Number, Operation, walk
from nullcline.models.formats.xpp_formulas import Formulas
from nullcline.models.formats.xpp_lines import on_line
from nullcline.models.formats.xpp_statements import Global

# These only steer XPPAUT's output and its integrator.
_IGNORED = ("out_put", "no_interp")


def events_of(formulas: Formulas) -> tuple[list[Event], list[Node]]:
    """The events, and all their trees."""
    events, every = [], []
    for statement in formulas.file.events:
        condition = formulas.tree(statement.condition)
        changes = [(n, formulas.tree(f)) for n, f in statement.changes if n not in _IGNORED]
        if changes:
            with on_line(statement.condition.line.number):
                events.append(_event(formulas, statement, condition, changes))
            every += [condition, *(tree for _, tree in changes)]
    return events, every


def _event(
    formulas: Formulas, statement: Global, condition: Node, changes: list[tuple[str, Node]]
) -> Event:
    file, set_so_far = formulas.file, set[str]()
    for name, tree in changes:
        if name == "arret":
            raise InputError("events that end the run (arret) are not supported")
        if name not in file.equations and name not in file.parameters:
            raise InputError(f"an event sets {quoted(name)}, which is no variable or parameter")
        # XPPAUT would use the old value there, and we the new.
        if formulas.needed([tree]) & set_so_far:
            raise InputError("events that set a parameter and then use it are not supported")
        set_so_far |= {name} & file.parameters.keys()
    written = tuple((formulas.spelled(name), formulas.text(tree)) for name, tree in changes)
    if statement.sign == 0:
        # Any other would fire only if a step of XPPAUT's happened to end exactly on it.
        if condition != Name("t") or formulas.first_time:
            raise InputError("events of sign 0 are not supported, except on the condition t")
        return Event("at", "0", written)
    if any(isinstance(n, Operation) and n.operator in COMPARISONS for n in walk(condition)):
        raise InputError("events whose condition holds a comparison are not supported")
    sides: tuple[Node, Node] = (condition, Number(0.0))
    if isinstance(condition, Operation) and condition.operator == "-":
        sides = (condition.left, condition.right)
    test = Operation(">=" if statement.sign > 0 else "<=", *sides)
    return Event("when", formulas.text(test), written)
