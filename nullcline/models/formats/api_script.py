"""A scenario as a few lines of Nullcline's own Python API."""

from collections.abc import Mapping

from nullcline.models.disturbances import NONE
from nullcline.models.formats.files import model_as_toml
from nullcline.models.model import Scenario
from nullcline.models.numbers import write_number


def api_script(
    scenario: Scenario,
    paper_id: str,
    vary: tuple[str, float, float] | None,
    sampling: Mapping[str, int] | None = None,
) -> str:
    """Without a `paper_id` the model is written out. Users' text stands only in strings."""
    model = scenario.model
    own, paper_id = scenario.disturbances, paper_id * (model.disturbances == NONE)
    text = model_as_toml(model, model.defaults().undisturbed if own != model.disturbances else None)
    text = text.replace("\\", "\\\\").replace("'", "\\'")
    defaults = model.defaults().values
    changed = [
        f'"{name}": ' + ('"off"' if value == float("inf") else write_number(value))
        for name, value in scenario.values.items()
        if value != defaults[name]
    ]
    given = {"events": [str(event) for event in own.events], "threshold": dict(own.threshold)}
    noise = {"environmental": dict(own.environmental), "demographic": dict(own.demographic)}

    def arguments(named: Mapping[str, object]) -> str:
        more = [f"{key}={x!r}" for key, x in named.items() if x and own != model.disturbances]
        return ", ".join(["model, values", f"until={write_number(scenario.span)}", *more])

    lines = [
        "import nullcline as nc",
        "",
        f'model = nc.load("{paper_id}")' if paper_id else f"model = nc.parse('''\n{text}''')",
        f"values = {{{', '.join(changed)}}}",
        f"run = nc.simulate({arguments(given)})",
    ]
    if scenario.is_noisy:
        runs = "".join(f", {key}={count}" for key, count in (sampling or {}).items())
        lines.append(f"noisy = nc.ensemble({arguments(given | noise)}{runs})")
    if vary:
        name, low, high = vary[0], *map(write_number, vary[1:])
        lines.append(f'diagram = nc.bifurcate(model, values, vary={{"{name}": ({low}, {high})}})')
    return "\n".join([*lines, "print(run)  # or run.plot(), run.to_frame()", ""])
