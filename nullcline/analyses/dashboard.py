"""From a scenario in a program to the page that shows it."""

import sys
import webbrowser
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from time import sleep
from typing import TYPE_CHECKING

from nullcline.analyses.inputs import ModelLike, Number, Values, scenario_from
from nullcline.components.links.settings import write_query
from nullcline.models.errors import InputError
from nullcline.models.model import Scenario
from nullcline.models.numbers import as_texts
from nullcline.models.papers.catalogue import Variant, as_variant, variant_of

if TYPE_CHECKING:
    from nullcline.components.links.state import State

LOCAL = "http://127.0.0.1:8050"
# Longer settings follow a #, as the page writes them: proxies refuse long addresses.
LONGEST_QUERY = 4000

View = Mapping[str, str | float]


def link(
    model: ModelLike, values: Values = None, *, until: Number | None = None, base: str = LOCAL
) -> str:
    """The address of this scenario on the server at `base`."""
    return address(scenario_from(model, values, until), {}, base)


def open_dashboard(
    model: ModelLike,
    values: Values = None,
    *,
    until: Number | None = None,
    block: bool | None = None,
) -> str:
    """Serve the dashboard from this process, open the scenario in a browser, and give its address.

    The server ends with the process, so a script waits for Ctrl+C. A notebook or a prompt goes on.
    """
    return show(scenario_from(model, values, until), {}, block)


def address(scenario: Scenario, view: View, base: str) -> str:
    variant = variant_of(scenario.model)
    query = write_query(_read(variant, scenario, view).settings.changed)
    mark = "#" if len(query) > LONGEST_QUERY else "?"
    return f"{base.rstrip('/')}/{variant.path}{mark}{query}".removesuffix("?")


def show(scenario: Scenario, view: View, block: bool | None) -> str:
    from nullcline.server.serving import serve_in_background

    url = address(scenario, view, serve_in_background())
    webbrowser.open(url)
    interactive = hasattr(sys, "ps1") or sys.flags.interactive or "ipykernel" in sys.modules
    if not interactive if block is None else block:
        print(f"Nullcline is at {url} (Ctrl+C stops it)", flush=True)
        with suppress(KeyboardInterrupt):
            while True:
                sleep(1)
    return url


def page_state(scenario: Scenario, view: View, time: float = 0.0) -> "State":
    """What the page's panels draw from. Unlike a link's, its cursor may lie outside the run."""
    settings = {key: value for key, value in view.items() if key != "time.cursor"}
    state = _read(as_variant(scenario.model), scenario, settings)
    return replace(state, cursor=time, leaves_out_absent=False)


def _read(variant: Variant, scenario: Scenario, view: View) -> "State":
    from nullcline.components.links.state import read_state

    values = {n: scenario.model.quantity(n).write(x) for n, x in scenario.values.items()}
    # The page's cursor lies within the run.
    span = max(scenario.span, float(view.get("time.cursor", 0)))
    values |= scenario.disturbances.settings(scenario.model)
    state = read_state(variant, as_texts({**values, "time.span": span, **view}))
    for problem in state.settings.problems.values():
        raise InputError(problem)
    return state
