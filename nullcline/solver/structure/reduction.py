"""A model rewritten for the invariant set in which its start lies.

Variables that stay non-negative are declared so. Each conserved total turns the variable that it
fixes into a definition, with the level and the weights as new parameters, so that another start
compiles nothing. The solver then treats the result as it does any model.
"""

from collections.abc import Sequence
from functools import lru_cache

from nullcline.models.model import Model, System
from nullcline.models.schema import Display, Noise, Quantity, Readout, Variable
from nullcline.solver.compilation.dynamics import MODELS_KEPT
from nullcline.solver.structure.conservation import Total

# A constraint is measured against its level, or this fraction of its variable's scale.
LEAST_LEVEL = 1e-6
# So many of the longest names fit in one expression.
NAMES_IN_A_SUM = 40
# For each fixed variable: its number, and for each other in its total, its number and a factor.
_Shape = tuple[tuple[int, tuple[tuple[int, str], ...]], ...]
# Of the parameters that are added.
_PREFIX = "total_"


def reduced(
    system: System,
    start: Sequence[float],
    populations: tuple[str, ...],
    totals: Sequence[Total],
    varied: Sequence[str],
) -> System:
    if not (populations or totals):
        return system
    values = dict(zip(system.model.parameters, system.parameters, strict=True))
    prefix, shape = system.model.unused_prefix(_PREFIX), []
    for total in totals:
        terms, level = [], start[total.fixes]
        for j, weight in enumerate(total.weights):
            if weight and j != total.fixes:
                powers = zip(varied, total.powers, strict=False)
                factor = "".join(f"*{name}^({power[j]})" for name, power in powers if power[j])
                terms.append((j, factor))
                # A term whose weight varies is measured from its start, so that it adds no level.
                values[f"{prefix}{total.fixes}_{j}"], values[f"{prefix}from_{j}"] = weight, start[j]
                level += 0.0 if factor else weight * start[j]
        values[f"{prefix}{total.fixes}"] = level
        shape.append((total.fixes, tuple(terms)))
    model = _rewritten(system.model, system.model.digest, populations, tuple(shape))
    return System(model, tuple(values[name] for name in model.parameters), system.time)


@lru_cache(MODELS_KEPT)
def _rewritten(model: Model, digest: str, populations: tuple[str, ...], shape: _Shape) -> Model:
    """`digest` tells apart models that are equal but for their defaults."""
    source, prefix, names = model.source, model.unused_prefix(_PREFIX), list(model.variables)
    variables: dict[str, Variable] = {
        name: _population(variable) if name in populations else variable
        for name, variable in model.variables.items()
    }
    parameters, constraints = dict(source.parameters), []
    # As readouts these stay in the model, and so do the parameters that only they use.
    own = list(model.parameters)
    definitions = {
        f"{prefix}parameters_{k}": " + ".join(own[k : k + NAMES_IN_A_SUM])
        for k in range(0, len(own), NAMES_IN_A_SUM)
    }
    for fixed, terms in shape:
        text, used = f"{prefix}{fixed}", [f"{prefix}{fixed}"]
        for j, factor in terms:
            amount = f"({names[j]} - {prefix}from_{j})" if factor else names[j]
            text += f" - {prefix}{fixed}_{j}{factor}*{amount}"
            used += [f"{prefix}{fixed}_{j}", f"{prefix}from_{j}"]
        parameters |= dict.fromkeys(used, Quantity(value=0))
        definitions[names[fixed]] = text
        if (variable := variables.pop(names[fixed])).is_population:
            constraints.append(
                f"{names[fixed]}/(abs({prefix}{fixed}) + {LEAST_LEVEL * variable.scale!r})"
            )
    changes = {
        "equations": {name: source.equations[name] for name in variables},
        "definitions": source.definitions | definitions,
        "variables": variables,
        "parameters": parameters,
        "display": Display(readouts=dict.fromkeys(definitions, Readout())),
        "presets": {},
        "events": (),
        "noise": Noise(wiener=source.noise.wiener),
    }
    return Model(source.model_copy(update=changes), tuple(constraints))


def _population(variable: Variable) -> Variable:
    changes = {
        "domain": "non-negative",
        "range": (0.0, variable.scale),
        "value": abs(variable.value),
    }
    return variable.model_copy(update=changes | {"log": False})
