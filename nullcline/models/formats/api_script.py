"""A scenario as a few lines of Nullcline's own Python API."""

from nullcline.models.formats.files import model_as_toml
from nullcline.models.model import Scenario
from nullcline.models.numbers import write_number


def api_script(scenario: Scenario, paper_id: str, vary: tuple[str, float, float] | None) -> str:
    """Without a `paper_id` the model is written out. Users' text stands only in that string."""
    model = scenario.model
    text = model_as_toml(model).replace("\\", "\\\\").replace("'", "\\'")
    defaults = model.defaults().values
    changed = [
        f'"{name}": ' + ('"off"' if value == float("inf") else write_number(value))
        for name, value in scenario.values.items()
        if value != defaults[name]
    ]
    lines = [
        "import nullcline as nc",
        "",
        f'model = nc.load("{paper_id}")' if paper_id else f"model = nc.parse('''\n{text}''')",
        f"values = {{{', '.join(changed)}}}",
        f"run = nc.simulate(model, values, until={write_number(scenario.span)})",
    ]
    if vary:
        name, low, high = vary[0], *map(write_number, vary[1:])
        lines.append(f'diagram = nc.bifurcate(model, values, vary={{"{name}": ({low}, {high})}})')
    return "\n".join([*lines, "print(run)  # or run.plot(), run.to_frame()", ""])
