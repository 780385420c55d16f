"""A model as the lines that the editor shows, and that read back as the same model."""

from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.syntax import COMPARISONS, Name, Node, Operation, rewrite
from nullcline.models.model import Model, head_of


def model_as_text(model: Model) -> str:
    """What the editor shows. Values are left to the sliders."""
    lines = [f"title: {' '.join(model.title.split())}"] if model.title else []
    lines += [f"d{name}/dt = {as_typed(tree)}" for name, tree in model.equations.items()]
    lines += [f"{head_of(d)} = {as_typed(d.body)}" for d in model.shown_definitions.values()]
    if events := model.disturbances.events:
        # A name that only events use would be taken for a slip, without a value.
        used = {s.name for each in (*model.rates, *model.diffusion) for s in each.free_symbols}
        lines += [f"{n} = {p.write(p.value)}" for n, p in model.parameters.items() if n not in used]
        lines += map(str, events)
    lines += [f"wiener: {', '.join(model.wiener)}"] * bool(model.wiener)
    if populations := [name for name, v in model.variables.items() if v.is_population]:
        lines.append(f"populations: {', '.join(populations)}")
    if reals := [n for n, v in model.variables.items() if v.is_declared and not v.is_population]:
        lines.append(f"real: {', '.join(reals)}")
    return "\n".join(lines) + "\n"


def as_typed(tree: Node) -> str:
    return unparse(rewrite(tree, _guarded))


def _guarded(node: Node) -> Node:
    """With brackets where typed text means something else than a model file: e^x, a < b < c and
    x^1/2."""
    match node:
        case Operation("^", Name("e"), right):
            return Operation("^", Name("(e)"), right)
        case Operation(sign, Operation(inner) as left, right) if (
            sign in COMPARISONS and inner in COMPARISONS
        ) or (sign == "/" and unparse(left).endswith("^1")):
            return Operation(sign, Name(f"({unparse(left)})"), right)
    return node
